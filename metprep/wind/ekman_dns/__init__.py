"""The profile of neutral turbulent Ekman flow that Ansorge and Wurps fitted to their simulations.

Velocities are in units of u* and shear-aligned: U along the wind just above the surface, V across
it toward the geostrophic wind. z+ = z u*/nu, z- = z f/u*, and Re_D = G sqrt(2 / (nu f)).
"""

from metprep.wind.ekman_dns.drag import Drag, drag_law
from metprep.wind.ekman_dns.outer import laminar_spiral
from metprep.wind.ekman_dns.smooth import smooth_wall

__all__ = ["Drag", "drag_law", "laminar_spiral", "smooth_wall"]
