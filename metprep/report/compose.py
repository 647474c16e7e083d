"""The report on a series or a project: the run that it describes, and all its numbers."""

import os
from dataclasses import replace
from pathlib import Path

import xarray as xr

from metprep import pipeline
from metprep.austal import lines
from metprep.austal.audit import agreement, start
from metprep.austal.audit.evidence import Evidence, Original
from metprep.austal.audit.findings import Audit, doubted
from metprep.austal.audit.run import since_report
from metprep.austal.audit.verdict import audit_of
from metprep.austal.cold_air import ColdAir
from metprep.austal.project import Project, ProjectOptions
from metprep.austal.project_flow import run_over_terrain, solve_flow
from metprep.austal.roughness import Survey
from metprep.austal.site import ProjectRun, run_at_project
from metprep.core.language import Language
from metprep.core.messages import error_of, message
from metprep.core.notices import Notice, record_notices, tell_again, unspoken_notices
from metprep.core.rules import DEFAULT_RULES, DEFAULT_SEED, RULES_BY_DEFAULT, chosen_rules
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats.files.atomic import replacing, require_writable, suffix_of
from metprep.formats.files.source import Paths, as_paths
from metprep.formats.land_cover.reading import Classes
from metprep.grid import study as studies
from metprep.grid.terrain_numbers import numbers_of_study
from metprep.layer.calibration import Calibration
from metprep.layer.hours import Hours
from metprep.quality.overview import common_facts
from metprep.quality.records import ReportedHours
from metprep.report import layer_numbers, run_numbers, series_numbers, verdict
from metprep.report.numbers import Numbers
from metprep.report.rendering import SUFFIXES, Cover, Maps, render_report
from metprep.report.run_numbers import Commands
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series
from metprep.site.place import Site
from metprep.stability.energy_balance import KLUG_MANIER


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
    terrain: Paths = (),
    flow: str = DEFAULT_FLOW,
    crs: str | None = None,
    terrain_crs: str | None = None,
    land_cover: Paths | None = None,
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
    model = pipeline.Model(
        rules=chosen_rules(rules) or DEFAULT_RULES,
        wind=wind,
        seed=seed,
        spread=spread,
        representative=representative,
        stability=stability,
        calibration=calibration,
    )
    cover = Cover(language, title=title, project=project, author=author, signature=signature)
    if austal is None and (terrain or crs or flow != DEFAULT_FLOW):
        raise error_of("report_terrain_without_project")
    if austal is None and (land_cover or classes):
        raise error_of("report_land_cover_without_project")
    austal_project = None
    if austal is not None:
        options = ProjectOptions(
            Path(austal),
            rules=rules,
            crs=crs,
            terrain=as_paths(terrain),
            flow=flow,
            land_cover=land_cover,
            classes=classes,
            terrain_crs=terrain_crs,
        )
        austal_project = Project(options)
    records = records_of(admit_dataset(series))
    _, numbers = report_on_records(records, site, model, Path(path), cover, austal_project)
    return numbers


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
    Language(cover.language)  # refuses an unknown one
    suffix = suffix_of(target, SUFFIXES)
    cover = cover.in_one_line()
    require_writable(target)

    run: pipeline.Run | ProjectRun
    study = None
    if project is None:
        run = pipeline.run_pipeline(records, site, model)
    else:
        run, study = _run_and_compare(project, records, site, model)
    model = model._replace(rules=run.hours.rules, wind=run.hours.wind)
    commands = run_numbers.report_commands(
        run.classified.series, site, model, cover._asdict(), target.name, project
    )
    if project is not None and isinstance(run, ProjectRun):
        original = Original.of(records, run, model)
        data, maps = project_numbers(
            project,
            original,
            study=study,
            audit=_audit_beside_run(project, original, study, cover.language),
            cold_air=ColdAir.unscreened(project),
            cover=cover,
            commands=commands,
        )
    else:
        data = _report_numbers(run, site, model, cover, commands)
        data["roughness"] = survey.numbers if survey else None
        maps = Maps(land_cover=survey.land if survey else None)
    content = render_report(data, maps, suffix, cover)
    with replacing(target) as draft:
        draft.write_bytes(content)
    return run.hours, data


def project_numbers(
    project: Project,
    original: Original,
    *,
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
    survey = project.survey
    if survey is not None:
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
    return run._replace(hours=hours.with_notices(notices)), study


def _audit_beside_run(
    project: Project, original: Original, study: studies.Study | None, language: str
) -> Audit:
    """The folder as it is, with the report's records as the source of its series."""
    evidence = Evidence(project.as_it_stands(), lambda _: original, mapped_as=project)
    if study is not None and not study.disagreements:
        evidence.study = study
    if evidence.series_paths or evidence.named("az") or evidence.named("as"):
        return audit_of(evidence, language, left_out=[since_report])
    # A report may well be made before the series is.
    lacking = doubted(message("audit_weather_to_come")).stored("start", language)
    return audit_of(
        evidence, language, left_out=[since_report, start.weather_file], further=[lacking]
    )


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
            hours.series, cover.language, has_project=isinstance(run, ProjectRun)
        ),
        "audit": None,
        "cold_air": None,
    }
    data["verdict"] = verdict.overall_verdict(data)
    return data
