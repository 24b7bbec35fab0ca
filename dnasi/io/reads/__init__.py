"""Turns what a sequencer or a lab delivers into batches of reads. `delivery.py` is the way in."""
