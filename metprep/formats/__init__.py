"""One module per file format, and what they share: decoding, parsing and atomic writing."""
