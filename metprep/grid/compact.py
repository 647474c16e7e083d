"""The compact file: the base fields on their faces, with each hour's factors and turbulence.

docs/flow-file.md describes every variable, and `open_flow` evaluates them.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from metprep.core.arrays import Array, Complex, Integers, Mask, as_floats, from_polar
from metprep.core.messages import error_of
from metprep.core.notices import Notice, note, record_notices, warn
from metprep.core.variables import cf_attributes
from metprep.flow.base_fields import LINEAR_DIRECTIONS, BaseFields, FieldKey
from metprep.flow.by_height import Nodes, Pairs, enclosing_pairs, mix_by_height, pairs_at_anemometer
from metprep.flow.inflow import downwind_vector
from metprep.flow.mass_consistent import level_flow
from metprep.flow.mesh import Extent, Field, Mesh, U, V, midpoints
from metprep.flow.mixing import LARGEST_FACTOR, HourlyWinds
from metprep.formats.options import Progress
from metprep.grid.domain import Domain
from metprep.grid.families import PER_SPEED, Families, StoredWinds
from metprep.grid.flat_fields import with_notices_of_the_map
from metprep.grid.ground import MapFrame
from metprep.grid.study import Study
from metprep.grid.terrain_fields import (
    anemometer_variables,
    checked_mixture,
    north_at,
    refuse_hours,
)
from metprep.layer.fields import TABULATED, Levels, turbulence_table, wind_heights, with_fields
from metprep.layer.hours import Hours
from metprep.layer.state import Layer

COMPACT_VERSION = 1
MOST_FLAT_CELLS = 4_000_000
_MOST_ANEMOMETER_HEIGHTS = 100
_LARGEST_TURN = 0.5  # degrees, of true north between the middle of flat ground and its corners
_SHELTERED = 3.0  # the undisturbed wind over the measured one
_HOURS_AT_ONCE = 1000
_LARGEST_IN_MEMORY = 2**27  # bytes, of one variable
# Of single precision's 23 bits. The others would be noise, which does not compress.
_WIND_BITS, _TURBULENCE_BITS = 15, 12
_KEY = 1000  # a field's family times this, plus its direction, names it by one number
_UNIT_WINDS = (1j, 1)  # u + iv of the `LINEAR_DIRECTIONS`: the south wind, and the west wind

Variables = dict[str, xr.Variable]


def flat_domain(extents: Sequence[Extent], frame: MapFrame, top: float) -> Domain:
    """Flat meshes from coarse to fine, of one layer up to `top` [m]."""
    meshes = []
    for x0, y0, cell, nx, ny in extents:
        if nx * ny > MOST_FLAT_CELLS:
            raise error_of("flat_grid_too_large", nx=nx, ny=ny, most=MOST_FLAT_CELLS)
        meshes.append(Mesh(x0, y0, cell, np.zeros((ny + 1, nx + 1)), as_floats([0, top])))
    return Domain(meshes, frame, [])


def over_flat_ground(hours: Hours, domain: Domain, scheme: str, rows: slice) -> xr.Dataset:
    """The dataset for meshes of one layer. Its two fields are unit winds along the axes."""
    meshes = domain.grounds
    with record_notices("output") as notices:
        north = _north_of_flat_ground(domain)
    dataset = _hourly_part(hours, domain, scheme, rows, notices)
    layer, valid = _valid_hours(hours, rows)
    nodes = Nodes.blended(wind_heights(layer, domain.top), meshes[0].levels)
    profiles = _profiles(layer, nodes.heights) * from_polar(1, -north)
    pairs = enclosing_pairs(profiles, np.array(LINEAR_DIRECTIONS))
    keys = np.array(LINEAR_DIRECTIONS)  # of the class 0, since they serve all

    def unit_wind(mesh: Mesh, number: int) -> Field:
        return level_flow(mesh, np.array([_UNIT_WINDS[number]]))

    variables = _mixing(nodes, keys, np.searchsorted(keys, pairs.directions), pairs.factors, valid)
    for index, mesh in enumerate(meshes):
        winds = StoredWinds(np.eye(2), partial(unit_wind, mesh))
        variables |= _grid(domain, index, mesh, winds, np.zeros(mesh.cell_ground.shape))
    return _assembled(dataset, domain, variables | _turbulence(layer, scheme, domain.top, valid))


def of_a_study(study: Study, scheme: str, rows: slice, progress: Progress) -> xr.Dataset:
    """The dataset for the flow over terrain and around buildings, on all meshes."""
    domain, base = study.domain, study.base
    layer, valid = _valid_hours(study.hours, rows)
    with record_notices("output") as notices:
        checked_mixture(study, rows)
        study.warn_of_a_wake()
        note("profiles_by_hour")
        measured = study.winds(north_at(domain, study.anemometer))
        winds = HourlyWinds._make(values[rows][valid] for values in measured)
        heights = np.union1d(wind_heights(layer, domain.top), _anemometer_heights(winds))
        make_nodes = Nodes.by_layer if base.solids else Nodes.blended
        nodes = make_nodes(heights, base.meshes[0].levels)
        families = Families(study, winds, progress)
        winds = winds._replace(stability_class=families.of_hour)
        over_the_mast = families.winds_over(study.anemometer)
        at_anemometer = pairs_at_anemometer(families.by_number, nodes, over_the_mast, winds)
        profiles = _profiles(layer, nodes.heights)
        with np.errstate(invalid="ignore"):  # parallel fields give NaN, which is refused next
            pairs, scale = mix_by_height(families.by_number, nodes, profiles, winds, at_anemometer)
        _check_the_scale(study, scale, valid, rows)

    named = _KEY * winds.stability_class[:, np.newaxis, np.newaxis] + pairs.directions
    keys = np.flatnonzero(np.bincount(named.ravel()))
    variables = _mixing(nodes, keys, np.searchsorted(keys, named), pairs.factors, valid)
    variables |= _grids_of_a_study(study, families, keys, progress)
    if base.turbulent_meshes:
        variables |= _wake_pairs(at_anemometer, winds.stability_class, keys, valid)
    variables |= _turbulence(layer, scheme, domain.top, valid) | anemometer_variables(study)
    for name in ("u_1", "v_1"):
        variables[name].attrs["flow"] = study.flow
    return _assembled(_hourly_part(study.hours, domain, scheme, rows, notices), domain, variables)


def _grids_of_a_study(
    study: Study, families: Families, keys: Integers, progress: Progress
) -> Variables:
    """All meshes, with the wind and the added turbulence of the fields that the `keys` name."""
    base = study.base
    by_mesh = [
        [FieldKey(key // _KEY, key % _KEY, index) for key in keys.tolist()]
        for index in range(len(base.meshes))
    ]
    base.prepare([key for on_mesh in by_mesh for key in on_mesh], progress)
    variables: Variables = {}
    for index, (mesh, on_mesh) in enumerate(zip(base.meshes, by_mesh, strict=True)):
        roofs = np.zeros(mesh.cell_ground.shape)
        if base.solids and mesh is base.meshes[-1]:
            roofs = base.solids.roofs
        variables |= _grid(study.domain, index, mesh, families.stored(on_mesh), roofs)
        if index in base.turbulent_meshes:
            variables |= _added_turbulence(base, on_mesh)
    return variables


def _hourly_part(
    hours: Hours, domain: Domain, scheme: str, rows: slice, notices: Sequence[Notice]
) -> xr.Dataset:
    """The hourly parameters of the period, with the settings and the notices as attributes."""
    with record_notices("output") as more:
        if domain.frame.crs is None:
            note("flow_not_on_a_map")
    hours = hours.with_notices([*notices, *more])
    dataset = with_fields(hours, Levels(as_floats([domain.top]), scheme))
    dataset = dataset.drop_dims("height").isel(time=rows)
    return with_notices_of_the_map(dataset, domain.grid(0)) if domain.frame.crs else dataset


def _valid_hours(hours: Hours, rows: slice) -> tuple[Layer, Mask]:
    """The layer of the period's valid hours, and which of its hours those are."""
    layer = hours.layer.take(rows)
    valid = ~np.isnan(layer.friction_velocity + layer.direction)
    if not valid.any():
        raise error_of("flow_without_valid_hour")
    return layer.take(valid), valid


