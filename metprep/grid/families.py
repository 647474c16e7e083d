"""The base fields of a compact file, by family: a stability class, or a class at one speed.

Stable air resists rising the more, the slower it is. One pair of fields for the class's mean speed
would give slow and fast hours a wrong wind, above all if their anemometer stands in a valley.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Complex, Integers, as_floats
from metprep.flow.base_fields import BaseFields, FieldKey, solve_base_fields
from metprep.flow.by_height import Family, continued_upward
from metprep.flow.mesh import Field, Point, finest_containing, layer_winds_at, linear_weights
from metprep.flow.mixing import HourlyWinds
from metprep.formats.files.scratch import Scratch
from metprep.formats.options import Progress
from metprep.grid.study import Study, class_inflows

# A family's number is its class, plus this times a count of its speed.
PER_SPEED = 10
# The classes that are solved for several speeds, with the largest ratio from one to the next.
_WIDEST_GAPS = {1: 2.5, 2: 1.6, 3: 4.0}
_SLOW_AND_FAST = (3, 97)  # percentiles of a class's speeds, which are solved beside its mean
_SPEED_STEP = 1.05  # from one family to the next


class StoredWinds(NamedTuple):
    """The fields that are stored for a mesh, and how the base fields are made of them."""

    shares: Array  # (base field, stored field)
    field: Callable[[int], Field]  # through all levels


class Families:
    """The families of some valid hours. In a `FieldKey`, a family's number stands for the class."""

    def __init__(self, study: Study, hours: HourlyWinds, progress: Progress | None) -> None:
        self._base = study.base
        self.of_hour = hours.stability_class.copy()  # the number of each hour's family
        further = _further_speeds(study, np.unique(hours.stability_class).tolist())
        inflows = {
            number: class_inflows(study.hours, {number % PER_SPEED: speed})[number % PER_SPEED]
            for number, speed in further.items()
        }
        if inflows:
            self._further = solve_base_fields(
                study.base.meshes, inflows, study.flow, Scratch, progress
            )
        inflows |= study.base.inflows
        # By family, the weights of the solved ones that it is made of.
        self._parts: dict[int, dict[int, float]] = {}
        for code in np.unique(hours.stability_class).tolist():
            solved = {n: inflow.speed for n, inflow in inflows.items() if n % PER_SPEED == code}
            rows = hours.stability_class == code
            self.of_hour[rows] = self._add_families(code, solved, np.abs(hours.wind[rows]))
        levels = study.base.meshes[0].levels
        flat = {number: inflow.over_flat_ground(levels) for number, inflow in inflows.items()}
        self.by_number = {
            number: Family(
                np.array(study.base.directions[number % PER_SPEED]),
                np.asarray(sum(weight * flat[part] for part, weight in parts.items())),
            )
            for number, parts in self._parts.items()
        }

    def stored(self, keys: list[FieldKey]) -> StoredWinds:
        """What to store for some fields of one mesh."""
        if self._is_deflected(keys[0]):
            return StoredWinds(np.eye(len(keys)), lambda n: _among_buildings(self._base, keys[n]))
        terms = [self._terms(key) for key in keys]
        parts = sorted({part for of_a_key in terms for part in of_a_key})
        shares = as_floats([[of_a_key.get(part, 0) for part in parts] for of_a_key in terms])
        return StoredWinds(shares, lambda number: self._solved(parts[number]))

    def winds_over(self, point: Point) -> dict[int, Complex]:
        """By family, the wind u + iv (layer, direction) of its fields over a point."""
        index = finest_containing(self._base.meshes, point) or 0
        keys = [
            FieldKey(number, direction, index)
            for number, family in self.by_number.items()
            for direction in family.directions.tolist()
        ]
        if self._is_deflected(keys[0]):
            self._base.prepare(keys)
        shares, field = self.stored(keys)
        mesh = self._base.meshes[index]
        numbers = np.array([key.stability_class for key in keys])
        winds = shares @ [layer_winds_at(mesh, field(n), point) for n in range(shares.shape[1])]
        return {number: winds[numbers == number].T for number in self.by_number}

    def _add_families(self, code: int, solved: dict[int, float], speeds: Array) -> Integers:
        """Make the families that a class's `speeds` need, and return the number of each speed's.

        Families lie 5 % apart. Between the `solved` speeds, a field over its speed is linear in
        the logarithm of the speed. Beyond them, an hour takes the nearest family.
        """
        if len(solved) == 1:
            self._parts[code] = {code: 1.0}
            return np.full(speeds.size, code)
        parts = sorted(solved, key=solved.__getitem__)
        known = as_floats([solved[part] for part in parts])
        in_steps = np.log(known / known[0]) / np.log(_SPEED_STEP)
        steps = np.log(np.clip(speeds, known[0], known[-1]) / known[0]) / np.log(_SPEED_STEP)
        numbers: Integers = code + PER_SPEED * steps.round().astype(np.int64)
        for number in np.unique(numbers).tolist():
            step = number // PER_SPEED
            weights = linear_weights(as_floats([step]), in_steps)[0]
            weights *= known[0] * _SPEED_STEP**step / known
            self._parts[number] = {p: w for p, w in zip(parts, weights.tolist(), strict=True) if w}
        return numbers

    def _is_deflected(self, key: FieldKey) -> bool:
        """Whether buildings deflect a field, so that it is no sum of undisturbed ones."""
        return self._base.solids is not None and self._base.terms(key) is None

    def _terms(self, key: FieldKey) -> dict[FieldKey, float]:
        """The solved fields, with their factors, whose sum is a family's field."""
        if self._base.solids:
            return dict(self._base.terms(key) or ())
        parts = self._parts[key.stability_class]
        return {key._replace(stability_class=part): weight for part, weight in parts.items()}

    def _solved(self, key: FieldKey) -> Field:
        is_mean_speed = key.stability_class < PER_SPEED
        return self._base.undisturbed[key] if is_mean_speed else self._further[key]


def _further_speeds(study: Study, codes: list[int]) -> dict[int, float]:
    """By number, the speeds [m/s] to solve beside the means. They are those of the whole series.

    A class with a circle of directions, as among buildings, gets none: it would take too long.
    """
    winds = study.winds()
    speeds: dict[int, float] = {}
    for code in codes:
        if code in _WIDEST_GAPS and study.base.is_linear(code):
            mean = study.base.inflows[code].speed
            ends = np.percentile(np.abs(winds.wind[winds.stability_class == code]), _SLOW_AND_FAST)
            further: list[float] = []
            for end in np.unique(ends).tolist():
                if not 1 / _SPEED_STEP < end / mean < _SPEED_STEP:
                    gaps = math.ceil(abs(math.log(end / mean, _WIDEST_GAPS[code])))
                    further += np.geomspace(end, mean, gaps, endpoint=False).tolist()
            speeds |= {code + PER_SPEED * count: speed for count, speed in enumerate(further, 1)}
    return speeds


def _among_buildings(base: BaseFields, key: FieldKey) -> Field:
    """A deflected field through all levels, also if its mesh ends low."""
    mesh = base.meshes[key.mesh]
    levels = base.meshes[0].levels
    if mesh.levels.size == levels.size:
        return base[key]
    shares = base.undisturbed.shares(key.stability_class, key.direction)
    parts = (share * base.undisturbed[key._replace(direction=d)] for d, share in shares)
    return continued_upward(mesh, base[key], np.asarray(sum(parts)), levels)
