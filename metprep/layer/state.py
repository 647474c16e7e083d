"""The state of the boundary layer in some hours, and the profiles that follow from it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep import stability, turbulence
from metprep import wind as wind_theory
from metprep.core.arrays import Array, Integers, Mask, as_floats, require_positive
from metprep.wind import WindProfile
from metprep.wind.best_estimate.profile import BestEstimate, EstimatedWind
from metprep.wind.layer import RAMP_PER_ROUGHNESS, BoundaryLayer
from metprep.wind.models import WIND_MODELS
from metprep.wind.solver import model_height

_UNSTABLE_CLASSES = (4, 5, 6)  # III/2, IV and V


class Layer(NamedTuple):
    """The boundary layer of some hours, in m, s and degrees.

    Each array has a value per hour; for a single hour, none has an axis.
    """

    speed: Array  # at the anemometer
    direction: Array
    stability_class: Array
    obukhov_length: Array
    mixing_height: Array
    has_own_mixing_height: Mask
    friction_velocity: Array
    anemometer_height: Array
    z0: float
    d0: float
    coriolis: float
    rules: str
    wind: str  # the physical model
    estimate: BestEstimate | None = None  # if so, `wind_at` and `fields` give its wind

    def take(self, rows: int | slice | Integers | Mask) -> "Layer":
        """The layer of one hour or of some."""
        taken = Layer._make(item[rows] if isinstance(item, np.ndarray) else item for item in self)
        return taken._replace(estimate=self.estimate.take(rows)) if self.estimate else taken

    def fitted(self, heights: ArrayLike, wind: str) -> WindProfile:
        """The profiles by any wind model, with the u* that gives the wind at the anemometer."""
        fixed = np.where(self.has_own_mixing_height, self.mixing_height, np.nan)
        if not WIND_MODELS[wind].neutral:
            fixed = np.where(np.isnan(fixed), self._unstable_mixing_height(), fixed)
        return wind_theory.solve(
            heights,
            z0=self.z0,
            d0=self.d0,
            coriolis=self.coriolis,
            anemometer_height=self.anemometer_height,
            speed=self.speed,
            direction=self.direction,
            obukhov_length=self.obukhov_length,
            mixing_height=fixed,
            wind=wind,
            rules=self.rules,
        )

    def wind_at(self, heights: ArrayLike) -> WindProfile:
        """The wind that belongs to the hours' friction velocities, or its best estimate."""
        profile, _ = self._wind_and_intervals(heights)
        return profile

    def fields(self, heights: Array, scheme: str) -> dict[str, Array]:
        """Wind and turbulence, each with the shape of the hours and then that of the heights."""
        profile, intervals = self._wind_and_intervals(heights)
        fields = {
            "u": profile.u,
            "v": profile.v,
            "wind_speed": profile.wind_speed,
            "wind_from_direction": profile.wind_from_direction,
            **intervals,
        }
        if profile.eddy_viscosity is not None:
            fields["eddy_viscosity"] = profile.eddy_viscosity
        speeds = self.speeds_for_turbulence(heights) if turbulence.SCHEMES[scheme].needs else {}
        found = turbulence.solve(heights, turbulence=scheme, **self.scales(), **speeds)
        return fields | found._asdict()

    def speeds_for_turbulence(self, heights: Array) -> dict[str, Any]:
        """The physical model's speeds at the heights and aloft, as `turbulence.solve` takes them.

        A model without a geostrophic wind gives its speed at the mixing height instead.
        """
        lowest = self.d0 + RAMP_PER_ROUGHNESS * self.z0
        profile = self._physical_wind(np.maximum(heights, lowest))
        aloft = profile.geostrophic_speed
        if aloft is None:
            aloft = self._speed_at_mixing_height()
        return {"wind_speed": profile.wind_speed, "geostrophic_speed": aloft}

    def _speed_at_mixing_height(self) -> Array:
        """The physical model's speed [m/s] at h_m above the displacement plane."""
        by_hour = np.broadcast_arrays(
            np.ravel(self.friction_velocity),
            1 / np.ravel(self.scales()["obukhov_length"]),
            np.ravel(self.mixing_height),
            self.z0,
            self.d0,
            self.coriolis,
        )
        layer = BoundaryLayer(*by_hour)
        above_d0, _ = model_height(layer, layer.d0 + layer.mixing_height[np.newaxis])
        wind = WIND_MODELS[self.wind].wind(layer, above_d0)
        return as_floats(np.abs(wind.at_heights).reshape(np.shape(self.speed)))

    def _wind_and_intervals(self, heights: ArrayLike) -> tuple[WindProfile, dict[str, Array]]:
        """The wind and, for a best estimate, the fields of its intervals by their names."""
        if self.estimate is None:
            return self._physical_wind(heights), {}
        levels = require_positive(heights, "a height", or_zero=True)
        asked = self.estimate.frame.asked_of_physical(levels.ravel())
        physical = self._physical_wind(asked)

        def by_hour(field: Array) -> Array:
            return field.reshape(-1, asked.size)

        def as_wanted(field: Array) -> Array:
            return field[:, : levels.size].reshape(np.shape(self.speed) + levels.shape)

        speed, direction = by_hour(physical.wind_speed), by_hour(physical.wind_from_direction)
        wind = self.estimate.wind(levels.ravel(), speed, direction)
        fields = dict(zip(EstimatedWind._fields, map(as_wanted, wind), strict=True))
        profile = replace(
            physical,
            wind_speed=fields.pop("wind_speed"),
            wind_from_direction=fields.pop("wind_from_direction"),
            eddy_viscosity=as_wanted(by_hour(as_floats(physical.eddy_viscosity))),
            geostrophic_speed=None,
            geostrophic_from_direction=None,
        )
        return profile, fields

    def _physical_wind(self, heights: ArrayLike) -> WindProfile:
        return wind_theory.solve(
            heights,
            direction=self.direction,
            anemometer_height=self.anemometer_height,
            coriolis=self.coriolis,
            wind=self.wind,
            **self.scales(),
        )

    def scales(self) -> dict[str, Any]:
        """The keywords that `wind.solve` and `turbulence.solve` share."""
        return {
            "z0": self.z0,
            "d0": self.d0,
            "friction_velocity": self.friction_velocity,
            "obukhov_length": np.inf if WIND_MODELS[self.wind].neutral else self.obukhov_length,
            "mixing_height": self.mixing_height,
        }

    def _unstable_mixing_height(self) -> Array:
        """h_m [m] of the unstable hours by their class, and NaN in the others.

        A length from another column of TA Luft's table keeps the class that it has there. So the
        class that is nearest to L, which `wind.solve` would take, may be another.
        """
        codes = np.array(_UNSTABLE_CLASSES)
        lengths = stability.obukhov_length(codes, self.z0, self.rules)
        # In unstable air the rule does not depend on u*, so any value will do.
        heights = stability.mixing_height(1, lengths, self.z0, self.coriolis, self.rules)
        unstable = [(self.stability_class == code) & (self.obukhov_length < 0) for code in codes]
        return np.select(unstable, heights, np.nan)
