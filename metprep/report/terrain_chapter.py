"""The chapter on the terrain, the flow model and the anemometer's position."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes

from metprep.core.language import NO_VALUE, Language
from metprep.core.notices import Notice
from metprep.flow.mesh import Mesh
from metprep.grid.study import Study
from metprep.grid.terrain_numbers import SlopeNumbers, TerrainNumbers
from metprep.plot import terrain as plots
from metprep.report.canvas import WIDTH, one_panel
from metprep.report.document import Block, Paragraph, Picture, Section, Table


def terrain_section(data: TerrainNumbers, study: Study, locale: Language) -> Section:
    """The chapter: its text and tables from the numbers, and its maps from the study's fields."""
    meshes, snapshot = study.domain.meshes, study.snapshot()
    marks = plots.Landmarks(study.domain.sources, study.domain.anemometer, study.substitute)
    height = min(round(data["anemometer"]["ha"], 1), study.domain.top)

    def picture(key: str, draw: Callable[[Axes], None], inches: float | None = None) -> Picture:
        panel = one_panel(draw, 1, inches or _map_height(meshes[0]))
        return Picture([panel], locale(f"terrain.{key}_figure"))

    blocks: list[Block] = [
        *_slopes(data["slopes"], locale),
        picture("relief", lambda ax: plots.draw_relief(ax, meshes, marks, locale)),
        *_inputs(data, locale),
        *_flow(data, locale),
        picture("speed_up", lambda ax: plots.draw_speed_up(ax, snapshot, height, marks, locale)),
        picture("section", lambda ax: plots.draw_section(ax, snapshot, study.focus, locale), 2.8),
        *_anemometer(data, study.disagreements, locale),
    ]
    if study.substitute:
        blocks.append(picture("quality", lambda ax: plots.draw_quality(ax, meshes, marks, locale)))
    return Section(locale("terrain.heading"), [*blocks, Paragraph(locale("terrain.limits"))])


def terrain_cover_line(data: TerrainNumbers, locale: Language) -> str:
    """The model, and whatever a reviewer must not miss."""
    findings = {
        "cover_steep": not data["slopes"]["diagnostic_model_suffices"],
        "cover_stops": bool(data["anemometer"]["objections"]),
        "cover_disagrees": bool(data["disagreements"]),
    }
    found = [locale(f"terrain.{key}") for key, applies in findings.items() if applies]
    return "; ".join([locale(f"terrain.{data['flow']}"), *found])


def _map_height(mesh: Mesh) -> float:
    """Inches for a map with its labels and its legend."""
    return min(0.8 * WIDTH * mesh.size[1] / mesh.size[0], 3.3) + 1.0


def _slopes(found: SlopeNumbers, locale: Language) -> list[Block]:
    text = locale("terrain.slopes", **found)
    if found["terrain_counts"] is None:
        text += " " + locale("terrain.no_source")
    else:
        verdict = "counts" if found["terrain_counts"] else "does_not_count"
        text += f" {locale('terrain.heights', **found)} {locale(f'terrain.{verdict}')}"
    suffices = found["diagnostic_model_suffices"]
    return [
        Paragraph(text),
        Paragraph(locale("terrain.diagnostic"), style="pass")
        if suffices
        else Paragraph(locale("terrain.too_steep"), style="warn"),
        Paragraph(locale("terrain.rule_source"), style="note"),
    ]


def _inputs(data: TerrainNumbers, locale: Language) -> list[Block]:
    files = [[file["name"], file["sha256"] or NO_VALUE] for file in data["files"]]
    grids = [
        [str(number), *(locale.number(grid[key]) for key in ("dd", "x0", "y0", "nx", "ny"))]
        for number, grid in enumerate(data["grids"], start=1)
    ]
    caption = locale("terrain.grids", layers=len(data["levels"]) - 1, top=data["levels"][-1])
    return [
        Table("wc", files, locale.words("terrain.file_columns"), locale("terrain.files")),
        Table("wrrrrr", grids, locale.words("terrain.grid_columns"), caption),
    ]


def _flow(data: TerrainNumbers, locale: Language) -> list[Block]:
    text = locale("terrain.method")
    if any(len(found["directions"]) > 2 for found in data["classes"].values()):
        text += " " + locale("terrain.method_jackson_hunt")
    text += " " + locale("terrain.mixing", fields=data["fields"], divergence=data["divergence"])
    rows = [
        [
            name,
            str(found["hours"]),
            locale.number(found["speed"], 2),
            locale.number(100 * found["temperature_gradient"], 2),
            str(len(found["directions"])),
        ]
        for name, found in data["classes"].items()
    ]
    header = locale.words("terrain.class_columns")
    return [Paragraph(text), Table("wrrrr", rows, header, locale("terrain.classes"))]


def _anemometer(
    data: TerrainNumbers, disagreements: Sequence[Notice], locale: Language
) -> list[Block]:
    given, found = data["anemometer"], data["substitute_position"]
    place = "at_substitute" if given["is_substitute"] else "at_given"
    search = locale("terrain.substitute", **found) if found else locale("terrain.no_substitute")
    blocks: list[Block] = [Paragraph(f"{locale(f'terrain.{place}', **given)} {search}")]

    def with_reasons(key: str, notices: Sequence[Notice]) -> str:
        return locale(key, reasons="; ".join(notice.text(locale.code) for notice in notices))

    if objections := [Notice(item["code"], item["values"]) for item in given["objections"]]:
        blocks.append(Paragraph(with_reasons("terrain.stops", objections), style="fail"))
    elif disagreements:
        blocks.append(Paragraph(locale("terrain.runs_on_other_files", **given)))
    else:
        blocks.append(Paragraph(locale("terrain.runs", **given), style="pass"))
    if disagreements:
        blocks.append(Paragraph(with_reasons("terrain.disagrees", disagreements), style="warn"))
    return blocks
