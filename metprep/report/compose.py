"""From a series to the report's numbers, from those to its document, and into a file."""

import json
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from metprep import pipeline
from metprep.austal import lines
from metprep.austal.audit import agreement
from metprep.austal.audit.findings import Audit
from metprep.austal.library import describe_flow, run_over_terrain
from metprep.austal.project import Project, ProjectOptions
from metprep.austal.site import ProjectRun, run_at_project
from metprep.core.errors import MetprepError, one_line
from metprep.core.language import Language
from metprep.core.notices import record_notices
from metprep.core.rules import DEFAULT_RULES, DEFAULT_SEED, RULES_BY_DEFAULT, chosen_rules
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats.files.atomic import replacing, require_writable, suffix_of
from metprep.formats.land_cover.reading import LandCover
from metprep.grid import study as studies
from metprep.grid.domain import TerrainPaths, as_paths
from metprep.grid.terrain_numbers import numbers_of_study
from metprep.layer.calibration import Calibration
from metprep.layer.hours import Hours
from metprep.quality.overview import common_facts
from metprep.quality.records import ReportedHours
from metprep.report import layer_numbers, run_numbers, series_numbers
from metprep.report.document import Block, Document, Section, render_html, render_pdf
from metprep.report.numbers import Numbers, ScreeningNumbers
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series
from metprep.site.place import Site
from metprep.stability.energy_balance import KLUG_MANIER
from metprep.version import __version__

SUFFIXES = (".pdf", ".html", ".json")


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


def write(
    series: xr.Dataset,
    site: Site,
    path: str | os.PathLike[str],
    *,
    language: str = "en",
    title: str = "",
    project: str = "",
    author: str = "",
    signature: bool = False,
    representative: bool = False,
    rules: str = RULES_BY_DEFAULT,
    wind: str | None = None,
    seed: int = DEFAULT_SEED,
    spread: bool = True,
    stability: str = KLUG_MANIER,
    calibration: Calibration | None = None,
    austal: str | os.PathLike[str] | None = None,
    terrain: TerrainPaths = (),
    flow: str = DEFAULT_FLOW,
    crs: str | None = None,
) -> Numbers:
    """Write the QA report on a series: its origin, availability, checks, wind and boundary layer.

    Parameters
    ----------
    series
        The station's hours, as `metprep.read` returns them.
    site
        The site for which the boundary layer is derived.
    path
        The file to write. Its suffix names the format: .pdf, .html or .json.
    language
        "de" or "en".
    title, project, author
        Texts for the first page.
    signature
        Whether to add a block to sign.
    representative
        Whether to rank the calendar years, and to report on the representative one only.
    rules, wind, seed, spread, stability, calibration
        As in `metprep.hourly_parameters`.
    austal
        An `austal.txt`. It gives the site and the rules as in `metprep.project`, and adds a chapter
        on its terrain.
    terrain, flow, crs
        For that chapter, as in `metprep.grid.write_wind_library`.

    Returns
    -------
    dict
        The report's numbers, as its JSON has them. `verdict` is "pass", "warn" or "fail".

    Examples
    --------
    >>> import metprep
    >>> write(metprep.read("example.akterm"), Site(z0=0.2), "report.json")["verdict"]
    'pass'
    """
    edition = chosen_rules(rules) or DEFAULT_RULES
    model = pipeline.Model(edition, wind, seed, spread, representative, stability, calibration)
    cover = Cover(language, title, project, author, signature)
    if austal is None and (terrain or crs or flow != DEFAULT_FLOW):
        raise MetprepError("a chapter on terrain needs a grid", "name it with `austal=...`")
    plant = None
    if austal is not None:
        plant = Project(ProjectOptions(Path(austal), rules, crs, as_paths(terrain), flow))
    records = records_of(admit_dataset(series))
    return report_on_records(records, site, model, Path(path), cover, plant)[1]


def report_on_records(
    records: Series,
    site: Site,
    model: pipeline.Model,
    target: Path,
    cover: Cover,
    project: Project | None = None,
) -> tuple[Hours, Numbers]:
    """`write` for records that are read and checked already. It returns their hours too."""
    Language(cover.language)
    suffix, cover = suffix_of(target, SUFFIXES), cover.in_one_line()
    require_writable(target)

    def as_run(classified: pipeline.Classified, hours: Hours) -> tuple[pipeline.Model, str | None]:
        used = model._replace(rules=hours.rules, wind=hours.wind)
        return used, run_numbers.repeating_command(
            classified.series, site, used, cover._asdict(), target.name, project
        )

    if project is None:
        classified, hours = pipeline.run_pipeline(records, site, model)
        model, command = as_run(classified, hours)
        data, maps = report_numbers(classified, hours, site, model, cover, command), Maps()
    else:
        run, study = _run_and_compare(project, records, site, model)
        hours, (model, command) = run.hours, as_run(run.classified, run.hours)
        data, maps = project_numbers(project, run, study, model, cover, command)
    content = render_report(data, maps, suffix, cover)
    with replacing(target) as draft:
        draft.write_bytes(content)
    return hours, data