def _north_of_flat_ground(domain: Domain) -> float:
    """The angle [rad] of true north in the middle, which then holds everywhere."""
    x, y = domain.grounds[0].x[[0, -1]], domain.grounds[0].y[[0, -1]]
    middle = north_at(domain, (x.mean(), y.mean()))
    corners = [north_at(domain, (east, north)) for east in x for north in y]
    turn = np.degrees(np.abs(np.subtract(corners, middle)).max())
    if turn > _LARGEST_TURN:
        warn("north_turns_across_grid", degrees=turn)
    return middle


def _anemometer_heights(winds: HourlyWinds) -> Array:
    heights = np.unique(winds.height)
    if heights.size > _MOST_ANEMOMETER_HEIGHTS:
        raise error_of("many_anemometer_heights", count=heights.size, most=_MOST_ANEMOMETER_HEIGHTS)
    return heights


def _profiles(layer: Layer, heights: Array) -> Complex:
    """The wind u + iv (hour, height) over flat ground."""
    winds = np.empty((layer.speed.size, heights.size), np.complex128)
    for start in range(0, len(winds), _HOURS_AT_ONCE):
        rows = slice(start, start + _HOURS_AT_ONCE)
        profile = layer.take(rows).wind_at(heights)
        winds[rows] = profile.wind_speed * downwind_vector(profile.wind_from_direction)
    return winds


