"""Random labs: if the reads hold the file with a fair margin, dnasi must return it. `__main__.py` runs them."""
