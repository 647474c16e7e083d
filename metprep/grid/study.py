"""The wind of a series over a domain: its base fields, its anemometer, and AUSTAL's checks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from metprep import pipeline, stability
from metprep.core.arrays import Array, Complex, Mask, as_floats
from metprep.core.errors import look_up_choice
from metprep.core.messages import error_of
from metprep.core.notices import Notice, note, record_notices, unspoken_notices, warn
from metprep.core.rules import CLASS_NAMES
from metprep.flow import mixing, position, slopes
from metprep.flow.base_fields import BaseFields, solve_base_fields
from metprep.flow.buildings import checks
from metprep.flow.buildings.fields import BuildingFields
from metprep.flow.inflow import Inflow, downwind_vector
from metprep.flow.mesh import Point, blend_grounds, finest_containing
from metprep.flow.models import FLOWS
from metprep.flow.views import Snapshot
from metprep.formats.files.scratch import Scratch
from metprep.formats.options import Progress
from metprep.grid.building_numbers import BuildingNumbers, numbers_of_buildings, warn_of_buildings
from metprep.grid.domain import Domain
from metprep.grid.geometry import length_distortion
from metprep.layer.hours import Hours
from metprep.series.axis import format_stamp
from metprep.series.model import Series
from metprep.site.place import Site
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE

_NEUTRAL = 3  # class III/1
_STABLE = (1, 2)  # classes I and II
_SECTOR = 30  # degrees
_LARGEST_DISTORTION = 2  # per cent, of lengths on the map


@dataclass(frozen=True, eq=False)
class Study:
    """A series' hours on a domain, with their base fields and the checks of ground and buildings.

    The library, the 3D fields, the figures and the report are all made of it.
    """

    domain: Domain
    hours: Hours
    flow: str  # the name of the flow model
    assessment: slopes.SlopeAssessment
    base: BaseFields
    substitute: position.Substitute | None
    disagreements: Sequence[Notice] = ()  # how the project's `zg` files and library differ
    buildings: BuildingNumbers | None = None

    @property
    def anemometer(self) -> Point:
        """The given position, or else the substitute."""
        if self.domain.anemometer is not None:
            return self.domain.anemometer
        if self.substitute is None:
            raise error_of("no_anemometer_position")
        return self.substitute.position

    def with_notices(self, notices: Sequence[Notice]) -> "Study":
        """The same, with more notices in its hours."""
        return replace(self, hours=self.hours.with_notices(notices))

    def winds(self, north: float = 0.0) -> mixing.HourlyWinds:
        """The hours along the mesh's axes. True north lies `north` [rad] clockwise of its y axis.

        AUSTAL ignores that angle, so its checks do too.
        """
        series = self.hours.series
        direction = series["anemometer_from_direction"] + np.degrees(north)
        return mixing.HourlyWinds(
            np.asarray(series["anemometer_speed"] * downwind_vector(direction)),
            np.where(_valid_hours(series), series["stability_class"], 0).astype(np.int64),
            self.hours.site.hourly_anemometer_height,
        )

    def objections(self, point: Point) -> list[Notice]:
        """Why AUSTAL would stop with its anemometer there; nothing if it would run."""
        with unspoken_notices() as found:
            self.warn_of_objections(point)
        return found

    def warn_of_objections(self, point: Point) -> None:
        """Apply AUSTAL's checks to every field and every hour."""
        x, y = point
        if not self.domain.meshes[0].contains(point):
            warn("anemometer_outside", x=x, y=y)
            return
        mixture = mixing.mix_hours(self.base, point, self.winds(), mixing.austal_layer_weights)
        warn_of_weak_wind(mixture)
        size = mixture.factor_size
        unfit = (size < mixing.SMALLEST_FACTOR) | (size > mixing.LARGEST_FACTOR)
        if unfit.any():
            warn("factors_out_of_range", hours=unfit.sum(), first=self.first_stamp(unfit))
        fast = mixing.exceeds_flux(self.base, mixture)
        if fast.any():
            warn("flux_too_large", hours=fast.sum(), first=self.first_stamp(fast))

    def warn_of_a_wake(self) -> float:
        """Say if the buildings disturb the anemometer, and return by what share of its wind."""
        point = self.anemometer
        if not isinstance(self.base, BuildingFields) or not self.domain.meshes[-1].contains(point):
            return 0.0
        height = self.hours.site.anemometer_height
        share, key = checks.disturbance_at(self.base, point, height)
        if share > checks.LARGEST_DISTURBANCE:
            name = CLASS_NAMES[key.stability_class - 1]
            warn("anemometer_in_wake", percent=100 * share, name=name, direction=key.direction)
        return share

    def snapshot(
        self,
        code: int | None = None,
        direction: float | None = None,
        *,
        with_buildings: bool = False,
    ) -> Snapshot:
        """The wind of one class from one direction [degrees], for figures.

        The default class is III/1 or else the commonest, and the default direction its commonest.
        """
        series = self.hours.series
        classes = self.winds().stability_class
        if code is None:
            commonest = 1 + int(np.bincount(classes)[1:].argmax())
            code = _NEUTRAL if _NEUTRAL in self.base.inflows else commonest
        if code not in self.base.inflows:
            raise error_of("class_not_in_series", name=CLASS_NAMES[code - 1])
        if direction is None:
            sectors = np.round(series["anemometer_from_direction"][classes == code] / _SECTOR)
            counts = np.bincount(sectors.astype(int) % (360 // _SECTOR))
            direction = float(_SECTOR * counts.argmax() or 360)
        return Snapshot.of(self.base if with_buildings else self.base.undisturbed, code, direction)

    @property
    def focus(self) -> Point:
        """Where a section runs through: the first source, or else the finest mesh's summit."""
        mesh = self.domain.meshes[-1]
        j, i = np.unravel_index(mesh.ground.argmax(), mesh.ground.shape)
        places = [*(source.point for source in self.domain.sources), (mesh.x[i], mesh.y[j])]
        x, y = next(filter(self.domain.meshes[0].contains, places))
        return float(x), float(y)

    def first_stamp(self, hours: Mask) -> str:
        """The stamp of the first of some hours."""
        return format_stamp(self.hours.series.times[hours.argmax()])


def study_records(
    records: Series,
    site: Site,
    model: pipeline.Model,
    domain: Domain,
    flow: str,
    progress: Progress | None = None,
) -> Study:
    """The pipeline at the domain's latitude, and then the flow model."""
    require_steady_wind(model)
    hours = pipeline.run_pipeline(records, site, model, domain.latitude).hours
    return study_hours(hours, domain, flow, progress)


def require_steady_wind(model: pipeline.Model) -> None:
    """Refuse a wind model that cannot drive a flow model."""
    if model.chosen_wind == BEST_ESTIMATE:
        raise error_of("flow_needs_steady_wind", wind=BEST_ESTIMATE)


def study_hours(hours: Hours, domain: Domain, flow: str, progress: Progress | None) -> Study:
    """The flow model, for hours that belong to the domain's site."""
    look_up_choice(FLOWS, flow, "flow model")
    # Among buildings, the finest mesh ends low.
    index = finest_containing(domain.meshes, domain.anemometer) if domain.anemometer else None
    highest = float(hours.site.hourly_anemometer_height.max())
    top = float(domain.meshes[index or 0].levels[-1])
    if highest > top:
        raise error_of("anemometer_above_top", height=highest, top=top)
    with record_notices("output") as more:
        _warn_of_a_source_outside(domain)
        _warn_of_a_distorted_map(domain)
        buildings = _check_buildings(domain, hours.rules)
        assessment = slopes.assess_slopes(domain.meshes, domain.sources)
        # The flow over the ground is found first, and up to the same top on all meshes.
        tall = blend_grounds(domain.grounds)
        inflows = class_inflows(hours, mean_speeds(hours.series))
        base = solve_base_fields(tall, inflows, flow, new_store=Scratch, progress=progress)
        if domain.has_terrain:
            _tell_of_the_terrain(assessment, base)
    substitute = position.find_substitute(base, hours.site.anemometer_height, domain.plant)
    if domain.plant is not None:
        base = BuildingFields(base, domain.meshes, domain.modelled_solids, Scratch())
    study = Study(
        domain=domain,
        hours=hours,
        flow=flow,
        assessment=assessment,
        base=base,
        substitute=substitute,
        buildings=buildings,
    )
    return study.with_notices([*domain.notices, *more])


def warn_of_weak_wind(mixture: mixing.Mixture) -> bool:
    """Say, and return, whether the anemometer's air hardly moves in one of the base fields."""
    if mixture.weakest is None or mixture.weakest.speed >= mixing.WEAKEST_BASE_WIND:
        return False
    speed, key = mixture.weakest
    shown = np.floor(speed * 100) / 100  # rounded down, or it could read as the limit itself
    name = CLASS_NAMES[key.stability_class - 1]
    warn("base_wind_too_weak", speed=shown, name=name, direction=key.direction)
    return True


def split_progress(progress: Progress | None, first: float) -> tuple[Progress, Progress]:
    """The progress of solving, which is the share `first` of all the work, and of the rest."""
    tell = progress or (lambda share: None)
    return lambda share: tell(first * share), lambda share: tell(first + (1 - first) * share)


def _check_buildings(domain: Domain, rules: str) -> BuildingNumbers | None:
    """Refuse buildings that the model cannot take, and warn of those that it takes badly."""
    if domain.plant is None:
        return None
    for solids in domain.modelled_solids.values():
        checks.require_solvable(solids, is_finest=solids.mesh is domain.meshes[-1])
    found = numbers_of_buildings(domain, domain.plant, rules)
    warn_of_buildings(found, domain.meshes[-1].cell)
    return found


def _tell_of_the_terrain(found: slopes.SlopeAssessment, base: BaseFields) -> None:
    """Say what follows from the slopes by TA Luft, and where the model is untested."""
    if found.share_steep > 0:
        warn("slopes_too_steep", percent=max(round(100 * found.share_steep, 1), 0.1))
    if found.counts is False:
        note("terrain_does_not_count")
    stable = [CLASS_NAMES[code - 1] for code in base.inflows if code in _STABLE]
    if stable:
        note("stable_classes_not_validated", names=stable)


def class_inflows(hours: Hours, by_class: dict[int, float]) -> dict[int, Inflow]:
    """For some classes, the flat profile of a speed [m/s] at the anemometer and the table's L."""
    site = hours.site
    codes, speeds = as_floats(list(by_class)), as_floats(list(by_class.values()))
    classes = hours.layer._replace(
        speed=speeds,
        direction=np.full(codes.size, 270.0),
        stability_class=codes,
        obukhov_length=stability.obukhov_length(codes, site.z0, hours.rules),
        mixing_height=np.full(codes.size, np.nan),
        has_own_mixing_height=np.zeros(codes.size, bool),
        anemometer_height=np.full(codes.size, site.anemometer_height),
    )

    @cache
    def profiles(heights: tuple[float, ...]) -> Complex:
        profile = classes.fitted(heights, hours.wind)
        if np.isnan(profile.friction_velocity).any():
            raise error_of("no_profile_for_classes", wind=hours.wind)
        return np.asarray(profile.u + 1j * profile.v)

    def inflow(row: int) -> Inflow:
        def wind_at(heights: Array) -> Complex:
            return np.asarray(profiles(tuple(heights.tolist()))[row])

        return Inflow(
            stability_class=int(codes[row]),
            speed=float(speeds[row]),
            anemometer_height=site.anemometer_height,
            z0=site.z0,
            d0=site.d0,
            wind_at=wind_at,
        )

    return {int(code): inflow(row) for row, code in enumerate(codes)}


def mean_speeds(series: Series) -> dict[int, float]:
    """The mean speed [m/s] at the anemometer, for each class that occurs."""
    valid = _valid_hours(series)
    if not valid.any():
        raise error_of("flow_needs_valid_hour")
    classes, speeds = series["stability_class"][valid], series["anemometer_speed"][valid]
    return {int(code): float(speeds[classes == code].mean()) for code in np.unique(classes)}


def _valid_hours(series: Series) -> Mask:
    return series.known("friction_velocity") & series.known("stability_class")


def _warn_of_a_source_outside(domain: Domain) -> None:
    outside = [source for source in domain.sources if not domain.meshes[0].contains(source.point)]
    if outside:
        warn("source_outside_grid", x=outside[0].x, y=outside[0].y)


def _warn_of_a_distorted_map(domain: Domain) -> None:
    """The flow model takes metres on the map for metres on the ground."""
    if domain.frame.crs is not None:
        percent = 100 * length_distortion(domain.grid(0))
        if percent > _LARGEST_DISTORTION:
            warn("map_distorts_lengths", crs=domain.grid(0).projection.name, percent=percent)
