"""Whether a wind library, of any program, fits the project and passes AUSTAL's checks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import cast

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
_USUAL_TURN = (-30, 75)
_FREE_WIND = 1000.0  # m; in a lower inner grid, a valley may turn the mean wind
# Of the divergence times the cell size over the speed. TALdia gives up above 0.5, by its own scale.
_DIVERGENCE, _IMPOSSIBLE_DIVERGENCE = 0.2, 1.0
# Per cent of difference from our own fields.
_NOTABLE, _IMPOSSIBLE = 25, 50  # for TALdia's method
_NOT_OURS = 5  # more than rounding the series explains in a library of ours
_STABLE_CLASSES = (1, 2)  # in these, TALdia may stop far from its solution


@dataclass
class _Library:
    """The wind fields on disk, each read when it is asked for. Their `direction` is a number."""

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
    """From the names in the folder to the wind of each hour."""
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
    run, point = evidence.run, project.anemometer
    if run is None or point is None or not meshes[0].contains(point):
        yield unchecked(message("audit_library_without_hours"))
        return
    objections = list(_austals_checks(found, run.hours, point))
    yield from objections or [passed(message("audit_library_passes", x=point[0], y=point[1]))]
    if not planned and evidence.likely_z0:
        is_current = is_ours and all(finding.status == "pass" for finding in of_the_record)
        yield _against_our_own(evidence, found, run.hours, point, is_current)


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
    elif missing := [name for name in record.fields if not evidence.exists(folder / name)]:
        yield failed(message("library_incomplete", file=one_line(missing[0])))
    elif changed := agreement.changed_files(folder, record):
        yield failed(message("audit_library_changed", file=one_line(changed[0])))
    else:
        yield passed(message("audit_library_as_written", files=len(record.fields)))
        if evidence.run is not None:
            flow = evidence.project.options.flow or agreement.flow_of_library(folder.parent)
            run = evidence.grounded, evidence.run.hours, flow
            compare = partial(agreement.warn_of_other_basis, record, *run)
            yield from findings_of(compare, agreement.STALE_LIBRARY)


def _meshes(evidence: Evidence) -> list[Mesh]:
    """The grids from the coarsest, each with AUSTAL's ground and up to its own top."""
    layout, meshes = evidence.project.layout, []
    for index, (grid, layers) in enumerate(
        zip(layout.grids[::-1], layout.layers[::-1], strict=True)
    ):
        ground = np.zeros((grid.ny + 1, grid.nx + 1))
        if "gh" in evidence.project.entries:
            ground = evidence.domain.meshes[index].ground
        levels = as_floats(layout.levels[: layers + 1])
        meshes.append(Mesh(grid.x0, grid.y0, grid.cell, ground, levels))
    return meshes


def _read_library(evidence: Evidence, files: list[FieldFile], meshes: list[Mesh]) -> _Library:
    """Read each file once. The error tells the first thing that does not fit."""
    grids = ["00"] if len(meshes) == 1 else [f"{index + 1}1" for index in range(len(meshes))]
    cases = sorted({file.case for file in files if file.kind == "w"})
    if not cases:
        raise error_of("library_empty")
    if other := [file for file in files if file.grid not in grids]:
        raise error_of("field_of_other_grid", file=other[0].path.name)
    present = {(file.kind, file.case, file.grid) for file in files}
    for kind, grid in sorted({("w", grid) for grid in grids} | {(f.kind, f.grid) for f in files}):
        if lacking := [case for case in cases if (kind, case, grid) not in present]:
            name = f"{kind}{lacking[0]}{'a' if kind == 'w' else 'd'}{grid}.dmna"
            raise error_of("field_missing", file=name)

    found, solid = _Library(meshes), solids_of(evidence.project.buildings, meshes[-1]).cells
    for file in files:
        index, stored = grids.index(file.grid), read_field(file)
        _require_on_mesh(file, stored, meshes[index], "nz" in evidence.project.entries)
        if file.kind == "w":
            marked = stored.wind[FLUX, :-1, 1:, 1:] == SOLID_MARK
            if index == len(meshes) - 1:
                _require_solid_cells(file, marked, solid)
            code = _class_of(file, stored)
            _add_wind(found, FieldKey(code, cases.index(file.case), index), file, stored)
    if len({key[:2] for key in found.files}) != len(cases):
        raise error_of("fields_of_mixed_classes")
    return found


