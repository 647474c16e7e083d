"""The 3D dataset over terrain: each hour's wind, mixed from the base fields when it is wanted."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from metprep import pipeline
from metprep.core.arrays import Array, Integers, Mask, as_floats, wrap_direction
from metprep.core.messages import Message, error_of, message
from metprep.core.notices import note, record_notices, warn
from metprep.core.rules import DEFAULT_HEIGHTS, DEFAULT_RULES, DEFAULT_SEED
from metprep.core.variables import cf_attributes
from metprep.flow import mixing
from metprep.flow.base_fields import BaseFields, FieldKey
from metprep.flow.mesh import Field, Point, wind_at_centres
from metprep.flow.models import DEFAULT_FLOW
from metprep.flow.views import vertical_wind
from metprep.formats.files.source import Paths, as_paths
from metprep.grid import study as studies
from metprep.grid.domain import Domain, domain_of_grid
from metprep.grid.flat_fields import FieldBlock, as_names, fields, lazy_blocks
from metprep.grid.geometry import Grid
from metprep.grid.study import Study
from metprep.layer.fields import Levels, with_fields
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.site.place import Site
from metprep.stability.energy_balance import KLUG_MANIER

_WIND = ("u", "v", "w", "height_rate", "wind_speed", "wind_from_direction")


def over_terrain(
    series: xr.Dataset,
    site: Site | None,
    grid: Grid,
    terrain: Paths,
    heights: ArrayLike = DEFAULT_HEIGHTS,
    *,
    flow: str = DEFAULT_FLOW,
    anemometer_position: tuple[float, float] | None = None,
    variables: Sequence[str] | None = None,
    rules: str = DEFAULT_RULES,
    wind: str | None = None,
    turbulence: str | None = None,
    seed: int = DEFAULT_SEED,
    spread: bool = True,
    stability: str = KLUG_MANIER,
    terrain_crs: str | None = None,
) -> xr.Dataset:
    """Derive hourly 3D fields over terrain. The turbulence stays that of flat ground.

    Parameters
    ----------
    series, site, heights, rules, wind, turbulence, seed, spread, stability
        As in `metprep.profiles`. The heights [m] count from the ground, up to 1500 m.
    grid
        The cells on the map.
    terrain
        A terrain file, several tiles or their folder.
    flow
        The flow model: "mass-consistent" or "jackson-hunt".
    anemometer_position
        Easting and northing [m] at which the series' wind applies; by default the substitute
        position, where the terrain disturbs the wind least.
    variables
        The 3D fields to include; by default all.
    terrain_crs
        The coordinate system of terrain files that do not state theirs, such as "EPSG:25833".

    Returns
    -------
    xarray.Dataset
        A dataset like that of `fields`, with the true `w` [m/s], the change of height above ground
        `height_rate` [m/s], and the ground's `surface_altitude` [m]. As in AUSTAL, each hour's wind
        is the sum of two base fields of its class. It is computed when it is used.

    References
    ----------
    Jackson, P. S. and Hunt, J. C. R. (1975): Turbulent wind flow over a low hill. Quarterly
    Journal of the Royal Meteorological Society 101, 929-955. The flow model "jackson-hunt" is
    metprep's own form of that theory.

    Examples
    --------
    >>> import metprep
    >>> corners = [(x, y, x / 100 - 4700) for x in (5e5, 502e3) for y in (56e5, 5602e3)]
    >>> np.savetxt("slope.xyz", corners)
    >>> grid = Grid("EPSG:25832", origin=(5e5, 56e5), cell=100, size=(20, 20))
    >>> series, site = metprep.read("example.akterm"), Site(z0=0.2)
    >>> field = over_terrain(series, site, grid, "slope.xyz", anemometer_position=(501e3, 5601e3))
    >>> field["w"].shape, float(field["surface_altitude"].min())
    ((8760, 20, 20, 20), 300.5)
    """
    levels = Levels.checked(heights, turbulence, rules)
    domain = domain_of_grid(grid, as_paths(terrain), terrain_crs)
    if anemometer_position is not None:
        domain = domain.with_anemometer_at(anemometer_position)
    require_below_top(domain, levels)
    records = records_of(admit_dataset(series))
    model = pipeline.Model(rules=rules, wind=wind, seed=seed, spread=spread, stability=stability)
    study = studies.study_records(records, site or Site(), model, domain, flow)
    return fields_of(study, index=0, levels=levels, rows=slice(None), variables=variables)


def require_below_top(domain: Domain, levels: Levels) -> None:
    """Refuse heights for which the flow model has no wind."""
    if levels.heights[-1] > domain.top:
        raise error_of("height_above_flow", height=levels.heights[-1], top=domain.top)


def fields_of(
    study: Study, index: int, levels: Levels, rows: slice, variables: Sequence[str] | None
) -> xr.Dataset:
    """The fields of some hours on the mesh `index`."""
    import dask.array

    grid, mesh = study.domain.grid(index), study.domain.meshes[index]
    with record_notices("output") as notices:
        mixture = checked_mixture(study, rows)
        note("profiles_by_class")
    profiles = with_fields(study.with_notices(notices).hours, levels).isel(time=rows)
    names = as_names(variables)
    flat = fields(profiles, grid, [*names, "u"] if names else None)  # u tells the blocks' sizes
    wanted = [name for name in _WIND if not names or name in names]

    by_hour, by_height = flat["u"].chunks[:2]  # type: ignore[index]
    hours = dask.array.from_array(np.arange(mixture.stability_class.size)[rows], (by_hour,))
    heights = dask.array.from_array(np.arange(levels.heights.size), (by_height,))
    hourly = _HourlyWind(study, index, mixture, levels.heights, wanted)
    sizes = {"c": len(wanted), "y": grid.size[1], "x": grid.size[0]}
    stacked = lazy_blocks(hourly, "ctzyx", np.float32, hours, "t", heights, "z", **sizes)

    # `flow` and `source` are attributes of variables, and not of the dataset, so that they do not
    # pass on to flat profiles that are later made from this dataset.
    added: dict[str, Any] = {
        name: (flat[name].dims, stacked[place], flat[name].attrs | {"flow": study.flow})
        for place, name in enumerate(wanted)
    }
    origin = {"grid_mapping": "crs", "source": ", ".join(name for name, _ in study.domain.files)}
    added["surface_altitude"] = (
        ("y", "x"),
        mesh.cell_ground,
        cf_attributes("surface_altitude") | origin,
    )
    added |= anemometer_variables(study)
    return flat.drop_vars([] if "u" in wanted else ["u"]).assign(added)


def anemometer_variables(study: Study) -> dict[str, xr.Variable]:
    """The position on the map at which the series' wind applies."""
    east, north = study.domain.on_map(study.anemometer)
    # Without the fast path, xarray would import Dask.
    return {
        name: xr.Variable((), as_floats(value), cf_attributes(name), fastpath=True)
        for name, value in (("anemometer_x", east), ("anemometer_y", north))
    }


