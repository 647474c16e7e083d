"""Single figures. Each function draws on `ax`, or on a new pyplot figure, and returns the axes."""

from metprep.plot.errors import comparison
from metprep.plot.hour import hodograph, profile
from metprep.plot.time_height import section
from metprep.plot.wind_rose import rose

__all__ = ["comparison", "hodograph", "profile", "rose", "section"]
