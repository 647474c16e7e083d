"""Single figures. Each function draws on `ax`, or on a new pyplot figure, and returns the axes."""

from metprep.plot.profiles import comparison, hodograph, profile, section
from metprep.plot.wind_rose import rose

__all__ = ["comparison", "hodograph", "profile", "rose", "section"]
