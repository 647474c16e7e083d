"""Whether a wind library, of any program, fits the project and passes AUSTAL's checks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from metprep.austal.audit import agreement
from metprep.austal.audit.evidence import Evidence
from metprep.austal.audit.findings import Finding, doubted, failed, findings_of, passed, unchecked
from metprep.core.arrays import Complex, Mask, angle_between, as_floats
from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import error_of, message, message_of
from metprep.core.rules import CLASS_NAMES, DEFAULT_RULES
from metprep.flow import mixing
from metprep.flow.base_fields import BaseFields, FieldKey, FieldStore, weigh_neighbours
from metprep.flow.buildings.plant import solids_of
from metprep.flow.inflow import Inflow, downwind_vector
from metprep.flow.mesh import (
    FLUX,
    Field,
    Mesh,
    Point,
    U,
    V,
    continuity_flux,
    finest_containing,
    layer_winds_at,
)
from metprep.formats.austal import library
from metprep.formats.austal.field_files import (
    FieldFile,
    StoredField,
    list_fields,
    read_field,
)
from metprep.formats.austal.library import SOLID_MARK
from metprep.formats.austal.log import run_log_in
from metprep.formats.austal.settings import INPUT_FILES
from metprep.layer.hours import Hours
from metprep.series.axis import format_stamp

_SAME_PLACE = 0.02  # m, as AUSTAL allows it
# Degrees clockwise from the direction in a field's name. The wind aloft veers by up to 50.
_LEAST_TURN, _MOST_TURN = -30, 75
_FREE_WIND = 1000.0  # m; in a lower inner grid, a valley may turn the mean wind
# Of the divergence times the cell size over the speed. TALdia gives up above 0.5, by its own scale.
_NOTABLE_DIVERGENCE, _IMPOSSIBLE_DIVERGENCE = 0.2, 1.0
# Per cent of difference from our own fields.
_NOTABLE_PERCENT, _IMPOSSIBLE_PERCENT = 25, 50  # for TALdia's method
_PERCENT_OF_ROUNDING = 5  # the most that rounding the series explains in a library of ours
_LARGEST_VALUE = 1e5  # no altitude, speed or turbulence in a field can be so large
_STABLE_CLASSES = (1, 2)  # in these, TALdia may stop far from its solution


@dataclass
class _Library:
    """The wind fields on disk, each read when it is asked for, and what a first reading found.

    The `direction` of a key only counts the fields, since another program's names may tell none.
    """

    meshes: list[Mesh]
    files: dict[FieldKey, FieldFile] = field(default_factory=dict)
    largest_flux: dict[FieldKey, float] = field(default_factory=dict)
    programs: set[str] = field(default_factory=set)
    divergence: tuple[float, str] = (0.0, "")  # the largest, and its file
    turned: list[str] = field(default_factory=list)  # files whose wind belies their name

    def __getitem__(self, key: FieldKey) -> Field:
        return read_field(self.files[key]).wind

    @property
    def is_taldias(self) -> bool:
        return all(name.lower().startswith("taldia") for name in self.programs)

    @property
    def is_metpreps(self) -> bool:
        return all(name.startswith("metprep") for name in self.programs)

    @property
    def has_our_method(self) -> bool:
        """Another model's fields, such as a prognostic one's, differ by design."""
        return self.is_taldias or self.is_metpreps

    def as_base_fields(self) -> BaseFields:
        """For the functions that mix fields as AUSTAL does. They use no inflow, and only read."""
        numbers = defaultdict(list)
        for key in self.files:
            if key.mesh == 0:
                numbers[key.stability_class].append(key.direction)
        inflows = cast(Mapping[int, Inflow], dict.fromkeys(numbers))
        base = BaseFields(self.meshes, inflows, numbers, cast(FieldStore, self))
        base.largest_flux = self.largest_flux
        return base


def wind_library(evidence: Evidence) -> Iterator[Finding]:
    """The library's record, its files, AUSTAL's checks in each hour, and our own fields."""
    project, planned = evidence.project, evidence.planned
    if not evidence.needs_fields:
        return
    if planned and planned.library_recipe:
        yield passed(message("audit_library_of_this_run"))
        return
    if not evidence.exists(evidence.library):
        log = None if planned else run_log_in(project.folder, project.file.name)
        yield unchecked(
            message("audit_library_absent", log=log.name) if log else message("audit_no_library")
        )
        return
    of_the_record = list(_record(evidence))
    yield from of_the_record
    takes_gzip = INPUT_FILES.get(project.file.name.lower()) == DEFAULT_RULES
    files, strays = list_fields(evidence.library, takes_gzip)
    if strays:
        yield failed(message("audit_library_stray", file=strays[0]))
    meshes = _meshes(evidence)
    try:
        found = _read_library(evidence, files, meshes)
    except MetprepError as error:
        yield failed(message("audit_library_unfit", problem=message_of(error)))
        return
    yield passed(message("audit_library_fits", fields=len(found.files)))
    is_ours = any(finding.message.code == "audit_library_as_written" for finding in of_the_record)
    if project.buildings and not any(file.kind != "w" for file in files):
        yield doubted(message("audit_library_lacks_turbulence"))
    if not is_ours:
        yield from _plausibility(found)
    if found.is_metpreps and not (evidence.library / library.RECORD_NAME).exists():
        yield doubted(message("audit_library_unlisted", file=library.RECORD_NAME))
    is_current = is_ours and all(finding.status == "pass" for finding in of_the_record)
    yield from _at_the_anemometer(evidence, found, is_current=is_current)


def _at_the_anemometer(
    evidence: Evidence, found: _Library, *, is_current: bool
) -> Iterator[Finding]:
    """The checks that need the hours. `is_current`: we made the library for this very project."""
    run, point = evidence.run, evidence.project.anemometer
    if run is None or point is None or not found.meshes[0].contains(point):
        yield unchecked(message("audit_library_without_hours"))
        return
    objections = list(_austals_checks(found, run.hours, point))
    yield from objections or [passed(message("audit_library_passes", x=point[0], y=point[1]))]
    if not evidence.planned and evidence.likely_z0:
        yield _against_our_own(evidence, found, run.hours, point, is_current=is_current)


def _record(evidence: Evidence) -> Iterator[Finding]:
    """A library of ours lists its files, and what they were made for."""
    folder = evidence.library
    if not evidence.library_is_readable:
        yield unchecked(message("library_of_a_later_version"))
        return
    if not (folder / library.RECORD_NAME).exists():
        return
    record = library.read_library_record(folder)
    if record is None or not library.record_is_intact(folder):
        yield failed(message("audit_library_changed", file=library.RECORD_NAME))
        return
    missing = [name for name in record.fields if not evidence.exists(folder / name)]
    if missing:
        yield failed(message("library_incomplete", file=one_line(missing[0])))
        return
    changed = agreement.changed_files(folder, record)
    if changed:
        yield failed(message("audit_library_changed", file=one_line(changed[0])))
        return
    yield passed(message("audit_library_as_written", files=len(record.fields)))
    if evidence.run is not None:
        flow = evidence.project.options.flow or agreement.flow_of_library(folder.parent)
        hours = evidence.run.hours
        compare = partial(agreement.warn_of_other_basis, record, evidence.grounded, hours, flow)
        yield from findings_of(compare, failing=agreement.STALE_LIBRARY)


def _meshes(evidence: Evidence) -> list[Mesh]:
    """The grids from the coarsest, each with AUSTAL's ground and up to its own top."""
    layout = evidence.project.layout
    from_coarsest = zip(layout.grids[::-1], layout.layers[::-1], strict=True)
    meshes = []
    for index, (grid, layers) in enumerate(from_coarsest):
        ground = np.zeros((grid.ny + 1, grid.nx + 1))
        if "gh" in evidence.project.entries:
            ground = evidence.domain.meshes[index].ground
        levels = as_floats(layout.levels[: layers + 1])
        meshes.append(Mesh(grid.x0, grid.y0, grid.cell, ground, levels))
    return meshes


