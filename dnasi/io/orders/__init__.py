"""Writes orders for oligos as sheets and workbooks, and reads them back as they were written."""