def project_numbers(
    project: Project,
    run: ProjectRun,
    study: studies.Study | None,
    model: pipeline.Model,
    cover: Cover,
    command: str | None,
) -> tuple[Numbers, Maps]:
    """The numbers of a run at a project, with its chapters on terrain and land cover."""
    stated = Site(z0=run.roughness.z0)
    data = report_numbers(run.classified, run.hours, stated, model, cover, command)
    if study is not None:
        objections = study.objections(study.anemometer)
        data["terrain"] = numbers_of_study(study, [n.stored(cover.language) for n in objections])
    if (survey := project.survey) is not None:
        data["roughness"] = survey.numbers
    return data, Maps(study, survey.land if survey else None)


def _run_and_compare(
    project: Project, records: Series, site: Site, model: pipeline.Model
) -> tuple[ProjectRun, studies.Study | None]:
    """The run, with warnings where AUSTAL would compute something else; and its flow, if any."""
    study = None
    with record_notices("output") as notices:
        if project.has_terrain:
            run = run_over_terrain(project, records, site, model)
            study = describe_flow(project, run)
            study.warn_of_objections(study.anemometer)
        else:
            run = run_at_project(project, records, site, model)
            agreement.warn_of_faults(project)
            lines.warn_of_other_values(project, run)
    hours = study.hours if study else run.hours
    return run._replace(hours=replace(hours, series=hours.series.with_notices(notices))), study


def report_numbers(
    classified: pipeline.Classified,
    hours: Hours,
    site: Site,
    model: pipeline.Model,
    cover: Cover,
    command: str | None,
) -> Numbers:
    """The numbers of a run, as yet without the chapters that only some reports have."""
    series, reported = classified.series, ReportedHours(classified.series)
    notices = [notice.stored(cover.language) for notice in hours.series.notices]
    return {
        **common_facts(reported, notices),
        "title": cover.title,
        "project": cover.project,
        "author": cover.author,
        "provenance": run_numbers.provenance_numbers(series, hours, model, command),
        "station": run_numbers.station_facts(series),
        "site": run_numbers.site_facts(hours, site),
        "availability": series_numbers.availability_numbers(hours.series, reported),
        "wind": series_numbers.wind_numbers(reported),
        "classes": series_numbers.class_numbers(reported),
        "precipitation": series_numbers.rain_numbers(series),
        "boundary_layer": layer_numbers.boundary_layer_numbers(hours),
        "representative_year": series_numbers.year_numbers(series, classified.ranking),
        "terrain": None,
        "roughness": None,
        "screening": None,
    }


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
    return (render_pdf if suffix == ".pdf" else render_html)(document())


def _document(data: Numbers, maps: Maps, locale: Language, signature: bool) -> Document:
    from metprep.report import front, provenance, screening, sections, terrain_chapter

    years, terrain, study = data["representative_year"], data["terrain"], maps.terrain
    land, screened, inputs = data["roughness"], data["screening"], data["provenance"]["inputs"]
    parts = [
        provenance.provenance_section(data, locale),
        sections.availability_section(data, locale),
        front.plausibility_section(data, locale),
        sections.wind_section(data, locale),
        sections.boundary_layer_section(data, locale),
        *(
            [sections.roughness_section(land, maps.land_cover, locale)]
            if land and maps.land_cover
            else []
        ),
        *([terrain_chapter.terrain_section(terrain, study, locale)] if terrain and study else []),
        *([screening.screening_section(screened, locale, inputs)] if screened else []),
        *([sections.year_section(years, locale)] if years else []),
        sections.method_section(data, locale),
    ]
    title = data["title"] or locale("cover.title")
    return _new_document(
        title, data["author"], front.cover_blocks(data, locale, signature), parts, locale
    )


def _new_document(
    title: str, author: str, cover: list[Block], sections: list[Section], locale: Language
) -> Document:
    return Document(
        language=locale.code,
        title=title,
        author=author,
        footer=f"metprep {__version__}",
        words={key: locale(f"word.{key}") for key in ("contents", "page", "of", "figure", "table")},
        cover=cover,
        sections=sections,
    )
