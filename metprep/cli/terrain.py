"""`metprep terrain`, and the rows on terrain in any command's summary."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from metprep.cli.console import Rows, Summary, json_text, progress_bar
from metprep.cli.help import with_examples
from metprep.cli.options import AsJson, Inputs, Shared, option, output_option
from metprep.tasks.options import (
    INPUT,
    MODEL_FOR_A_PERMIT,
    PROJECT,
    SITE,
    TERRAIN,
    Values,
    project_options_of,
    request_of,
)

if TYPE_CHECKING:
    from metprep.grid.building_numbers import BuildingNumbers
    from metprep.grid.terrain_numbers import TerrainNumbers
    from metprep.series.model import Series

# The notices which say that the run's z0, d0 or ha are not those of the project.
_OTHER_SITE = ("site_not_in_project", "site_unlike_project", "height_overruled")
_MOST_NAMED_FILES = 3
_VERDICTS = {
    True: "terrain counts",
    False: "terrain need not count",
    None: "whether terrain counts depends on the sources, and none is given",
}
_TREATMENTS = {
    "none": "no building is near enough to count",
    "roughness": "z0 and d0 would suffice for the buildings",
    "diagnostic": "the buildings count, and a diagnostic model may serve",
    "not_covered": "the buildings count, but no standard method is named",
}


@with_examples(
    "station.akterm --austal austal.txt",
    "station.akterm --austal austal.txt --terrain dgm.tif --flow jackson-hunt -o variant-b",
)
def terrain(
    inputs: Inputs,
    *,
    austal: Annotated[Path, option(None, "FILE", PROJECT["austal"].help, "--austal")],
    output: Annotated[
        Path | None, output_option("FOLDER", "Where to write; default the project's folder.")
    ] = None,
    as_json: AsJson = False,
    given: Annotated[Values, Shared(TERRAIN | SITE | INPUT | MODEL_FOR_A_PERMIT)],
) -> Summary:
    """Write AUSTAL's wind library for terrain and buildings.

    It also assesses the slopes and the buildings, and finds the substitute anemometer position.
    """
    from metprep.austal.library import write_library_of_records
    from metprep.austal.project import Project
    from metprep.cli import describe
    from metprep.formats.files.text import readable_size

    request = request_of(inputs, given)
    project = Project(project_options_of(austal, given))
    with progress_bar("terrain") as progress:
        study, numbers = write_library_of_records(
            project, request.records(), request.site, request.model, output, progress
        )
    hours = study.hours.with_site_by_hour()
    if as_json:
        return Summary(text=json_text(numbers))
    folder = (output or project.folder) / "lib"
    rows = [
        *describe.run_rows(hours),
        *terrain_rows(numbers, hours),
        ("output", f"{folder} ({readable_size(numbers['bytes'])})"),
    ]
    lines = numbers["missing_lines"]
    text = "\n".join([f"Add to {project.name}:", *lines]) if lines else ""
    return Summary(rows, text, notices=hours.notices)


def terrain_rows(numbers: "TerrainNumbers", hours: "Series") -> Rows:
    """The ground, the fields and the anemometer, for a summary."""
    given, found = numbers["anemometer"], numbers["substitute_position"]
    place = "xa {xa:z.10g}, ya {ya:z.10g}"
    ground, *slopes = _ground_rows(numbers) if numbers["files"] else [("ground", "flat")]
    buildings = numbers.get("buildings")  # an earlier release's record lacks it
    return [
        ground,
        *(("grid", "{nx} x {ny} cells of {dd:g} m".format(**grid)) for grid in numbers["grids"]),
        *slopes,
        *(_building_rows(buildings) if buildings else []),
        ("flow", "{flow}, {fields} fields, divergence {divergence:.0e}".format(**numbers)),
        ("classes", ", ".join(numbers["classes"])),
        ("position", f"{place.format(**given)}; {_austals_verdict(numbers, hours)}"),
        ("substitute", (place + "; quality {quality:.3f}").format(**found) if found else "none"),
    ]


def _building_rows(found: "BuildingNumbers") -> Rows:
    cells = "{solid_cells} solid cells with {faces} faces".format(**found)
    rows = [("buildings", f"{len(found['buildings'])}, as {cells}")]
    for treatment, words in _TREATMENTS.items():
        sources = enumerate(found["sources"], start=1)
        chosen = [str(n) for n, source in sources if source["treatment"] == treatment]
        if chosen:
            rows.append(("TA Luft", f"source {', '.join(chosen)}: {words} ({found['rule_is']})"))
    return rows


def _ground_rows(numbers: "TerrainNumbers") -> Rows:
    slopes = numbers["slopes"]
    files = [file["name"] for file in numbers["files"]]
    names = ", ".join(files) if len(files) <= _MOST_NAMED_FILES else f"{len(files)} files"
    verdict = _VERDICTS[slopes["terrain_counts"]]
    if slopes["source_height"] is not None:
        verdict += ": the ground differs by {height_difference:.0f} m from that at a source of "
        verdict += "{source_height:g} m"
    shares = (
        "{percent_above_1_in_20:.1f} % steeper than 1:20, {percent_above_1_in_5:.1f} % than 1:5"
    )
    return [
        ("ground", "{lowest:.0f} to {highest:.0f} m, from ".format(**slopes) + names),
        ("slopes", shares.format(**slopes)),
        ("TA Luft", verdict.format(**slopes)),
    ]


def _austals_verdict(numbers: "TerrainNumbers", hours: "Series") -> str:
    """What AUSTAL will make of the anemometer's position, as far as this run can tell."""
    if numbers["anemometer"]["objections"]:
        return "AUSTAL would stop"
    if any(notice.code == "source_deep_in_building" for notice in hours.notices):
        return "the fields pass AUSTAL's checks, but it would stop at a source in a building"
    if numbers["disagreements"]:
        return "AUSTAL's checks pass for these fields, but the project's files give it others"
    if any(notice.code in _OTHER_SITE for notice in hours.notices):
        return "AUSTAL's checks pass in every hour, but only for this run's z0, d0 and ha"
    return "AUSTAL's checks pass in every hour"
