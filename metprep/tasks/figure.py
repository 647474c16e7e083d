"""From station files to one figure."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metprep import pipeline, plot
from metprep.austal.project_flow import describe_flow, run_over_terrain
from metprep.core.errors import look_up_choice
from metprep.core.language import Language
from metprep.core.messages import error_of
from metprep.core.variables import within_limits
from metprep.flow.views import Snapshot
from metprep.formats.files.atomic import replacing
from metprep.formats.options import Progress
from metprep.grid import study as studies
from metprep.layer.fields import Levels, with_fields
from metprep.plot import terrain as maps
from metprep.plot.buildings import draw_buildings_map, draw_buildings_section
from metprep.plot.style import DRAWING_LOCK, save_figure
from metprep.plot.wind_rose import rose_of
from metprep.series.axis import Period
from metprep.series.model import Series
from metprep.stability.obukhov import class_code
from metprep.tasks.request import Request

# Width and height [inches], by the kind of figure.
_SIZES = {"rose": (6.4, 5.2), "profile": (6.4, 6.8), "hodograph": (6.4, 5.2), "section": (9, 4.5)}
_TERRAIN_SIZES = {
    "relief": (7.5, 6.2),
    "speed-up": (8, 6.2),
    "terrain-section": (9, 4.5),
    "anemometer": (8, 6.2),
    "buildings": (8, 6.8),
    "buildings-section": (9, 4.5),
}


class Subject(NamedTuple):
    """What a figure shows. The fields are the options of `metprep plot`."""

    kind: str
    period: Period
    time: str | None
    variable: str
    stability_class: str | None
    highest_speed: float | None
    levels: Levels
    language: str
    direction: float | None = None
    height: float | None = None


def write_figure(
    request: Request,
    subject: Subject,
    output: Path,
    progress: Progress | None = None,
    study: studies.Study | None = None,
    size: tuple[float, float] | None = None,
) -> Series:
    """Draw a figure of any kind, and return its hours. `size` is in inches.

    For several figures of one terrain, pass the `study` that `terrain_study` gives.
    """
    suffix = request.check_output(output, (".png", ".svg", ".pdf"))
    kind = subject.kind
    usual_size = look_up_choice(_SIZES | _TERRAIN_SIZES, kind, "kind of figure")
    _check_terrain_options(request, subject)
    if subject.time is not None and kind in ("rose", "section"):
        raise error_of("figure_takes_no_time", kind=kind)
    if subject.time is None and kind in ("profile", "hodograph"):
        raise error_of("figure_needs_time", kind=kind)
    draw: Callable[..., object]
    if kind in _TERRAIN_SIZES:
        study = study or terrain_study(request, progress)
        series = study.hours.series
        draw = partial(_draw_terrain, study, subject)
    else:
        series, draw = _hours_and_drawing(request, subject)
    with DRAWING_LOCK:
        canvas = Figure(size or usual_size, layout="constrained")
        draw(ax=canvas.add_subplot())
        with replacing(output) as draft:
            save_figure(canvas, draft, suffix[1:])
    return series


def terrain_study(request: Request, progress: Progress | None = None) -> studies.Study:
    """Solve the flow over the terrain of the request's project."""
    project = request.project
    if project is None:
        raise error_of("figure_needs_project")
    run = run_over_terrain(project, request.records(), request.site, request.model)
    return describe_flow(project, run, progress)


def _check_terrain_options(request: Request, subject: Subject) -> None:
    kind = subject.kind
    if kind not in _TERRAIN_SIZES:
        options = request.project.options if request.project else None
        names_terrain = options is not None and bool(options.terrain or options.flow)
        if names_terrain or (subject.direction, subject.height) != (None, None):
            raise error_of("figure_shows_no_terrain", kind=kind, kinds=list(_TERRAIN_SIZES))
    elif subject.time is not None or subject.period != Period(None, None):
        raise error_of("figure_of_base_fields", kind=kind)
    within_limits(
        "anemometer_from_direction", subject.direction, "the direction [degrees]", "direction"
    )


def _draw_terrain(study: studies.Study, subject: Subject, ax: Axes) -> None:
    locale = Language(subject.language)
    domain = study.domain
    marks = maps.Landmarks(domain.sources, domain.anemometer, study.substitute)
    code = None if subject.stability_class is None else class_code(subject.stability_class)
    height = subject.height
    top = float(domain.meshes[-1].levels[-1]) if subject.kind == "buildings" else domain.top
    if height is None:
        height = round(study.hours.site.anemometer_height, 1)
    elif not 0 < height <= top:
        raise error_of("figure_height", top=top)
    if not domain.has_terrain and not subject.kind.startswith("buildings"):
        raise error_of("figure_needs_terrain", kind=subject.kind)
    if subject.kind == "relief":
        maps.draw_relief(ax, domain.meshes, marks, locale)
    elif subject.kind == "anemometer":
        maps.draw_quality(ax, domain.meshes, marks, locale)
    elif subject.kind.startswith("buildings"):
        snapshot = study.snapshot(code, subject.direction, with_buildings=True)
        _draw_buildings(study, snapshot, subject, marks, ax)
    elif subject.kind == "speed-up":
        maps.draw_speed_up(ax, study.snapshot(code, subject.direction), height, marks, locale)
    else:
        maps.draw_section(ax, study.snapshot(code, subject.direction), study.focus, locale)


def _draw_buildings(
    study: studies.Study, snapshot: Snapshot, subject: Subject, marks: maps.Landmarks, ax: Axes
) -> None:
    plant, solids = study.domain.plant, study.base.solids
    locale = Language(subject.language)
    if plant is None or solids is None:
        raise error_of("figure_needs_buildings", kind=subject.kind)
    if subject.kind == "buildings":
        draw_buildings_map(ax, snapshot, plant, solids, marks, locale, subject.height)
    else:
        draw_buildings_section(ax, snapshot, plant, solids, locale)


def _hours_and_drawing(request: Request, subject: Subject) -> tuple[Series, Callable[..., object]]:
    """The figure's hours, and what draws them on `ax`. Other threads can draw meanwhile."""
    language = subject.language
    if subject.kind == "rose":
        if request.project is None:  # the rose alone needs no site
            classified = pipeline.classify_records(request.records(), request.site, request.model)
        else:
            classified = request.run().classified
        series = classified.series.take(subject.period.rows(classified.series.times))
        return series, partial(
            rose_of, series, subject.stability_class, subject.highest_speed, Language(language)
        )
    hours = request.run().hours
    period = subject.period if subject.time is None else Period(subject.time, subject.time)
    rows = period.rows(hours.series.times)
    series = hours.series.take(rows)
    if subject.kind == "section":
        fields = with_fields(hours, subject.levels).isel(time=rows)
        return series, partial(plot.section, fields, subject.variable, language=language)
    if series.times.size > 1:
        raise error_of("figure_time_is_a_day", time=subject.time)
    draw = plot.profile if subject.kind == "profile" else plot.hodograph
    return series, partial(draw, hours.dataset().isel(time=rows), language=language)
