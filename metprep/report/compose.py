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
from metprep.austal.audit import agreement, start
from metprep.austal.audit.evidence import Evidence, Original
from metprep.austal.audit.findings import Audit, doubted
from metprep.austal.audit.verdict import audit_of
from metprep.austal.cold_air import ColdAir
from metprep.austal.library import run_over_terrain, solve_flow
from metprep.austal.project import Project, ProjectOptions
from metprep.austal.roughness import Survey
from metprep.austal.site import ProjectRun, run_at_project
from metprep.core.errors import one_line
from metprep.core.language import Language
from metprep.core.messages import error_of, message
from metprep.core.notices import Notice, record_notices, tell_again, unspoken_notices
from metprep.core.rules import DEFAULT_RULES, DEFAULT_SEED, RULES_BY_DEFAULT, chosen_rules
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats.files.atomic import replacing, require_writable, suffix_of
from metprep.formats.land_cover.reading import Classes, LandCover, MapPaths
from metprep.grid import study as studies
from metprep.grid.cold_air.drainage import Drainage
from metprep.grid.domain import TerrainPaths, as_paths
from metprep.grid.terrain_numbers import numbers_of_study
from metprep.layer.calibration import Calibration
from metprep.layer.hours import Hours
from metprep.quality.overview import common_facts
from metprep.quality.records import ReportedHours
from metprep.report import layer_numbers, run_numbers, series_numbers, verdict
from metprep.report.document import Block, Document, Section, render_html, render_pdf
from metprep.report.numbers import Numbers, ScreeningNumbers
from metprep.report.parts import render_parts
from metprep.report.run_numbers import Commands
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series
from metprep.site.place import Site
from metprep.stability.energy_balance import KLUG_MANIER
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
    terrain_crs: str | None = None,
    land_cover: MapPaths | None = None,
    classes: Classes | None = None,
) -> Numbers:
    """Write the QA report on a series: its origin, availability, checks, wind and boundary layer.

    Parameters
    ----------
    series
        The station's hours, as `metprep.read` returns them.
    site
        The site for which the boundary layer is derived.
    path
        The file to write. Its suffix names the format: .pdf, .html or .json; or .zip for
        the figures, tables and sentences as single files.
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
        An `austal.txt`. It gives the site and the rules as in `metprep.project`, and adds its
        terrain and the audit of its folder.
    terrain, flow, crs, terrain_crs
        For that project, as in `metprep.grid.write_wind_library`.
    land_cover, classes
        For that project, as in `metprep.site_roughness`. The map gives z0, or is compared with it.

    Returns
    -------
    dict
        The report's numbers, as its JSON has them. `verdict` is "pass", "warn" or "fail", for the
        series and any project together.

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
        raise error_of("report_terrain_without_project")
    if austal is None and (land_cover or classes):
        raise error_of("report_land_cover_without_project")
    plant = None
    if austal is not None:
        options = ProjectOptions(Path(austal), rules, crs, as_paths(terrain), flow)
        plant = Project(
            options._replace(terrain_crs=terrain_crs, land_cover=land_cover, classes=classes)
        )
    records = records_of(admit_dataset(series))
    return report_on_records(records, site, model, Path(path), cover, plant)[1]


def report_on_records(
    records: Series,
    site: Site,
    model: pipeline.Model,
    target: Path,
    cover: Cover,
    project: Project | None = None,
    survey: Survey | None = None,
) -> tuple[Hours, Numbers]:
    """`write` for records that are read and checked already. It returns their hours too.

    A `survey` of the land cover serves only without a project, which has its own.
    """
    Language(cover.language)
    suffix, cover = suffix_of(target, SUFFIXES), cover.in_one_line()
    require_writable(target)

    def as_run(run: pipeline.Run | ProjectRun) -> tuple[pipeline.Model, Commands]:
        used = model._replace(rules=run.hours.rules, wind=run.hours.wind)
        return used, run_numbers.report_commands(
            run.classified.series, site, used, cover._asdict(), target.name, project
        )

    if project is None:
        plain = pipeline.run_pipeline(records, site, model)
        hours, (model, commands) = plain.hours, as_run(plain)
        data, maps = _report_numbers(plain, site, model, cover, commands), Maps()
        if survey is not None:
            data["roughness"], maps = survey.numbers, Maps(land_cover=survey.land)
    else:
        run, study = _run_and_compare(project, records, site, model)
        hours, (model, commands) = run.hours, as_run(run)
        original = Original.of(records, run, model)
        audit = _audit_beside_run(project, original, study, cover.language)
        cold_air = ColdAir.unscreened(project)
        data, maps = project_numbers(project, original, study, cold_air, audit, cover, commands)
    content = render_report(data, maps, suffix, cover)
    with replacing(target) as draft:
        draft.write_bytes(content)
    return hours, data


def project_numbers(
    project: Project,
    original: Original,
    study: studies.Study | None,
    cold_air: ColdAir,
    audit: Audit,
    cover: Cover,
    commands: Commands,
) -> tuple[Numbers, Maps]:
    """The numbers of a run at a project, with its audit, its terrain and its land cover."""
    run, language = original.run, cover.language
    stated = Site(z0=run.roughness.z0)
    data = _report_numbers(run, stated, original.model, cover, commands)
    comments = "\n".join(data["provenance"]["comments"])
    position = original.site_position(project)
    data["location"] = run_numbers.location_numbers(original.station, comments, position)
    further: list[Notice] = []
    if study is not None:
        objections = study.objections(study.anemometer)
        data["terrain"] = numbers_of_study(study, [n.stored(language) for n in objections])
        further = [*objections, *study.disagreements]
    if (survey := project.survey) is not None:
        data["roughness"] = survey.numbers
    data["cold_air"] = cold_air.numbers
    verdict.add_audit(data, audit, further, language)
    return data, Maps(study, survey.land if survey else None, cold_air.drainage)


def _run_and_compare(
    project: Project, records: Series, site: Site, model: pipeline.Model
) -> tuple[ProjectRun, studies.Study | None]:
    """The run, with warnings where AUSTAL would compute something else; and its flow, if any."""
    study = None
    with record_notices("output") as notices:
        if project.has_flow:
            run = run_over_terrain(project, records, site, model)
        else:
            run = run_at_project(project, records, site, model)
        agreement.warn_of_faults(project)
        lines.warn_of_other_values(project, run)
        if project.has_flow:
            with unspoken_notices() as found:
                agreement.warn_of_other_files(project, run.hours)
            # Another program's library is no fault. The audit compares its fields with ours.
            found = [notice for notice in found if notice.code != "library_of_another_program"]
            tell_again(found)
            study = replace(solve_flow(project, run.hours, project.flow, None), disagreements=found)
            study.warn_of_objections(study.anemometer)
            study.warn_of_a_wake()
    hours = study.hours if study else run.hours
    return run._replace(hours=replace(hours, series=hours.series.with_notices(notices))), study


def _audit_beside_run(
    project: Project, original: Original, study: studies.Study | None, language: str
) -> Audit:
    """The folder as it is, with the report's records as the source of its series."""
    evidence = Evidence(project.as_it_stands(), lambda _: original, mapped_as=project)
    if study is not None and not study.disagreements:
        evidence.study = study
    if evidence.series_paths or evidence.named("az") or evidence.named("as"):
        return audit_of(evidence, language)
    # A report may well be made before the series is.
    lacking = doubted(message("audit_weather_to_come")).stored("start", language)
    return audit_of(evidence, language, left_out=[start.weather_file], further=[lacking])