def north_at(domain: Domain, point: Point) -> float:
    """The angle [rad] by which true north lies clockwise of the y axis; 0 without a map."""
    if domain.frame.crs is None:
        return 0.0
    east, north = domain.on_map(point)
    return float(domain.grid(0).north(as_floats([east]), as_floats([north])).item())


def checked_mixture(study: Study, rows: slice) -> mixing.Mixture:
    """Mix the hours. Weak wind at the anemometer is a warning, and a huge factor an error."""
    point, domain = study.anemometer, study.domain
    if domain.anemometer is None:
        east, north = domain.on_map(point)
        warn("substitute_position_used", x=east, y=north)
    elif not domain.meshes[0].contains(point):
        problem = study.objections(point)[0].coded
        raise error_of("anemometer_unusable", problem=problem, remedy=_advice_on_position(study))
    winds = study.winds(north_at(domain, point))
    mixture = mixing.mix_hours(study.base, point, winds, mixing.profile_layer_weights)
    is_weak = studies.warn_of_weak_wind(mixture)
    blown_up = np.zeros(mixture.factor_size.size, bool)
    blown_up[rows] = mixture.factor_size[rows] > mixing.LARGEST_FACTOR
    refuse_hours(study, blown_up)
    if is_weak and domain.anemometer and study.substitute:
        east, north = domain.on_map(study.substitute.position)
        warn("substitute_position_offered", x=east, y=north)
    return mixture


