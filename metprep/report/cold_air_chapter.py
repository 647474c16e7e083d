"""The appendix's section on cold-air drainage."""

from collections.abc import Callable

from matplotlib.axes import Axes

from metprep.core.language import Language
from metprep.grid.cold_air import wording
from metprep.grid.cold_air.drainage import Drainage
from metprep.grid.cold_air.numbers import AirAtSource, ColdAirNumbers, NightsNumbers
from metprep.plot import cold_air as plots
from metprep.report.canvas import WIDTH, one_panel
from metprep.report.document import Block, Paragraph, Picture, Section, Table

_MOST_TABLES = 4  # of sources by hour


def drainage_section(found: ColdAirNumbers, drainage: Drainage | None, locale: Language) -> Section:
    """The screening's method, its result for each source, and its maps."""
    blocks = [
        *_method(found, locale),
        *_sources(found["sources"], locale),
        *(_maps(drainage, locale) if drainage else []),
        *(_nights(found["nights"], locale) if found["nights"] else []),
        Paragraph(locale("cold_air.limits")),
    ]
    return Section(locale("plant.cold_air_details"), blocks)


def _method(found: ColdAirNumbers, locale: Language) -> list[Block]:
    cover, cut_sides = found["domain"]["land_cover"], found["domain"]["cut_sides"]
    sentences = [
        locale("cold_air.method", hours=found["hours"]),
        locale("cold_air.domain_is", domain=wording.domain_text(found, locale)),
        locale("cold_air.land_cover", **cover) if cover else locale("cold_air.open_land"),
    ]
    if not cut_sides:
        return [Paragraph(" ".join([*sentences, locale("cold_air.holds_catchment")]))]
    warning = locale("cold_air.catchment_cut", sides=cut_sides)
    return [Paragraph(" ".join(sentences)), Paragraph(warning, "warn")]


def _sources(sources: list[AirAtSource], locale: Language) -> list[Block]:
    numbered = list(enumerate(sources, start=1))
    blocks: list[Block] = [
        Paragraph(wording.verdict_text(number, source, locale)) for number, source in numbered
    ]
    blocks.append(Paragraph(locale("cold_air.rule"), "note"))
    if len(numbered) > _MOST_TABLES:
        blocks.append(Paragraph(locale("cold_air.more_sources", count=_MOST_TABLES), "note"))
        numbered.sort(key=lambda entry: _height_per_depth(entry[1]))
    for number, source in numbered[:_MOST_TABLES]:
        header, *rows = wording.hourly_table(source, locale)
        caption = locale("cold_air.hour_table", number=number, **source)
        blocks.append(Table("rrrrrrw", rows, header, caption + "."))
    return blocks


def _height_per_depth(source: AirAtSource) -> float:
    return source["height"] / max(0.1, *(hour["depth"] for hour in source["hours"]))


def _maps(drainage: Drainage, locale: Language) -> list[Block]:
    def panel(
        draw: Callable[[Axes, Drainage, int, Language], None],
        hour: int,
        view: plots.View,
        across: int,
    ) -> str:
        west, east, south, north = view
        inches = min((WIDTH / across - 1.3) * (north - south) / (east - west), 3.6) + 0.7
        return one_panel(lambda ax: draw(ax, drainage, hour, locale), across=across, height=inches)

    near, whole = plots.view_of_sources(drainage), plots.view_of_domain(drainage)
    early_and_late = [panel(plots.draw_depth, hour, near, 2) for hour in (1, drainage.hours)]
    streams = panel(plots.draw_flux, drainage.hours, whole, 1)
    return [
        Picture(early_and_late, locale("cold_air.near_figure"), across=2),
        Picture([streams], locale("cold_air.domain_figure")),
    ]


def _nights(nights: NightsNumbers, locale: Language) -> list[Block]:
    classes = nights["classes"]
    sentences = [wording.nights_text(name, found, locale) for name, found in classes.items()]
    header, *rows = wording.sector_table(classes, locale)
    return [
        Paragraph(" ".join([locale("cold_air.classes"), *sentences])),
        Table("w" + "r" * (len(header) - 1), rows, header, locale("cold_air.sector_table") + "."),
    ]