def _report_numbers(
    run: pipeline.Run | ProjectRun,
    site: Site,
    model: pipeline.Model,
    cover: Cover,
    commands: Commands,
) -> Numbers:
    """The numbers of a run, as yet without the chapters that only some reports have."""
    series, hours = run.classified.series, run.hours
    reported = ReportedHours(series)
    facts = common_facts(reported, [n.stored(cover.language) for n in hours.series.notices])
    comments = str(series.attrs.get("comments", ""))
    data: Numbers = {
        **facts,
        "title": cover.title,
        "project": cover.project,
        "author": cover.author,
        "provenance": run_numbers.provenance_numbers(series, hours, model, commands),
        "station": run_numbers.station_facts(series),
        "site": run_numbers.site_facts(hours, site),
        "availability": series_numbers.availability_numbers(hours.series, reported),
        "wind": series_numbers.wind_numbers(reported),
        "classes": series_numbers.class_numbers(reported),
        "precipitation": series_numbers.rain_numbers(series),
        "boundary_layer": layer_numbers.boundary_layer_numbers(hours),
        "representative_year": series_numbers.year_numbers(series, run.classified.ranking),
        "terrain": None,
        "roughness": None,
        "screening": None,
        "location": run_numbers.location_numbers(reported.station, comments, None),
        "series_verdict": facts["verdict"],
        "findings": verdict.findings_of_run(
            hours.series, cover.language, isinstance(run, ProjectRun)
        ),
        "audit": None,
        "cold_air": None,
    }
    data["verdict"] = verdict.overall_verdict(data)
    return data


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
