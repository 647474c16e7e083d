"""The Obukhov length: from the Klug/Manier class and back, and from measured fluxes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, as_floats, require_positive
from metprep.core.errors import MetprepError, look_up_choice, one_line
from metprep.core.messages import error_of
from metprep.core.rules import (
    CLASS_NAMES,
    DEFAULT_RULES,
    KAPPA,
    ROUGHNESS_CLASSES,
    RULES,
    rules_named,
)
from metprep.core.variables import VARIABLES
from metprep.stability.roughness import interpolate_in_roughness

SHORTEST_OBUKHOV_LENGTH = 1.0  # m
_NEUTRAL_IN_TEXT = 99999.0  # m
_TEXT_ROUNDING = 0.051  # m; text files hold L to one decimal
_CODES = np.arange(1, len(CLASS_NAMES) + 1)

STANDARD_TEMPERATURE = 288.15  # K
STANDARD_PRESSURE = 101325.0  # Pa
GRAVITY = 9.81  # m/s2
_GAS_CONSTANT = 287.05  # J/(kg K), dry air
_SPECIFIC_HEAT = 1005.0  # J/(kg K)
_VAPORISATION_HEAT = 2.5e6  # J/kg


def obukhov_length(stability_class: ArrayLike, z0: ArrayLike, rules: str = DEFAULT_RULES) -> Array:
    """Look up the Obukhov length of a Klug/Manier class.

    Parameters
    ----------
    stability_class
        1 (I, very stable) to 6 (V, very unstable). NaN gives NaN.
    z0
        Roughness length [m]. Between the roughness classes, 1/L is linear in ln z0. Beyond them it
        is constant.
    rules
        The edition of TA Luft: "ta-luft-2021" or "ta-luft-2002".

    Returns
    -------
    Obukhov length [m].

    References
    ----------
    TA Luft 2021, Annex 2, Table 17, whose values agree with those of austaltools 2.17.1; and its
    counterpart of 2002, as in AUSTAL2000 2.6.11.

    Examples
    --------
    >>> obukhov_length([1, 6], z0=0.2).tolist()
    [17.0, -20.0]
    """
    try:
        codes = as_floats(stability_class)
    except ValueError:
        raise MetprepError(
            f"stability classes must be numbers, not {one_line(stability_class, 60)}",
            "I is 1, II is 2, III/1 is 3, III/2 is 4, IV is 5 and V is 6",
        ) from None
    missing = np.isnan(codes)
    unknown = ~missing & (codes != np.clip(np.rint(codes), _CODES[0], _CODES[-1]))
    if unknown.any():
        raise MetprepError(f"stability class {codes[unknown][0]:g} is not one of 1 (I) to 6 (V)")
    # Rounding gives back the table's whole metres exactly.
    by_class = np.round(1 / _inverse_lengths(z0, rules), 8)
    # The classes and z0 broadcast together: each pair picks its row and its column.
    row = np.where(missing, 0, codes - 1).astype(np.intp)
    column = np.arange(by_class[0].size).reshape(by_class[0].shape)
    return np.where(missing, np.nan, by_class.take(row * column.size + column))


def stability_class(obukhov_length: ArrayLike, z0: ArrayLike, rules: str = DEFAULT_RULES) -> Array:
    """Find the Klug/Manier class whose 1/L is nearest to that of an Obukhov length.

    Parameters
    ----------
    obukhov_length
        Obukhov length L [m]: positive if stable, negative if unstable, and infinite if neutral.
    z0
        Roughness length [m].
    rules
        The edition of TA Luft: "ta-luft-2021" or "ta-luft-2002".

    Returns
    -------
    The class, from 1 (I, very stable) to 6 (V, very unstable). NaN gives NaN.

    References
    ----------
    TA Luft 2021, Annex 2, Table 17, and its counterpart of 2002.

    Examples
    --------
    >>> stability_class([20, np.inf, -50], z0=0.2).tolist()
    [1.0, 3.0, 5.0]
    """
    inverse = invert_length(obukhov_length)
    distance = np.array([np.abs(inverse - of_class) for of_class in _inverse_lengths(z0, rules)])
    return np.where(np.isnan(distance[0]), np.nan, _CODES[distance.argmin(axis=0)])


def obukhov_length_from_fluxes(
    friction_velocity: ArrayLike,
    heat_flux: ArrayLike,
    latent_heat_flux: ArrayLike = 0.0,
    temperature: ArrayLike = STANDARD_TEMPERATURE,
    pressure: ArrayLike = STANDARD_PRESSURE,
) -> Array:
    """Compute the Obukhov length from the friction velocity and the heat fluxes.

    L = -u*^3 rho cp T / (kappa g Hv), where Hv = H + 0.61 cp T LE / lambda is the buoyancy flux.
    Here kappa = 0.4, g = 9.81 m/s2, cp = 1005 J/(kg K) and lambda = 2.5e6 J/kg, and the density is
    that of dry air, rho = p / (287.05 J/(kg K) T).

    Parameters
    ----------
    friction_velocity
        Friction velocity u* [m/s].
    heat_flux
        Sensible heat flux H [W/m2], positive upward.
    latent_heat_flux
        Latent heat flux LE [W/m2], positive upward.
    temperature
        Air temperature T [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Obukhov length [m]. It is infinite where the buoyancy flux is zero.

    Examples
    --------
    >>> obukhov_length_from_fluxes(0.3, heat_flux=[100, -20, 0]).round().tolist()
    [-24.0, 122.0, inf]
    """
    friction_velocity = require_positive(friction_velocity, "the friction velocity", or_zero=True)
    temperature, pressure = _of_air("temperature", temperature), _of_air("pressure", pressure)
    moisture = 0.61 * _SPECIFIC_HEAT * temperature / _VAPORISATION_HEAT
    buoyancy = as_floats(heat_flux) + moisture * as_floats(latent_heat_flux)
    heat_content = pressure / _GAS_CONSTANT * _SPECIFIC_HEAT  # rho cp T
    with np.errstate(divide="ignore", invalid="ignore"):
        length = -(friction_velocity**3) * heat_content / (KAPPA * GRAVITY * buoyancy)
    return np.where(np.isinf(length), np.inf, length)


class LengthTable(NamedTuple):
    """One column of TA Luft's table of Obukhov lengths."""

    rules: str
    z0: float  # m

    def classes(self, lengths: Array) -> Array:
        """The class that has each of the `lengths` [m] in this column; NaN if none has it."""
        listed = obukhov_length(_CODES, self.z0, self.rules)
        equal = np.abs(lengths[..., np.newaxis] - listed) <= _TEXT_ROUNDING
        return np.where(equal.any(axis=-1), _CODES[equal.argmax(axis=-1)], np.nan)


def length_table_of(
    lengths: Array, z0: float | None, rules: str = DEFAULT_RULES
) -> LengthTable | None:
    """The column that holds all these Obukhov lengths [m], if there is one. `rules` come first.

    Apart from the column of `z0`, fewer than three distinct lengths might agree by chance.
    """
    distinct = np.unique(lengths)
    if not 0 < distinct.size <= len(CLASS_NAMES):
        return None
    roughnesses = [z0] if z0 else []
    if distinct.size >= 3:
        roughnesses += ROUGHNESS_CLASSES
    tables = (LengthTable(name, length) for length in roughnesses for name in (rules, *RULES))
    return next((table for table in tables if not np.isnan(table.classes(distinct)).any()), None)


def class_code(stability_class: int | str) -> int:
    """The code, 1 to 6, of a class that is given by its code or by its name."""
    codes = {
        str(key): code for code, name in enumerate(CLASS_NAMES, start=1) for key in (code, name)
    }
    return look_up_choice(codes, str(stability_class).upper().removesuffix(".0"), "stability class")


def length_for_text(obukhov_length: ArrayLike) -> Array:
    """L [m] as text files hold it, with AUSTAL's 99999 for neutral."""
    return np.clip(as_floats(obukhov_length), -_NEUTRAL_IN_TEXT, _NEUTRAL_IN_TEXT)


def invert_length(obukhov_length: ArrayLike) -> Array:
    """1/L [1/m], which passes smoothly through neutral, where L is infinite."""
    length = as_floats(obukhov_length)
    if (length == 0).any():
        raise error_of("obukhov_length_zero")
    return as_floats(1 / length)


def _of_air(name: str, values: ArrayLike) -> Array:
    """Temperatures [K] or pressures [Pa], refused if they can only be in another unit."""
    long_name, units, _, (low, high) = VARIABLES[name]
    array = as_floats(values)
    outside = array[(array < low) | (array > high)]
    if outside.size:
        raise MetprepError(
            f"{long_name} {outside[0]:g} is outside {low:g}-{high:g} {units}", f"give it in {units}"
        )
    return array


def _inverse_lengths(z0: ArrayLike, rules: str) -> Array:
    """1/L [1/m] of the six classes, along a first axis before those of `z0` [m]."""
    return interpolate_in_roughness(z0, 1 / as_floats(rules_named(rules).obukhov_lengths))