def _require_solid_cells(file: FieldFile, marked: Mask, solid: Mask) -> None:
    layers = min(len(marked), len(solid))
    if cells := int((marked[:layers] != solid[:layers]).sum()):
        raise error_of("field_of_other_buildings", file=file.path.name, cells=cells)


def _require_on_mesh(file: FieldFile, stored: StoredField, mesh: Mesh, may_be_lower: bool) -> None:
    name, levels = file.path.name, stored.values.shape[2]
    is_placed = np.allclose(stored.extent[:3], (mesh.x0, mesh.y0, mesh.cell), 0, _SAME_PLACE)
    has_levels = levels == mesh.levels.size or (may_be_lower and levels < mesh.levels.size)
    if not is_placed or stored.extent[3:] != mesh.size or not has_levels:
        raise error_of("field_of_other_grid", file=name)
    lowest, highest = stored.values.min(), stored.values.max()
    if not -1e5 < lowest <= highest < 1e5 or (file.kind != "w" and lowest < 0):
        raise error_of("field_impossible", file=name)
    if file.kind == "w":
        altitudes = np.add.outer(mesh.ground.T, mesh.levels[:levels])
        if (metres := np.abs(stored.values[..., 0] - altitudes).max()) > library.ALTITUDE_TOLERANCE:
            raise error_of("field_of_other_ground", file=name, metres=float(metres))


def _class_of(file: FieldFile, stored: StoredField) -> int:
    code = stored.header.text("akl") or file.case[0]
    if code not in map(str, range(1, len(CLASS_NAMES) + 1)):
        raise error_of("field_of_no_class", file=file.path.name)
    return int(code)


def _add_wind(found: _Library, key: FieldKey, file: FieldFile, stored: StoredField) -> None:
    wind, whole = np.ascontiguousarray(stored.wind), found.meshes[key.mesh]
    mesh = Mesh(whole.x0, whole.y0, whole.cell, whole.ground, whole.levels[: wind.shape[1]])
    found.meshes[key.mesh], found.files[key] = mesh, file
    found.programs.add(stored.header.text("prgm") or "")
    needed, flux = continuity_flux(mesh, wind), wind[FLUX, :, 1:, 1:]
    is_open = (flux != SOLID_MARK).all(axis=0)  # above a roof, AUSTAL starts its sum anew
    found.largest_flux[key] = float(np.abs(needed).max())
    u, v = wind[U, 1:, 1:].mean(axis=(1, 2)), wind[V, 1:, :, 1:].mean(axis=(1, 2))
    thickness = np.diff(mesh.levels)
    if is_open.any():
        divergence = np.abs(np.diff(flux - needed, axis=0)[:, is_open]).max(axis=1) / thickness
        speed = max(float(np.interp(10, mesh.layers, np.hypot(u, v))), 1e-3)
        largest = float(divergence.max()) * mesh.cell / speed
        found.divergence = max(found.divergence, (largest, file.path.name))
    if file.direction is not None and (key.mesh == 0 or mesh.levels[-1] >= _FREE_WIND):
        comes_from = np.degrees(np.arctan2(-u @ thickness, -v @ thickness))
        if not _USUAL_TURN[0] <= angle_between(file.direction, comes_from) <= _USUAL_TURN[1]:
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
    if divergence > _DIVERGENCE:
        what = message("audit_fields_diverge", value=divergence, file=name)
        yield (
            failed(what)
            if found.has_our_method and divergence > _IMPOSSIBLE_DIVERGENCE
            else doubted(what)
        )


