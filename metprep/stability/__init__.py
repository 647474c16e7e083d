"""Stability classes, Obukhov length, mixing height and roughness, on scalars or arrays."""

from metprep.stability.cloud_scheme import klug_manier
from metprep.stability.mixed_layer import mixing_height
from metprep.stability.obukhov import obukhov_length, obukhov_length_from_fluxes, stability_class
from metprep.stability.roughness import effective_anemometer_height, roughness_class

__all__ = [
    "effective_anemometer_height",
    "klug_manier",
    "mixing_height",
    "obukhov_length",
    "obukhov_length_from_fluxes",
    "roughness_class",
    "stability_class",
]
