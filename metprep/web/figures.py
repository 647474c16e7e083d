"""The jobs that draw: one hour's profile, and the map of the speed-up."""

import base64
from typing import Any

import numpy as np

from metprep.core.flags import Flag
from metprep.core.rules import CLASS_NAMES, DEFAULT_HEIGHTS
from metprep.grid.study import Study
from metprep.layer.fields import Levels
from metprep.series.axis import Period
from metprep.series.model import Series
from metprep.tasks.request import Request
from metprep.web.job import Job
from metprep.web.plan import require_terrain_files, run_in_project, whole_plan
from metprep.web.problems import FieldError, errors_at

_HOUR_VALUES = (
    "anemometer_speed",
    "anemometer_from_direction",
    "obukhov_length",
    "friction_velocity",
    "mixing_height",
)


def show_profile(job: Job) -> None:
    """Draw the profile of the chosen hour, and show the values that it rests on."""
    plan, values = whole_plan(job), job.values("day", "hour")
    if plan.project:
        run_in_project(job, plan, plan.project)
    request = plan.plain_request
    if "day" not in values:
        raise FieldError("day", "day_needed")
    time = f"{values['day']} {values.get('hour', 0):02d}:00"
    job.begin("profile")
    with errors_at("day"):
        image, hour = _draw(job, request, None, kind="profile", time=time)
    facts = {name: float(hour[name][0]) for name in _HOUR_VALUES}
    code = hour["stability_class"][0]
    class_name = "" if np.isnan(code) else CLASS_NAMES[int(code) - 1]
    flags = [flag.name.lower() for flag in Flag if flag.name and hour.flagged(flag)[0]]
    html = job.wording.results.profile(image, time, facts, class_name, flags, hour.attrs["wind"])
    job.show("profile", html)


def show_speed_up(job: Job) -> None:
    """Draw the map of the speed-up. The flow is solved once for all directions and heights."""
    from metprep.tasks.figure import terrain_study

    plan, values = whole_plan(job), job.values("direction", "height", "stability_class")
    if plan.project is None or not plan.project.has_terrain:
        raise FieldError("job", "bad_request")
    require_terrain_files(job, plan.project)
    request, progress = plan.request, job.begin("flow")
    with errors_at("map"):
        study = job.remembered("study", request, lambda: terrain_study(request, progress))
        image, hours = _draw(job, request, study, kind="speed-up", **values)
    job.show("map", job.wording.results.speed_up(image))
    job.show_notices("map-notices", (notice for notice in hours.notices if notice.step == "output"))


def _draw(job: Job, request: Request, study: Study | None, **chosen: Any) -> tuple[str, Series]:
    """A figure as an address that holds its data, and its hours."""
    from metprep.tasks.figure import Subject, write_figure

    class RememberedRequest(Request):
        def records(self) -> Series:
            return job.records(self.paths, self.options)

    usual: dict[str, Any] = {
        "period": Period(None, None),
        "time": None,
        "variable": "wind_speed",
        "stability_class": None,
        "highest_speed": None,
        "levels": Levels.checked(DEFAULT_HEIGHTS, None, request.model.rules),
        "language": job.wording.code,
    }
    path = job.scratch / "figure.png"
    hours = write_figure(RememberedRequest(*request), Subject(**usual | chosen), path, study=study)
    return f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}", hours
