"""Wind profiles of the boundary layer, on scalars or arrays."""

from metprep.wind.any_viscosity import solve_ekman
from metprep.wind.profile import WindProfile
from metprep.wind.solver import solve

__all__ = ["WindProfile", "solve", "solve_ekman"]