def _read_library(evidence: Evidence, files: list[FieldFile], meshes: list[Mesh]) -> _Library:
    """Read each file once. The error tells the first thing that does not fit."""
    grids = [library.grid_digits(index, len(meshes)) for index in range(len(meshes))]
    cases = sorted({file.case for file in files if file.kind == "w"})
    _require_complete(files, cases, grids)
    found = _Library(meshes)
    solid = solids_of(evidence.project.buildings, meshes[-1]).cells
    may_be_lower = "nz" in evidence.project.entries
    for file in files:
        index = grids.index(file.grid)
        stored = read_field(file)
        _require_on_mesh(file, stored, meshes[index], may_be_lower=may_be_lower)
        if file.kind == "w":
            marked = stored.wind[FLUX, :-1, 1:, 1:] == SOLID_MARK
            if index == len(meshes) - 1:
                _require_solid_cells(file, marked, solid)
            code = _class_of(file, stored)
            _add_wind(found, FieldKey(code, cases.index(file.case), index), file, stored)
    if len({(key.stability_class, key.direction) for key in found.files}) != len(cases):
        raise error_of("fields_of_mixed_classes")
    return found


def _require_complete(files: list[FieldFile], cases: list[str], grids: list[str]) -> None:
    """Each grid needs the wind of each case; and its turbulence, if it has that of any."""
    if not cases:
        raise error_of("library_empty")
    for file in files:
        if file.grid not in grids:
            raise error_of("field_of_other_grid", file=file.path.name)
    present = {(file.kind, file.case, file.grid) for file in files}
    needed = {("w", grid) for grid in grids} | {(file.kind, file.grid) for file in files}
    for kind, grid in sorted(needed):
        for case in cases:
            if (kind, case, grid) not in present:
                name = f"{kind}{case}{'a' if kind == 'w' else 'd'}{grid}.dmna"
                raise error_of("field_missing", file=name)


