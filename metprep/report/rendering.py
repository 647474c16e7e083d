"""From numbers to a document, and from that to PDF, HTML, JSON or a zip of its parts.

The chapters are imported only when a document is made. They need Matplotlib, and JSON does not.
"""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.austal.audit.findings import Audit
from metprep.core.errors import one_line
from metprep.core.language import Language
from metprep.formats.files.atomic import replacing, suffix_of
from metprep.formats.land_cover.reading import LandCover
from metprep.grid import study as studies
from metprep.grid.cold_air.drainage import Drainage
from metprep.report.document import Block, Document, Section, render_html, render_parts, render_pdf
from metprep.report.numbers import Numbers, ScreeningNumbers
from metprep.version import __version__

SUFFIXES = (".pdf", ".html", ".json", ".zip")
_LONGEST_TEXT = 300  # characters, of a text on the cover


class Cover(NamedTuple):
    """The language, and what the user puts on the first page."""

    language: str = "en"
    title: str = ""
    project: str = ""
    author: str = ""
    signature: bool = False

    def in_one_line(self) -> "Cover":
        """The same, with each text cut to one line that fits the page."""
        return self._replace(
            title=one_line(self.title or "", _LONGEST_TEXT),
            project=one_line(self.project or "", _LONGEST_TEXT),
            author=one_line(self.author or "", _LONGEST_TEXT),
        )


class Maps(NamedTuple):
    """What the chapters' maps are drawn from, since the numbers do not hold it."""

    terrain: studies.Study | None = None
    land_cover: LandCover | None = None
    drainage: Drainage | None = None


def render_report(data: Numbers, maps: Maps, suffix: str, cover: Cover) -> bytes:
    """The report in the format that a suffix names."""
    locale = Language(cover.language)

    def document() -> Document:
        from metprep.report.front import cover_blocks

        return _new_document(
            locale,
            title=data["title"] or locale("cover.title"),
            author=data["author"],
            sections=_body(data, maps, locale),
            appendix=_appendix(data, maps, locale),
            cover=cover_blocks(data, locale, signature=cover.signature),
        )

    return _in_format(data, document, suffix)


def write_screening(data: ScreeningNumbers, target: Path, locale: Language) -> None:
    """Write the chapter on a screening as a document of its own."""

    def document() -> Document:
        from metprep.report import provenance, screening_chapter

        chapter = screening_chapter.screening_section(data, locale)
        chapter.blocks.extend(provenance.notice_table(data["notices"], locale))
        return _new_document(locale, title=locale("cover.title"), sections=[chapter])

    _write(data, document, target)


def write_audit(found: Audit, target: Path, locale: Language) -> None:
    """Write an audit as a document of its own."""

    def document() -> Document:
        from metprep.report.audit_chapter import audit_cover, audit_sections

        return _new_document(
            locale,
            title=locale("audit.title"),
            cover=audit_cover(found, locale),
            sections=audit_sections(found, locale),
        )

    _write(found, document, target)


def _write(data: object, document: Callable[[], Document], target: Path) -> None:
    content = _in_format(data, document, suffix_of(target, SUFFIXES))
    with replacing(target) as draft:
        draft.write_bytes(content)


def _in_format(data: object, document: Callable[[], Document], suffix: str) -> bytes:
    """JSON holds the data, and any other format the document that is made of them."""
    if suffix == ".json":
        # A user's option may be a NumPy number.
        return json.dumps(data, indent=1, allow_nan=False, default=np.generic.item).encode()
    renderers = {".pdf": render_pdf, ".html": render_html, ".zip": render_parts}
    return renderers[suffix](document())


def _body(data: Numbers, maps: Maps, locale: Language) -> list[Section]:
    from metprep.report import body, terrain_chapter

    sections = [
        body.place_section(data, locale),
        body.period_section(data, locale),
        body.wind_section(data, locale),
        body.roughness_section(data, maps.land_cover, locale),
        body.anemometer_section(data, locale),
        terrain_chapter.terrain_section(data, maps.terrain, locale),
    ]
    if data["audit"]:  # only a report on a project has one
        sections += [body.buildings_section(data, locale), body.cold_air_section(data, locale)]
    return [*sections, body.files_section(data, locale)]


def _appendix(data: Numbers, maps: Maps, locale: Language) -> list[Section]:
    from metprep.report import appendix, provenance, screening_chapter, terrain_chapter
    from metprep.report.buildings_chapter import wakes_section
    from metprep.report.cold_air_chapter import drainage_section

    sections = [
        appendix.checks_section(data, locale),
        appendix.availability_section(data, locale),
        appendix.climate_section(data, locale),
        appendix.boundary_layer_section(data, locale),
    ]
    if data["representative_year"]:
        sections.append(appendix.year_section(data["representative_year"], locale))
    if data["screening"]:
        listed = data["provenance"]["inputs"]
        sections.append(screening_chapter.screening_section(data["screening"], locale, listed))
    if data["roughness"]:
        sections.append(appendix.land_cover_section(data["roughness"], locale))
    if data["terrain"] and maps.terrain:
        sections.append(terrain_chapter.wind_field_section(data["terrain"], maps.terrain, locale))
        if data["terrain"]["buildings"]:
            sections.append(wakes_section(data["terrain"], maps.terrain, locale))
    if data["cold_air"] and data["cold_air"]["screening"]:
        sections.append(drainage_section(data["cold_air"]["screening"], maps.drainage, locale))
    return [
        *sections,
        provenance.provenance_section(data, locale),
        appendix.method_section(data, locale),
    ]


def _new_document(
    locale: Language,
    *,
    title: str,
    sections: Sequence[Section],
    author: str = "",
    cover: Sequence[Block] = (),
    appendix: Sequence[Section] = (),
) -> Document:
    words = ("contents", "appendix", "page", "of", "figure", "table")
    return Document(
        language=locale.code,
        title=title,
        author=author,
        footer=f"metprep {__version__}",
        words={key: locale(f"word.{key}") for key in words},
        cover=list(cover),
        sections=list(sections),
        appendix=list(appendix),
    )
