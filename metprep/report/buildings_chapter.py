"""The appendix's section on buildings: whether they count, their solid cells, and their wakes."""

from metprep.core.language import Language
from metprep.flow.buildings import checks
from metprep.grid.building_numbers import BuildingNumbers
from metprep.grid.study import Study
from metprep.grid.terrain_numbers import TerrainNumbers
from metprep.plot.buildings import draw_buildings_map, draw_buildings_section
from metprep.plot.terrain import Landmarks
from metprep.report.canvas import one_panel
from metprep.report.document import Block, Paragraph, Picture, Section, Table

_MOST_ROWS = 40


def wakes_section(data: TerrainNumbers, study: Study, locale: Language) -> Section:
    """Text and tables from the numbers, and figures from one wind field."""
    found, domain, solids = data["buildings"], study.domain, study.base.solids
    plant = domain.plant
    snapshot = study.snapshot(with_buildings=True)
    assert found is not None
    assert plant is not None
    assert solids is not None
    marks = Landmarks(domain.sources, domain.anemometer, None)
    plan = one_panel(
        lambda ax: draw_buildings_map(ax, snapshot, plant, solids, marks, locale), height=4.6
    )
    cut = one_panel(
        lambda ax: draw_buildings_section(ax, snapshot, plant, solids, locale), height=2.9
    )
    blocks = [
        *_sources(found, locale),
        *_model(data, found, locale),
        Picture([plan], locale("buildings.map_figure")),
        Picture([cut], locale("buildings.section_figure")),
        _anemometer(data, locale),
        Paragraph(locale("buildings.limits")),
    ]
    return Section(locale("plant.details"), blocks)


def _sources(found: BuildingNumbers, locale: Language) -> list[Block]:
    rule = Paragraph(locale(f"buildings.rule_{found['rule_is'].replace('-', '_')}"), style="note")
    sources = found["sources"]
    if not sources:
        return [Paragraph(locale("buildings.no_source"))]
    rows = [
        [
            str(number),
            locale.number(source["height"]),
            locale.number(source["building_height"]),
            locale(f"buildings.treatment_{source['treatment']}"),
        ]
        for number, source in enumerate(sources, start=1)
    ]
    header = locale.words("buildings.source_columns")
    blocks: list[Block] = [Table("lrrw", rows, header, locale("buildings.sources")), rule]
    for key, style in (("percent_in_solid_cells", "warn"), ("stops_austal", "fail")):
        numbers = [n for n, source in enumerate(sources, start=1) if dict(source)[key]]
        if numbers:
            blocks.append(Paragraph(locale(f"buildings.{key}", numbers=numbers), style=style))
    return blocks


def _model(data: TerrainNumbers, found: BuildingNumbers, locale: Language) -> list[Block]:
    grids, top = data["grids"], data["levels"][found["finest_layers"]]
    text = [
        locale("buildings.method", fields=data["fields"]),
        locale("buildings.finest", top=top, **grids[0], **found),
    ]
    if len(grids) > 1:
        text.append(locale("buildings.coarser", cells=[locale.number(g["dd"]) for g in grids[1:]]))
    if found["turbulence_on_second_grid"]:
        text.append(locale("buildings.second_grid"))
    numbered = list(enumerate(found["buildings"], start=1))
    caption = locale("buildings.table")
    if len(numbered) > _MOST_ROWS:
        caption = locale("buildings.table_in_part", shown=_MOST_ROWS, count=len(numbered))
        numbered = sorted(numbered, key=lambda pair: pair[1]["percent_solid"])[:_MOST_ROWS]
    rows = [
        [
            str(number),
            *(locale.number(value) for value in (building["x"], building["y"], building["height"])),
            locale.number(building["percent_on_finest_grid"], 0),
            locale.number(building["percent_solid"], 0),
        ]
        for number, building in numbered
    ]
    header = locale.words("buildings.building_columns")
    blocks: list[Block] = [Paragraph(" ".join(text)), Table("wrrrrr", rows, header, caption)]
    least = 100 * checks.LEAST_RESOLVED
    if any(building["percent_solid"] < least for building in found["buildings"]):
        blocks.append(Paragraph(locale("buildings.unresolved"), style="warn"))
    return blocks


def _anemometer(data: TerrainNumbers, locale: Language) -> Paragraph:
    if data["anemometer"]["percent_disturbed"] > 100 * checks.LARGEST_DISTURBANCE:
        return Paragraph(locale("buildings.in_wake", **data["anemometer"]), style="warn")
    key = "clear_of_wakes" if data["anemometer"]["percent_disturbed"] else "undisturbed"
    return Paragraph(locale(f"buildings.{key}", **data["anemometer"]), style="pass")
