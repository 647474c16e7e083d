"""AKTerm, the DWD's hourly series of wind and stability class."""

from metprep.formats.akterm.reader import read, recognises
from metprep.formats.akterm.writer import write

__all__ = ["read", "recognises", "write"]