def _check_the_scale(study: Study, scale: Complex, valid: Mask, rows: slice) -> None:
    """Warn of, or refuse, hours whose flat profile needs a large `scale` to meet the anemometer."""
    size = np.zeros(study.hours.series.times.size)
    size[rows][valid] = np.abs(scale)
    refuse_hours(study, ~(size <= LARGEST_FACTOR))
    sheltered = size > _SHELTERED
    if sheltered.any():
        first = study.first_stamp(sheltered)
        warn("anemometer_sheltered", hours=sheltered.sum(), first=first, largest=size.max())


def _mixing(
    nodes: Nodes, keys: Integers, numbers: Integers, factors: Array, valid: Mask
) -> Variables:
    """Which layers and fields give the wind at each height, and with which factors."""
    variables = {
        "height": _variable("height", "height", nodes.heights),
        "layer_weight": _variable("layer_weight", ("layer", "height"), nodes.weights.T),
        "field_class": _variable(
            "field_class", "field", (keys // _KEY % PER_SPEED).astype(np.int16)
        ),
        "field_direction": _variable("field_direction", "field", (keys % _KEY).astype(np.int16)),
    }
    return variables | _pair_variables("", ("time", "height"), numbers, factors, valid)


def _wake_pairs(pairs: Pairs, classes: Integers, keys: Integers, valid: Mask) -> Variables:
    """As in AUSTAL, the added turbulence is mixed with the factors at the anemometer."""
    numbers = np.searchsorted(keys, _KEY * classes[:, np.newaxis] + pairs.directions)
    return _pair_variables("wake_", ("time",), numbers, pairs.factors, valid)


def _pair_variables(
    prefix: str, dims: tuple[str, ...], numbers: Integers, factors: Array, valid: Mask
) -> Variables:
    """An invalid hour has the field 0 with the factor NaN, so that its wind comes out as NaN."""
    variables = {}
    for side, letter in enumerate("ab"):
        field = np.zeros((valid.size, *numbers.shape[1:-1]), np.int16)
        factor = np.full(field.shape, np.nan, np.float32)
        field[valid], factor[valid] = numbers[..., side], _rounded(factors[..., side], _WIND_BITS)
        variables[f"{prefix}field_{letter}"] = _variable("field_number", dims, field)
        variables[f"{prefix}factor_{letter}"] = _variable("factor", dims, factor)
    return variables


def _grid(domain: Domain, index: int, mesh: Mesh, winds: StoredWinds, roofs: Array) -> Variables:
    """A mesh with its ground and its wind. The file counts grids from 1, the finest."""
    number = len(domain.grounds) - index
    x, y, x_edge, y_edge, stored = (
        f"{n}_{number}" for n in ("x", "y", "x_edge", "y_edge", "stored")
    )
    east, north = domain.frame.east + mesh.x, domain.frame.north + mesh.y
    count = winds.shares.shape[1]
    u = _stacked(lambda n: _rounded(winds.field(n)[U, 1:, 1:], _WIND_BITS), count)
    v = _stacked(lambda n: _rounded(winds.field(n)[V, 1:, :, 1:], _WIND_BITS), count)
    return {
        x: _variable("x_centre", x, midpoints(east)),
        y: _variable("y_centre", y, midpoints(north)),
        x_edge: _variable("x_edge", x_edge, east),
        y_edge: _variable("y_edge", y_edge, north),
        f"surface_altitude_{number}": _variable("surface_altitude", (y_edge, x_edge), mesh.ground),
        f"roof_height_{number}": _variable("roof_height", (y, x), roofs),
        f"share_{number}": _variable("share", ("field", stored), winds.shares),
        f"u_{number}": _variable("x_wind", (stored, "layer", y, x_edge), u),
        f"v_{number}": _variable("y_wind", (stored, "layer", y_edge, x), v),
    }


def _added_turbulence(base: BaseFields, keys: list[FieldKey]) -> Variables:
    """The buildings' sigma and K on one mesh, up to the first level that has none."""
    mesh = base.meshes[keys[0].mesh]
    number = len(base.meshes) - keys[0].mesh

    def added(field: int) -> Field:
        return np.asarray(base.turbulence(keys[field]))

    has_some = np.any([added(field).any(axis=(0, 2, 3)) for field in range(len(keys))], axis=0)
    levels = mesh.levels[: np.flatnonzero(has_some).max(initial=0) + 2]

    def stored(part: int, field: int) -> Field:
        return _rounded(added(field)[part, : levels.size], _TURBULENCE_BITS)

    level = f"level_{number}"
    dims = "field", level, f"y_edge_{number}", f"x_edge_{number}"
    variables = {level: _variable("level", level, levels)}
    for part, name in enumerate(("added_sigma", "added_k")):
        values = _stacked(partial(stored, part), len(keys))
        variables[f"{name}_{number}"] = _variable(name, dims, values)
    return variables


def _turbulence(layer: Layer, scheme: str, top: float, valid: Mask) -> Variables:
    """Tables of turbulence by height, one after another. Hours of the same scales share one."""
    scales = [layer.friction_velocity, layer.obukhov_length, layer.mixing_height]
    _, distinct, table_of_hour = np.unique(scales, axis=1, return_index=True, return_inverse=True)
    counts, heights, values = [], [], []
    for start in range(0, distinct.size, _HOURS_AT_ONCE):
        table = turbulence_table(layer.take(distinct[start : start + _HOURS_AT_ONCE]), scheme, top)
        counts.append(np.bincount(table.hour))
        heights.append(table.height.astype(np.float32))
        values.append(_rounded(table.values, _TURBULENCE_BITS))
    count = np.concatenate(counts)
    first_row, row_count = np.zeros((2, valid.size), np.int32)
    first_row[valid] = (count.cumsum() - count)[table_of_hour.ravel()]
    row_count[valid] = count[table_of_hour.ravel()]
    columns = {"row_height": np.concatenate(heights)}
    columns |= zip(TABULATED, np.concatenate(values, axis=1), strict=True)
    return {
        "first_row": _variable("first_row", "time", first_row),
        "row_count": _variable("row_count", "time", row_count),
    } | {name: _variable(name, "row", column) for name, column in columns.items()}


def _assembled(hourly: xr.Dataset, domain: Domain, variables: Variables) -> xr.Dataset:
    """The hourly part with the `variables`, the format's version and the grid mapping."""
    variables["compact_version"] = _variable("compact_version", (), np.int32(COMPACT_VERSION))
    if domain.frame.crs is not None:
        for variable in variables.values():
            if variable.ndim > 1 and str(variable.dims[-1]).startswith("x_"):
                variable.attrs["grid_mapping"] = "crs"
        # Checkers of CF allow a grid mapping just one x and one y of these names.
        for axis in "xy":
            variables[f"{axis}_1"].attrs["standard_name"] = f"projection_{axis}_coordinate"
        variables["crs"] = xr.Variable(
            (), np.zeros((), np.int32), domain.grid(0).projection.to_cf(), fastpath=True
        )
    # With any other kind of axis than pandas', xarray would import Dask.
    axes = {n: (n, pd.Index(v.data), v.attrs) for n, v in variables.items() if v.dims == (n,)}
    return hourly.assign(variables | axes)


def _variable(kind: str, dims: str | tuple[str, ...], values: Any) -> xr.Variable:
    # Without the fast path, xarray would import Dask.
    values = values if hasattr(values, "chunks") else np.asarray(values)
    return xr.Variable(dims, values, cf_attributes(kind), fastpath=True)


def _stacked(field: Callable[[int], Field], count: int) -> Any:
    """The fields 0 to `count` - 1 as one array. If it is large, each is made as it is written."""
    first = field(0)
    if count * first.nbytes <= _LARGEST_IN_MEMORY:
        return np.stack([first, *map(field, range(1, count))])
    import dask
    import dask.array

    tasks = (dask.delayed(partial(field, number), pure=False)() for number in range(count))
    return dask.array.stack([dask.array.from_delayed(t, first.shape, first.dtype) for t in tasks])


def _rounded(values: NDArray[Any], bits: int) -> Field:
    """The values in single precision, rounded to so many bits after the leading one."""
    dropped = 23 - bits
    whole = values.astype(np.float32).view(np.uint32)
    whole += 1 << (dropped - 1)
    whole &= ~np.uint32((1 << dropped) - 1)
    return whole.view(np.float32)