def _require_solid_cells(file: FieldFile, marked: Mask, solid: Mask) -> None:
    layers = min(len(marked), len(solid))
    cells = int((marked[:layers] != solid[:layers]).sum())
    if cells:
        raise error_of("field_of_other_buildings", file=file.path.name, cells=cells)


def _require_on_mesh(
    file: FieldFile, stored: StoredField, mesh: Mesh, *, may_be_lower: bool
) -> None:
    name, levels = file.path.name, stored.values.shape[2]
    x0, y0, cell, nx, ny = stored.extent
    is_placed = np.allclose((x0, y0, cell), (mesh.x0, mesh.y0, mesh.cell), rtol=0, atol=_SAME_PLACE)
    has_levels = levels == mesh.levels.size or (may_be_lower and levels < mesh.levels.size)
    if not is_placed or (nx, ny) != mesh.size or not has_levels:
        raise error_of("field_of_other_grid", file=name)
    lowest, highest = stored.values.min(), stored.values.max()
    if not -_LARGEST_VALUE < lowest <= highest < _LARGEST_VALUE or (
        file.kind != "w" and lowest < 0
    ):
        raise error_of("field_impossible", file=name)
    if file.kind == "w":
        altitudes = np.add.outer(mesh.ground.T, mesh.levels[:levels])
        metres = np.abs(stored.values[..., 0] - altitudes).max()
        if metres > library.ALTITUDE_TOLERANCE:
            raise error_of("field_of_other_ground", file=name, metres=float(metres))


def _class_of(file: FieldFile, stored: StoredField) -> int:
    code = stored.header.text("akl") or file.case[0]
    if code not in map(str, range(1, len(CLASS_NAMES) + 1)):
        raise error_of("field_of_no_class", file=file.path.name)
    return int(code)


def _add_wind(found: _Library, key: FieldKey, file: FieldFile, stored: StoredField) -> None:
    """List a field, with its largest flux, its divergence, and whether it belies its name."""
    wind = np.ascontiguousarray(stored.wind)
    whole = found.meshes[key.mesh]
    mesh = Mesh(whole.x0, whole.y0, whole.cell, whole.ground, whole.levels[: wind.shape[1]])
    found.meshes[key.mesh] = mesh
    found.files[key] = file
    found.programs.add(stored.header.text("prgm") or "")
    needed, flux = continuity_flux(mesh, wind), wind[FLUX, :, 1:, 1:]
    is_open = (flux != SOLID_MARK).all(axis=0)  # above a roof, AUSTAL starts its sum anew
    found.largest_flux[key] = float(np.abs(needed).max())
    u = wind[U, 1:, 1:].mean(axis=(1, 2))  # the mean of each layer
    v = wind[V, 1:, :, 1:].mean(axis=(1, 2))
    thickness = np.diff(mesh.levels)
    if is_open.any():
        divergence = np.abs(np.diff(flux - needed, axis=0)[:, is_open]).max(axis=1) / thickness
        speed = max(float(np.interp(10, mesh.layers, np.hypot(u, v))), 1e-3)  # at 10 m
        largest = float(divergence.max()) * mesh.cell / speed
        found.divergence = max(found.divergence, (largest, file.path.name))
    if file.direction is not None and (key.mesh == 0 or mesh.levels[-1] >= _FREE_WIND):
        comes_from = np.degrees(np.arctan2(-u @ thickness, -v @ thickness))
        if not _LEAST_TURN <= angle_between(file.direction, comes_from) <= _MOST_TURN:
            found.turned.append(file.path.name)


def _plausibility(found: _Library) -> Iterator[Finding]:
    """Whether the wind fits its name, and conserves mass. AUSTAL checks neither."""
    if found.turned:
        what = message("audit_fields_turned", count=len(found.turned), file=found.turned[0])
        if found.has_our_method:
            yield failed(what)
        elif 2 * len(found.turned) < len(found.files):  # else its names mean something else
            yield doubted(what)
    divergence, name = found.divergence
    if divergence > _NOTABLE_DIVERGENCE:
        what = message("audit_fields_diverge", value=divergence, file=name)
        is_impossible = found.has_our_method and divergence > _IMPOSSIBLE_DIVERGENCE
        yield failed(what) if is_impossible else doubted(what)


