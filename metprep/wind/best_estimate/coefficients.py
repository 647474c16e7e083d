"""The numbers of the best estimate: those of flat, open land, and a site's own corrections."""

from typing import NamedTuple

BEST_ESTIMATE = "best-estimate"
PHYSICAL_MODEL = "two-layer"  # it gives u*, K, and the shape where the regression ends
HIGHEST_FITTED = 200.0  # m
COVERAGE = 0.9  # of the intervals


class Correction(NamedTuple):
    """What a campaign found at one height."""

    height: float  # m above ground
    level: float  # ln(z / 10 m), with z above the displacement plane
    speed: tuple[float, ...]  # for the columns of `local_speed_terms`, per unit of level
    veer: tuple[float, ...]  # for those of `local_veer_terms`, likewise
    speed_width: float = 1.0  # factors on the half-widths
    direction_width: float = 1.0
    light_wind: float = 0.0  # in place of `Coefficients.light_wind`


class Coefficients(NamedTuple):
    """The coefficients a to d of the equations in regression.py, and a site's corrections."""

    speed: tuple[float, ...]  # for the columns of `Terms.of_speed`
    veer: tuple[float, ...]  # degrees, for those of `Terms.of_veer`
    speed_width: tuple[float, ...]  # the weights in `speed_half_width`
    direction_width: tuple[float, ...]  # those in `direction_half_width`
    light_wind: float  # up to how many half-widths a speed counts as light
    corrections: tuple[Correction, ...] = ()  # by rising height


# benchmarks/fit_best_estimate.py prints these, from KNMI's mast at Cabauw in 2009 to 2013.
OPEN_LAND = Coefficients(
    speed=(0.699, 1.73, 0.434, 0.849, 0.749, 1.21),
    veer=(5.78, 19.4, 4.18, 4.91),
    speed_width=(0.339, 0.132, 0.315),
    direction_width=(0.778, 3.55, 26.5),
    light_wind=1.38,
)
# Likewise: the largest corrections of speed and direction, in half-widths of their intervals, that
# a quarter of those years asks for. A campaign's correction of that size may be its season's alone.
SEASONAL_SIZES = (0.204, 0.321)
