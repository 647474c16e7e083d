"""AUSTAL's time series, `zeitreihe.dmna`."""

from metprep.formats.dmna.reader import read, recognises
from metprep.formats.dmna.writer import column_names, write

__all__ = ["column_names", "read", "recognises", "write"]
