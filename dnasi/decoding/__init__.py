"""What is tried on a segment: candidates go in, and an attempt comes out. Start with `ladder.py`."""