def refuse_hours(study: Study, hours: Mask) -> None:
    """Refuse the hours, if any, whose wind the base fields cannot give at the anemometer."""
    if hours.any():
        problem = message(
            "fields_cannot_give_wind", hours=int(hours.sum()), first=study.first_stamp(hours)
        )
        raise error_of("anemometer_unusable", problem=problem, remedy=_advice_on_position(study))


def _advice_on_position(study: Study) -> Message:
    if study.substitute is None or study.domain.anemometer is None:
        return message("try_a_hilltop")
    place = "{:.10g},{:.10g}".format(*study.domain.on_map(study.substitute.position))
    return message("take_the_substitute", place=place)


class _HourlyWind:
    """Blocks (variable, hour, height, y, x) of the wind."""

    def __init__(
        self,
        study: Study,
        index: int,
        mixture: mixing.Mixture,
        heights: Array,
        names: list[str],
    ) -> None:
        self._base: BaseFields | dict[FieldKey, Field] = study.base
        self._index = index
        self._mesh = study.domain.meshes[index]
        self._mixture = mixture
        self._heights = heights
        self._names = names
        # The ground has no wind, so it takes the direction of the air just above it.
        raised = np.maximum(heights, 1e-3)
        self._to_heights = {
            code: mixing.profile_layer_weights(inflow, self._mesh.levels, raised).astype(
                np.complex64
            )
            for code, inflow in study.base.inflows.items()
        }
        grid = study.domain.grid(index)
        self._north = grid.north(grid.centres(0), grid.centres(1)).astype(np.float32)

    def __getstate__(self) -> dict[str, Any]:
        """Another process gets this mesh's fields as plain arrays, and not their scratch file."""
        fields = {key: self._base[key] for key in self._base if key.mesh == self._index}
        return vars(self) | {"_base": fields}

    def __call__(self, hours: Integers, heights: Integers) -> FieldBlock:
        shape = len(self._names), hours.size, heights.size, *self._mesh.cell_ground.shape
        block = np.full(shape, np.nan, np.float32)
        for place, hour in enumerate(hours.tolist()):
            code = int(self._mixture.stability_class[hour])
            if code > 0:  # an invalid hour stays NaN
                self._fill(block[:, place], hour, code, heights)
        return block

    def _fill(self, block: FieldBlock, hour: int, code: int, rows: Integers) -> None:
        field = self._mixture.field(self._base, hour, self._index)
        heights = self._heights[rows]
        downwind = np.tensordot(self._to_heights[code][rows], wind_at_centres(field), 1)
        wind = np.where(heights[:, np.newaxis, np.newaxis] > 0, downwind, 0)
        recipes: dict[str, Callable[[], ArrayLike]] = {
            "u": lambda: wind.real,
            "v": lambda: wind.imag,
            "w": lambda: vertical_wind(self._mesh, field, wind, heights),
            "height_rate": lambda: vertical_wind(self._mesh, field, np.zeros_like(wind), heights),
            "wind_speed": lambda: np.abs(wind),
            "wind_from_direction": lambda: wrap_direction(
                270 - np.degrees(np.angle(downwind) + self._north)
            ),
        }
        for values, name in zip(block, self._names, strict=True):
            values[...] = recipes[name]()
