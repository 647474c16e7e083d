"""From numbers to a document, and from that to PDF, HTML, JSON or a zip of its parts."""

import json
from collections.abc import Callable
from dataclasses import replace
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


class Cover(NamedTuple):
    """The language, and what the user puts on the first page."""

    language: str = "en"
    title: str = ""
    project: str = ""
    author: str = ""
    signature: bool = False

    def in_one_line(self) -> "Cover":
        """The same, with each text as one line of at most 300 characters."""
        title, project, author = (one_line(text or "", 300) for text in self[1:4])
        return self._replace(title=title, project=project, author=author)


class Maps(NamedTuple):
    """What the chapters' maps are drawn from, since the numbers do not hold it."""

    terrain: studies.Study | None = None
    land_cover: LandCover | None = None
    drainage: Drainage | None = None


def render_report(data: Numbers, maps: Maps, suffix: str, cover: Cover) -> bytes:
    """The report in the format that a suffix names."""
    locale = Language(cover.language)
    return _in_format(data, lambda: _document(data, maps, locale, cover.signature), suffix)


def write_screening(data: ScreeningNumbers, target: Path, locale: Language) -> None:
    """Write the chapter on a screening as a document of its own."""

    def document() -> Document:
        from metprep.report import provenance, screening

        chapter = screening.screening_section(data, locale)
        chapter.blocks.extend(provenance.notice_table(data["notices"], locale))
        return _new_document(locale("cover.title"), "", [], [chapter], locale)

    content = _in_format(data, document, suffix_of(target, SUFFIXES))
    with replacing(target) as draft:
        draft.write_bytes(content)


def write_audit(found: Audit, target: Path, locale: Language) -> None:
    """Write an audit as a document of its own."""

    def document() -> Document:
        from metprep.report.audit_chapter import audit_cover, audit_sections

        cover, sections = audit_cover(found, locale), audit_sections(found, locale)
        return _new_document(locale("audit.title"), "", cover, sections, locale)

    content = _in_format(found, document, suffix_of(target, SUFFIXES))
    with replacing(target) as draft:
        draft.write_bytes(content)


def _in_format(data: object, document: Callable[[], Document], suffix: str) -> bytes:
    if suffix == ".json":
        # A user's option may be a NumPy number.
        return json.dumps(data, indent=1, allow_nan=False, default=np.generic.item).encode()
    renderers = {".pdf": render_pdf, ".html": render_html, ".zip": render_parts}
    return renderers[suffix](document())


def _document(data: Numbers, maps: Maps, locale: Language, signature: bool) -> Document:
    from metprep.report import appendix, body, front, provenance, screening, terrain_chapter
    from metprep.report.buildings_chapter import buildings_section
    from metprep.report.cold_air_chapter import cold_air_section

    sections = [
        body.place_section(data, locale),
        body.period_section(data, locale),
        body.wind_section(data, locale),
        body.roughness_section(data, maps.land_cover, locale),
        body.anemometer_section(data, locale),
        terrain_chapter.terrain_section(data, maps.terrain, locale),
    ]
    if data["audit"]:
        sections += [body.buildings_section(data, locale), body.cold_air_section(data, locale)]
    sections.append(body.files_section(data, locale))
    details = [
        appendix.checks_section(data, locale),
        appendix.availability_section(data, locale),
        appendix.climate_section(data, locale),
        appendix.boundary_layer_section(data, locale),
    ]
    if data["representative_year"]:
        details.append(appendix.year_section(data["representative_year"], locale))
    if data["screening"]:
        inputs = data["provenance"]["inputs"]
        details.append(screening.screening_section(data["screening"], locale, inputs))
    if data["roughness"]:
        details.append(appendix.land_cover_section(data["roughness"], locale))
    if data["terrain"] and maps.terrain:
        details.append(terrain_chapter.wind_field_section(data["terrain"], maps.terrain, locale))
        if data["terrain"]["buildings"]:
            found = buildings_section(data["terrain"], maps.terrain, locale)
            details.append(replace(found, heading=locale("plant.details")))
    if data["cold_air"] and data["cold_air"]["screening"]:
        found = cold_air_section(data["cold_air"], maps.drainage, locale)
        details.append(replace(found, heading=locale("plant.cold_air_details")))
    details += [provenance.provenance_section(data, locale), appendix.method_section(data, locale)]
    title, cover = (
        data["title"] or locale("cover.title"),
        front.cover_blocks(data, locale, signature),
    )
    return replace(_new_document(title, data["author"], cover, sections, locale), appendix=details)


def _new_document(
    title: str, author: str, cover: list[Block], sections: list[Section], locale: Language
) -> Document:
    words = ("contents", "appendix", "page", "of", "figure", "table")
    return Document(
        language=locale.code,
        title=title,
        author=author,
        footer=f"metprep {__version__}",
        words={key: locale(f"word.{key}") for key in words},
        cover=cover,
        sections=sections,
        appendix=[],
    )
