"""Exact Ekman layers of variable K, from the ageostrophic speed; Lyons.

Everything follows from the ageostrophic speed rho as a function of s, the integral of dz/K.
"""

from metprep.wind.lyons.families import airy, gaussian, power_law, slow_exponential, square_root
from metprep.wind.lyons.solution import ExactSolution, from_ageostrophic_speed

__all__ = [
    "ExactSolution",
    "airy",
    "from_ageostrophic_speed",
    "gaussian",
    "power_law",
    "slow_exponential",
    "square_root",
]
