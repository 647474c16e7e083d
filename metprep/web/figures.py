"""The jobs that draw the chosen hour: its profile, and its flow over the terrain."""

import base64

import numpy as np

from metprep.austal import project_flow
from metprep.core.flags import Flag
from metprep.core.rules import CLASS_NAMES
from metprep.layer.hours import Hours
from metprep.series.axis import Period, format_stamp
from metprep.tasks.options import levels_of
from metprep.web.choices import OF_THE_PROJECT
from metprep.web.job import Job
from metprep.web.problems import FieldError, errors_at
from metprep.web.project_files import require_terrain
from metprep.web.setup import Setup
from metprep.web.shapes import profile_shapes

_HOUR_VALUES = (
    "anemometer_speed",
    "anemometer_from_direction",
    "obukhov_length",
    "friction_velocity",
    "mixing_height",
)
# A figure is drawn about as wide as it is shown, so that its labels keep their size.
_NARROW_PAGE = 520  # px
_NARROW_SIZE = (3.5, 4.6)  # inches


def show_profile(job: Job) -> None:
    """Draw the profile of the chosen hour, and show the values that it rests on."""
    hours = Setup(job).run.hours
    row = _chosen_row(job, hours)
    series = hours.series
    turbulence = levels_of({}, hours.rules).turbulence
    html = job.wording.figures.profile(
        profile_shapes(hours.layer.take(np.array([row])), turbulence),
        time=format_stamp(series.times[row]),
        facts={name: float(series[name][row]) for name in _HOUR_VALUES},
        class_name=_class_name(hours, row),
        flags=[flag.name.lower() for flag in Flag if flag.name and series.flagged(flag)[row]],
        wind=hours.wind,
    )
    job.show("profile", html)


def show_map(job: Job) -> None:
    """Draw the flow for the hour's direction and class. It is solved once for all of them."""
    from metprep.tasks.figure import Subject, write_figure

    setup = Setup(job)
    chosen = job.values("direction", "height", "stability_class")
    project = setup.require_project()
    if not project.has_flow:
        raise FieldError("job", "bad_request")
    if project.has_terrain:
        require_terrain(project)
    hours = setup.run.hours
    time = None
    if job.values("day") and not chosen.keys() & {"direction", "stability_class"}:
        row = _chosen_row(job, hours)
        time = format_stamp(hours.series.times[row])
        chosen["direction"] = round(float(hours.series["anemometer_from_direction"][row]))
        chosen["stability_class"] = _class_name(hours, row) or None
    kind = job.values("figure").get("figure", "speed-up" if project.has_terrain else "buildings")
    subject = Subject(
        kind=kind,
        period=Period(None, None),
        time=None,
        variable="wind_speed",
        stability_class=chosen.get("stability_class"),
        highest_speed=None,
        levels=levels_of({}, hours.rules),
        language=job.wording.code,
        direction=chosen.get("direction"),
        height=chosen.get("height"),
    )
    request = setup.request
    progress = job.begin("flow")
    path = job.scratch / "figure.png"
    key = request, setup.values(*OF_THE_PROJECT), hours.site.scalars()
    with errors_at("map"):
        study = job.remembered(
            "study", key, lambda: project_flow.solve_flow(project, hours, project.flow, progress)
        )
        write_figure(request.in_project(project), subject, path, study=study, size=canvas_size(job))
    job.show("map", job.wording.figures.flow_map(data_url(path.read_bytes()), kind, time))


def canvas_size(job: Job) -> tuple[float, float] | None:
    """The size [inches] of a figure on a narrow page; None for its usual one."""
    return _NARROW_SIZE if job.values("width").get("width", _NARROW_PAGE) < _NARROW_PAGE else None


def data_url(image: bytes) -> str:
    """A PNG picture as a URL that holds its data."""
    return f"data:image/png;base64,{base64.b64encode(image).decode()}"


def _chosen_row(job: Job, hours: Hours) -> int:
    values = job.values("day", "hour")
    try:
        time = np.datetime64(f"{values['day']}T{values.get('hour', 0):02d}")
    except (KeyError, ValueError):
        raise FieldError("day", "day_needed") from None
    rows = np.flatnonzero(hours.series.times.astype("M8[h]") == time)
    if not rows.size:
        raise FieldError("day", "hour_absent")
    if not hours.series.known("friction_velocity")[rows[0]]:
        raise FieldError("day", "hour_invalid")
    return int(rows[0])


def _class_name(hours: Hours, row: int) -> str:
    code = hours.series["stability_class"][row]
    return "" if np.isnan(code) else CLASS_NAMES[int(code) - 1]
