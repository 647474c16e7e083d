"""A night of cold air on its domain: the layer at the sources, its paths, and its NetCDF file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from metprep.core.arrays import Array, as_floats
from metprep.core.messages import error_of
from metprep.core.notices import notices_attribute
from metprep.core.variables import cf_attributes
from metprep.flow.cold_air import HOUR, Night, drain
from metprep.flow.mesh import Point
from metprep.formats.options import Progress
from metprep.grid.cold_air.domain import DrainageDomain, centres_of

FORMAT_VERSION = 1
USUAL_HOURS, MOST_HOURS = 8, 16
STILL = 0.1  # m/s; slower air is given no direction
_FIELDS = {
    "depth": ("depth of the cold air", "m"),
    "u": ("mean wind of the cold air along x", "m s-1"),
    "v": ("mean wind of the cold air along y", "m s-1"),
    "volume_flux": ("volume flux of the cold air per width", "m2 s-1"),
}
_COMMENT = (
    "A screening by a shallow-layer model, which follows no guideline. The values are means of "
    "each hour of a clear, calm night. Speeds can be wrong by a factor of three."
)


@dataclass(frozen=True, eq=False)
class Drainage:
    """The layer in each hour after sunset."""

    domain: DrainageDomain
    night: Night

    @classmethod
    def solve(
        cls, domain: DrainageDomain, hours: int = USUAL_HOURS, progress: Progress | None = None
    ) -> "Drainage":
        """Run the model."""
        return cls(domain, drain(domain.surface, hours, progress))

    @property
    def hours(self) -> int:
        """The number of hours after sunset that were computed."""
        return len(self.night.depth)

    def at(self, point: Point) -> Array:
        """Depth, u, v and volume flux by hour (4, hours), between the cells around a point."""
        place = self._indices(as_floats([point]).T)
        return as_floats([[_between(hour, place).item() for hour in field] for field in self.night])

    def paths(self, hour: int) -> list[Array]:
        """For each source, x and y (2, points) of an hour's travel with that hour's mean wind."""
        _, _, cell, nx, ny = self.domain.extent
        u, v = self.night.u[hour - 1], self.night.v[hour - 1]

        def wind(points: Array) -> Array:
            places = self._indices(points)
            is_inside = ((places >= -0.5) & (places <= [[ny - 0.5], [nx - 0.5]])).all(axis=0)
            return as_floats(np.where(is_inside, [_between(u, places), _between(v, places)], 0))

        # The midpoint rule, in steps of at most one cell.
        steps = 1 + int(HOUR * np.hypot(u, v).max() / cell)
        points = [as_floats([source.point for source in self.domain.sources]).reshape(-1, 2).T]
        for _ in range(steps):
            halfway = points[-1] + wind(points[-1]) * HOUR / steps / 2
            points.append(points[-1] + wind(halfway) * HOUR / steps)
        return list(np.transpose(points))

    def dataset(self) -> xr.Dataset:
        """What `night.nc` holds. No series enters it, since one night stands for all."""
        domain, surface = self.domain, self.domain.surface
        on_map = "y", "x"
        fields: dict[str, Any] = {
            name: (("hour", *on_map), values, _described(*_FIELDS[name]))
            for name, values in self.night._asdict().items()
        }
        fields |= {
            "surface_altitude": (on_map, surface.ground, cf_attributes("surface_altitude")),
            "cooling": (on_map, surface.cooling, _described("heat lost by the air", "W m-2")),
            "z0": (on_map, surface.z0, _described("roughness length under the cold air", "m")),
        }
        x, y = centres_of(domain.extent)
        x, y = x + domain.frame.east, y + domain.frame.north
        hours = np.arange(1, self.hours + 1, dtype=np.int32)
        coordinates = {
            "hour": ("hour", hours, _described("number of the hour after sunset", "1")),
            "y": ("y", y, cf_attributes("y")),
            "x": ("x", x, cf_attributes("x")),
        }
        attrs = {
            "title": "Screening of cold-air drainage",
            "comment": _COMMENT,
            "metprep_cold_air_version": np.int32(FORMAT_VERSION),
            "notices": notices_attribute(domain.notices),
        }
        dataset = xr.Dataset(fields, coordinates, attrs)
        if domain.grid is None:
            return dataset
        for name in fields:
            dataset[name].attrs["grid_mapping"] = "crs"
        for name, values in zip(("longitude", "latitude"), domain.grid.lonlat(x, y), strict=True):
            dataset.coords[name] = on_map, values, cf_attributes(name)
        return dataset.assign(crs=((), np.int32(0), domain.grid.projection.to_cf()))

    def _indices(self, points: Array) -> Array:
        """The fractional row and column of points (2, n)."""
        x0, y0, cell, _, _ = self.domain.extent
        return as_floats((points[::-1] - [[y0], [x0]]) / cell - 0.5)


def require_hours(hours: int) -> None:
    """Refuse a night that is too short or too long."""
    if not 1 <= hours <= MOST_HOURS:
        raise error_of("cold_air_hours", hours=hours, most=MOST_HOURS)


def _between(field: Array, places: Array) -> Array:
    """Bilinear values of a map at fractional rows and columns (2, n)."""
    return as_floats(ndimage.map_coordinates(field, places, order=1, mode="nearest"))


def _described(long_name: str, units: str) -> dict[str, str]:
    return {"long_name": long_name, "units": units}
