"""The parsers of read files, and the detection of a file's format."""
