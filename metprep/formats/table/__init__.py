"""CSV and xlsx tables, as people save them."""

from metprep.formats.table.reader import read, recognises

__all__ = ["read", "recognises"]