def _austals_checks(found: _Library, hours: Hours, point: Point) -> Iterator[Finding]:
    """The failures at which AUSTAL stops, when it mixes two fields for each hour."""
    series, base = hours.series, found.as_base_fields()
    classes = np.where(series.known("friction_velocity"), series["stability_class"], 0).astype(int)
    occurring = np.unique(classes[classes > 0]).tolist()
    lacking = [code for code in occurring if len(base.directions.get(code, ())) < 2]
    if lacking:
        names = [CLASS_NAMES[code - 1] for code in lacking]
        yield failed(message("audit_classes_missing", names=names))
        return
    wind = series["anemometer_speed"] * downwind_vector(series["anemometer_from_direction"])
    winds = mixing.HourlyWinds(np.asarray(wind), classes, hours.site.hourly_anemometer_height)
    mixture = mixing.mix_hours(base, point, winds, mixing.austal_layer_weights)
    if mixture.weakest:
        speed, key = mixture.weakest
        if speed < mixing.WEAKEST_BASE_WIND:
            shown = np.floor(100 * speed) / 100  # so that it is never rounded up to the limit
            name = found.files[key].path.name
            yield failed(message("audit_field_too_weak", file=name, speed=shown))
    size = mixture.factor_size
    times = series.times[(size < mixing.SMALLEST_FACTOR) | (size > mixing.LARGEST_FACTOR)]
    if times.size:
        first = format_stamp(times[0])
        yield failed(message("factors_out_of_range", hours=times.size, first=first), times)
        return
    times = series.times[mixing.exceeds_flux(base, mixture)]
    if times.size:
        first = format_stamp(times[0])
        yield failed(message("flux_too_large", hours=times.size, first=first), times)


class _Difference(NamedTuple):
    """How far one field of the library is from our own."""

    percent: float
    file: str
    stability_class: int


def _against_our_own(
    evidence: Evidence, found: _Library, hours: Hours, point: Point, *, is_current: bool
) -> Finding:
    """The largest difference from fields that are solved anew, and whether it can be right."""
    flow = agreement.flow_of_library(evidence.project.folder)
    study = evidence.solved_flow(flow)
    height = hours.site.anemometer_height
    differences = [] if study is None else list(_differences(found, study.base, point, height))
    if not differences:
        return unchecked(message("audit_library_without_hours"))
    worst = max(differences)
    what = message("audit_library_difference", percent=worst.percent, file=worst.file, flow=flow)
    outside_stable = max(
        (each.percent for each in differences if each.stability_class not in _STABLE_CLASSES),
        default=0,
    )
    if is_current and worst.percent > _PERCENT_OF_ROUNDING:
        return failed(what)
    if found.is_taldias and outside_stable > _IMPOSSIBLE_PERCENT:
        return failed(what)
    if found.has_our_method and outside_stable > _NOTABLE_PERCENT:
        return doubted(what)
    return passed(what)


def _differences(
    found: _Library, base: BaseFields, point: Point, height: float
) -> Iterator[_Difference]:
    """Each field against the mixture of ours that has the same wind at the anemometer."""
    base.prepare()
    index = finest_containing(found.meshes, point) or 0

    def at_anemometer(mesh: Mesh, wind: Field) -> Complex:
        weights = mixing.austal_layer_weights(None, mesh.levels, as_floats([height]))
        return np.asarray(weights @ layer_winds_at(mesh, wind, point))

    for code, directions in base.directions.items():
        ours = [
            at_anemometer(base.meshes[index], base[FieldKey(code, d, index)]) for d in directions
        ]
        keys = [key for key in found.files if (key.stability_class, key.mesh) == (code, index)]
        for key in keys:
            theirs = at_anemometer(found.meshes[index], found[key])
            chosen, factors = weigh_neighbours(theirs, np.column_stack(ours))
            if not np.isfinite(factors).all():
                continue
            mixture = mixing.Mixture(np.array([code]), np.array(directions)[chosen], factors)
            for mesh in range(len(found.meshes)):
                other = key._replace(mesh=mesh)
                percent = _percent_apart(found[other], mixture.field(base, 0, mesh))
                yield _Difference(percent, found.files[other].path.name, code)


def _percent_apart(theirs: Field, ours: Field) -> float:
    """The RMS difference of the horizontal wind in the worst layer, over that layer's RMS speed."""
    layers = slice(1, min(theirs.shape[1], ours.shape[1]))
    ours = ours[:FLUX, layers]
    apart = theirs[:FLUX, layers] - ours
    error, speed = (np.einsum("ckji,ckji->k", wind, wind) for wind in (apart, ours))  # squared
    return float(100 * np.sqrt(error / np.maximum(speed, 1e-12)).max())
