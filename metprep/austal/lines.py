"""The lines that a project's input file needs, so that AUSTAL computes what metprep did."""

from collections.abc import Iterable
from math import isclose

from metprep.austal.grids import EXTENT_KEYS, MOST_AUSTAL_CELLS
from metprep.austal.plan import Plan
from metprep.austal.project import Project
from metprep.austal.record import Line
from metprep.austal.site import SAME_VALUE, ProjectRun, z0_in_austal
from metprep.core.notices import note, warn
from metprep.core.rules import DISPLACEMENT_PER_ROUGHNESS
from metprep.flow.mesh import Point
from metprep.formats.austal.amendments import Amendments, says, with_first_line_freed
from metprep.layer.hours import Hours
from metprep.stability.roughness import interpolate_in_roughness

_OF_AN_OPTION = "option"  # such a line is the user's word, though metprep writes it


def site_lines(project: Project, run: ProjectRun) -> list[Line]:
    """z0, d0 and ha. A line that gives AUSTAL the value already stays as it is written."""
    used, given = run.hours.site, run.given
    z0_source: str = run.roughness.source
    if z0_source == "project":  # the line stays ours, or stays the user's
        earlier = project.our_lines.get("z0")
        z0_source = earlier.made_from if earlier else _OF_AN_OPTION
    wanted = {
        "z0": (used.z0, z0_source),
        "d0": (used.d0, "z0" if given.d0 is None else _OF_AN_OPTION),
        "ha": (used.anemometer_height, _OF_AN_OPTION if given.anemometer_height else "input"),
    }
    lines = []
    for key, (value, made_from) in wanted.items():
        stated = project.entries.number(key)
        in_austal = z0_in_austal(project, stated) if key == "z0" and stated else stated
        is_right = in_austal is not None and isclose(in_austal, value, rel_tol=SAME_VALUE)
        text = project.entries.text(key) if is_right else f"{value:.6g}"
        lines.append(Line(key, str(text), made_from))
    return lines


def grid_lines(project: Project) -> list[Line]:
    """The lines that pin AUSTAL2000's own choice, since another AUSTAL may choose otherwise."""
    if not project.has_automatic_grids or project.layout.widest > MOST_AUSTAL_CELLS:
        return []
    keys = [*EXTENT_KEYS, "nz"] if project.buildings else list(EXTENT_KEYS)
    entries = project.layout.entries()
    return [Line(key, entries[key], "sources") for key in keys]


def level_lines(project: Project) -> list[Line]:
    """The line that pins the levels among buildings, where AUSTAL would take one."""
    if not project.buildings or "hh" in project.settings or not project.has_grids:
        return []
    levels = project.layout.entries()["hh"]
    if project.settings.is_nonstandard:
        return [Line("hh", levels, "buildings")]
    note("levels_automatic", levels=levels)
    return []


def ground_lines(project: Project, anemometer: Point | None) -> list[Line]:
    """The lines without which AUSTAL ignores the terrain, or stops for want of an anemometer."""
    lines = []
    if project.has_terrain and "gh" not in project.settings:
        lines.append(Line("gh", '"*"', _OF_AN_OPTION))
    if anemometer is not None and project.anemometer is None:
        lines += position_lines(anemometer)
    return lines


def position_lines(anemometer: Point) -> list[Line]:
    """`xa` and `ya`."""
    x, y = anemometer
    return [Line("xa", f"{x:z.10g}", "terrain"), Line("ya", f"{y:z.10g}", "terrain")]


def amendments_for(project: Project, needed: Iterable[Line]) -> Amendments:
    """What the file lacks of the needed lines. Those of ours that are not needed any more go."""
    entries = {line.key: line.value for line in needed}
    changes = Amendments.of(project.entries, entries)
    stale = [key for key in project.our_lines if key not in entries]
    return changes._replace(retired=changes.retired + stale)


def plan_lines(plan: Plan, project: Project, needed: list[Line], *, edit: bool) -> Amendments:
    """Record which lines are ours and, with `edit`, put them in. Return what the file lacked."""
    changes = amendments_for(project, needed)
    plan.record.lines = {
        line
        for line in needed
        if line.made_from != _OF_AN_OPTION and not says(project.settings, line.key, line.value)
    }
    if not edit:
        plan.record.lines |= set(project.our_lines.values())
        return changes
    content = project.file.read_bytes()
    amended = with_first_line_freed(changes.applied(content) if any(changes) else content)
    if amended != content:
        plan.put(project.file, amended, backup=True, becomes_ours=False)
    return changes


def warn_of_other_values(project: Project, run: ProjectRun) -> list[Line]:
    """For a run that edits nothing: warn where AUSTAL would take another site or grid.

    Returns the lines that would mend that.
    """
    used = run.hours.site
    wrong = []
    # What AUSTAL takes without a line. Its z0 then comes from a register that we do not have.
    defaults = {"d0": DISPLACEMENT_PER_ROUGHNESS * used.z0, "ha": _height_in_the_header(run.hours)}
    is_overruled = any(notice.code == "height_overruled" for notice in run.hours.series.notices)
    for line in site_lines(project, run):
        if says(project.entries, line.key, line.value):
            continue
        key, ours = line.key, float(f"{float(line.value):.4g}")
        theirs = project.entries.number(key)
        if theirs is None:
            default = defaults.get(key)
            if default is not None and isclose(ours, default, rel_tol=SAME_VALUE):
                continue
            warn("site_not_in_project", key=key, ours=ours, file=project.name)
        elif not (key == "ha" and is_overruled):
            warn("site_unlike_project", key=key, ours=ours, theirs=theirs, file=project.name)
        wrong.append(line._replace(value=f"{ours:g}"))
    grid = grid_lines(project)
    if not all(says(project.entries, line.key, line.value) for line in grid):
        wrong += grid
        if "dd" in project.entries:
            warn("grids_outdated", file=project.name)
    return wrong


def as_text(lines: Iterable[Line]) -> list[str]:
    """The lines as the file should have them."""
    return [f"{line.key} {line.value}" for line in lines]


def _height_in_the_header(hours: Hours) -> float | None:
    """The anemometer height [m] that AUSTAL finds in the series' file, which has one header."""
    listed = hours.series.known("effective_heights")
    if not listed.any():
        return None
    heights = hours.series["effective_heights"][listed][0]
    return float(interpolate_in_roughness(hours.site.z0, heights))
