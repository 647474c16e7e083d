"""The chapter on the screening of stations."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from metprep.core.language import Language
from metprep.plot.style import BLUE, RED
from metprep.plot.wind_rose import draw_compass, label_rings, rings_up_to
from metprep.quality import wording
from metprep.quality.overview import ListedInput
from metprep.report.canvas import Margins, one_panel
from metprep.report.document import Block, Paragraph, Picture, Section, Table
from metprep.report.numbers import ScreeningNumbers
from metprep.report.provenance import checksum_table
from metprep.site.expectation import has_graded_part
from metprep.site.geography import COMPASS_SECTORS, SECTOR_CENTRES
from metprep.site.screening import Candidate, Screening

_ANGLES = np.radians(SECTOR_CENTRES)


def screening_section(
    found: ScreeningNumbers, locale: Language, listed: Sequence[ListedInput] = ()
) -> Section:
    """The candidates' roses and numbers, and their grades if something is expected.

    The inputs that are `listed` elsewhere in the document are not listed again.
    """

    def table(kinds: str, rows: list[list[str]], caption: str) -> Table:
        header = [cell.replace(" (", "\n(") for cell in rows[0]]  # units go below their names
        return Table(kinds, rows[1:], header, locale(f"screening.{caption}"))

    candidates = found["candidates"]
    period = {"first": found["first"], "last": found["last"], "z0": found["reference_z0"]}
    blocks: list[Block] = [
        Paragraph(locale("screening.summary", **period)),
        Paragraph(wording.conclusion_text(found, locale)),
        table("rwrrrrrrl", wording.station_table(found, locale), "stations"),
        _roses(found, locale),
        table("lwllrrrr", wording.feature_table(found, locale), "features"),
    ]
    if has_graded_part(found["expected"]):
        blocks.append(table("wllllr", wording.grade_table(found, locale), "grades"))
    blocks.append(
        table("w" + "r" * COMPASS_SECTORS, wording.frequency_table(found, locale), "frequencies")
    )
    if len(candidates) > 1:
        blocks.append(
            table("w" + "r" * len(candidates), wording.overlap_table(found, locale), "overlaps")
        )
    blocks.append(Paragraph(locale("screening.expert")))
    inputs = [item for item in found["inputs"] if item not in listed]
    if inputs:
        blocks.append(checksum_table(inputs, locale))
    return Section(locale("screening.heading"), blocks)


def _roses(found: Screening, locale: Language) -> Picture:
    """All on one scale, so that they can be compared by eye."""
    modelled, expected = found["expected_series"], found["expected"]
    climates = [*found["candidates"], *([modelled] if modelled else [])]
    largest = max(max(climate["sectors"]) for climate in climates)
    rings = rings_up_to(largest, 4)

    def panel(number: int, candidate: Candidate) -> str:
        def draw(ax: Axes) -> None:
            if modelled:
                _outline(ax, modelled["sectors"])
            elif expected:
                shaded = np.isin(SECTOR_CENTRES, expected["main_maximum"])
                _bars(ax, (rings[-1] * shaded).tolist(), 1, color=RED, alpha=0.18, linewidth=0)
            _bars(ax, candidate["sectors"], 0.8, color=BLUE, zorder=2)
            name = textwrap.shorten(f"{number}: {candidate['name']}", 32, placeholder="…")
            draw_compass(ax, rings, name, locale)
            ax.title.set_fontsize(8)
            # The labels stand in the emptiest quarter, clear of the bars and of the compass points.
            label_rings(ax, rings, candidate["minimum"] // 90 * 90 + 45, locale)

        margins = Margins(0.2, 0.22, 0.2, 0.42)
        return one_panel(draw, across=3, height=2.2, margins=margins, polar=True)

    panels = [panel(number, each) for number, each in enumerate(found["candidates"], start=1)]
    return Picture(panels, locale("screening.roses"), across=3)


def _bars(ax: Axes, shares: Sequence[float], width: float, **style: object) -> None:
    ax.bar(_ANGLES, shares, width * _ANGLES[1], **style)  # type: ignore[arg-type]


def _outline(ax: Axes, shares: Sequence[float]) -> None:
    edges = np.repeat(_ANGLES, 2) + np.tile([-0.5, 0.5], COMPASS_SECTORS) * _ANGLES[1]
    ax.fill(edges, np.repeat(shares, 2), fill=False, edgecolor=RED, linewidth=1.2, zorder=3)
