"""The terrain: its section in the report's body, and the wind field's in the appendix."""

from collections.abc import Callable

from matplotlib.axes import Axes

from metprep.core.language import NO_VALUE, Language
from metprep.core.notices import restore_notice
from metprep.flow.mesh import Mesh
from metprep.grid.study import Study
from metprep.grid.terrain_numbers import SlopeNumbers, TerrainNumbers
from metprep.plot import terrain as plots
from metprep.report.audit_chapter import finding_sentences
from metprep.report.canvas import WIDTH, one_panel
from metprep.report.document import Block, Paragraph, Picture, Section, Table
from metprep.report.numbers import Numbers
from metprep.report.verdict import all_findings

_OF_THE_SLOPES = ("audit_too_steep", "audit_slopes_gentle", "audit_no_library")


def terrain_section(data: Numbers, study: Study | None, locale: Language) -> Section:
    """The slopes and what follows from them, the model, and the wind library in the folder."""
    terrain = data["terrain"]
    if terrain is None or study is None or not terrain["files"]:
        found = [f for f in all_findings(data) if f["code"] in _OF_THE_SLOPES]
        sentences = finding_sentences(found, locale) or [locale("terrain.flat")]
        return Section(locale("terrain.heading"), [Paragraph(" ".join(sentences))])
    meshes, marks = study.domain.meshes, _landmarks(study)
    blocks: list[Block] = [
        Paragraph(_slopes(terrain["slopes"], locale)),
        _picture("relief", lambda ax: plots.draw_relief(ax, meshes, marks, locale), study, locale),
        Paragraph(f"{_method(terrain, locale)} {library_text(data, locale)}"),
    ]
    return Section(locale("terrain.heading"), blocks)


def library_text(data: Numbers, locale: Language) -> str:
    """What the audit says of the wind library that AUSTAL will use."""
    found = [finding for finding in all_findings(data) if finding["topic"] == "library"]
    faults = [finding for finding in found if finding["status"] != "pass"]
    # If all pass, the last two say enough: AUSTAL's checks, and the difference from our fields.
    sentences = finding_sentences(faults or found[-2:], locale)
    files = data["audit"]["files"] if data["audit"] else []
    if any(file["role"] == "library" and file["sha256"] is None for file in files):
        sentences.insert(0, locale("plant.other_library"))
    return " ".join(sentences)


def wind_field_section(data: TerrainNumbers, study: Study, locale: Language) -> Section:
    """The grids and the base fields, with maps of the wind and of the anemometer's position."""
    meshes = study.domain.meshes
    snapshot = study.snapshot()
    marks = _landmarks(study)
    height = min(round(data["anemometer"]["ha"], 1), study.domain.top)
    blocks = [*_inputs(data, locale), *_flow(data, locale)]
    if data["files"]:
        drawings: dict[str, Callable[[Axes], None]] = {
            "speed_up": lambda ax: plots.draw_speed_up(ax, snapshot, height, marks, locale),
            "section": lambda ax: plots.draw_section(ax, snapshot, study.focus, locale),
        }
        if study.substitute:
            drawings["quality"] = lambda ax: plots.draw_quality(ax, meshes, marks, locale)
        blocks += [_picture(key, draw, study, locale) for key, draw in drawings.items()]
        blocks.append(Paragraph(f"{locale('terrain.rule_source')} {locale('terrain.limits')}"))
    return Section(locale("terrain.wind_field"), blocks)


def _landmarks(study: Study) -> plots.Landmarks:
    return plots.Landmarks(study.domain.sources, study.domain.anemometer, study.substitute)


def _picture(key: str, draw: Callable[[Axes], None], study: Study, locale: Language) -> Picture:
    inches = 2.8 if key == "section" else _map_height(study.domain.meshes[0])
    return Picture([one_panel(draw, height=inches)], locale(f"terrain.{key}_figure"))


def _map_height(mesh: Mesh) -> float:
    """Inches for a map with its labels and its legend."""
    nx, ny = mesh.size
    return min(0.8 * WIDTH * ny / nx, 2.9) + 0.9


def _slopes(found: SlopeNumbers, locale: Language) -> str:
    text = locale("terrain.slopes", **found)
    if found["terrain_counts"] is None:
        text += " " + locale("terrain.no_source")
    else:
        verdict = "counts" if found["terrain_counts"] else "does_not_count"
        text += f" {locale('terrain.heights', **found)} {locale(f'terrain.{verdict}')}"
    suffices = found["diagnostic_model_suffices"]
    return f"{text} {locale('terrain.diagnostic' if suffices else 'terrain.too_steep')}"


def _inputs(data: TerrainNumbers, locale: Language) -> list[Block]:
    files = [[file["name"], file["sha256"] or NO_VALUE] for file in data["files"]]
    grids = [
        [str(number), *(locale.number(grid[key]) for key in ("dd", "x0", "y0", "nx", "ny"))]
        for number, grid in enumerate(data["grids"], start=1)
    ]
    caption = locale("terrain.grids", layers=len(data["levels"]) - 1, top=data["levels"][-1])
    tables = [
        Table("wc", files, locale.words("terrain.file_columns"), locale("terrain.files")),
        Table("wrrrrr", grids, locale.words("terrain.grid_columns"), caption),
    ]
    return [table for table in tables if table.rows]


def _method(data: TerrainNumbers, locale: Language) -> str:
    text = locale("terrain.method")
    if data["flow"] == "jackson-hunt":
        text += " " + locale("terrain.method_jackson_hunt")
    return text


def _flow(data: TerrainNumbers, locale: Language) -> list[Block]:
    text = locale("terrain.mixing", fields=data["fields"], divergence=data["divergence"])
    objections = [restore_notice(stored) for stored in data["anemometer"]["objections"]]
    if objections:
        reasons = "; ".join(notice.text(locale.code) for notice in objections)
        text += " " + locale("terrain.stops", reasons=reasons)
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