def _austals_checks(found: _Library, hours: Hours, point: Point) -> Iterator[Finding]:
    series, base = hours.series, found.as_base_fields()
    classes = np.where(series.known("friction_velocity"), series["stability_class"], 0).astype(int)
    occurring = np.unique(classes[classes > 0]).tolist()
    if lacking := [code for code in occurring if len(base.directions.get(code, ())) < 2]:
        names = [CLASS_NAMES[code - 1] for code in lacking]
        yield failed(message("audit_classes_missing", names=names))
        return
    wind = series["anemometer_speed"] * downwind_vector(series["anemometer_from_direction"])
    winds = mixing.HourlyWinds(np.asarray(wind), classes, hours.site.hourly_anemometer_height)
    mixture = mixing.mix_hours(base, point, winds, mixing.austal_layer_weights)
    if mixture.weakest and mixture.weakest[0] < mixing.WEAKEST_BASE_WIND:
        speed, key = mixture.weakest
        name, shown = found.files[key].path.name, np.floor(100 * speed) / 100
        yield failed(message("audit_field_too_weak", file=name, speed=shown))
    size = mixture.factor_size
    if (
        times := series.times[(size < mixing.SMALLEST_FACTOR) | (size > mixing.LARGEST_FACTOR)]
    ).size:
        first = format_stamp(times[0])
        yield failed(message("factors_out_of_range", hours=times.size, first=first), times)
    elif (times := series.times[mixing.exceeds_flux(base, mixture)]).size:
        first = format_stamp(times[0])
        yield failed(message("flux_too_large", hours=times.size, first=first), times)


def _against_our_own(
    evidence: Evidence, found: _Library, hours: Hours, point: Point, is_current: bool
) -> Finding:
    """Each field against the mixture of ours that has the same wind at the anemometer."""
    flow = agreement.flow_of_library(evidence.project.folder)
    if (study := evidence.solved_flow(flow)) is None:
        return unchecked(message("audit_library_without_hours"))
    base, height = study.base, as_floats([hours.site.anemometer_height])
    base.prepare()
    index = finest_containing(found.meshes, point) or 0

    def at_anemometer(mesh: Mesh, wind: Field) -> Complex:
        weights = mixing.austal_layer_weights(None, mesh.levels, height)
        return np.asarray(weights @ layer_winds_at(mesh, wind, point))

    differences: list[tuple[float, str, int]] = []
    for code, directions in base.directions.items():
        ours = [
            at_anemometer(base.meshes[index], base[FieldKey(code, d, index)]) for d in directions
        ]
        for key in [key for key in found.files if (key.stability_class, key.mesh) == (code, index)]:
            theirs = at_anemometer(found.meshes[index], found[key])
            chosen, factors = weigh_neighbours(theirs, np.column_stack(ours))
            mixture = mixing.Mixture(np.array([code]), np.array(directions)[chosen], factors)
            for mesh in range(len(found.meshes)) if np.isfinite(factors).all() else ():
                other = key._replace(mesh=mesh)
                percent = _percent_apart(found[other], mixture.field(base, 0, mesh))
                differences.append((percent, found.files[other].path.name, code))
    if not differences:
        return unchecked(message("audit_library_without_hours"))
    percent, name, _ = max(differences)
    what = message("audit_library_difference", percent=percent, file=name, flow=flow)
    unstable = max((d[0] for d in differences if d[2] not in _STABLE_CLASSES), default=0)
    if (is_current and percent > _NOT_OURS) or (found.is_taldias and unstable > _IMPOSSIBLE):
        return failed(what)
    return doubted(what) if found.has_our_method and unstable > _NOTABLE else passed(what)


def _percent_apart(theirs: Field, ours: Field) -> float:
    """The RMS difference of the horizontal wind in the worst layer, over that layer's RMS speed."""
    layers = slice(1, min(theirs.shape[1], ours.shape[1]))
    ours = ours[:FLUX, layers]
    apart = theirs[:FLUX, layers] - ours
    squares = [np.einsum("ckji,ckji->k", values, values) for values in (apart, ours)]
    return float(100 * np.sqrt(squares[0] / np.maximum(squares[1], 1e-12)).max())
