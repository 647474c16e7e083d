"""From a project's folder, whoever made it, to its findings. Nothing in the folder changes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from metprep import pipeline
from metprep.austal.audit.evidence import Evidence, Original
from metprep.austal.audit.findings import Audit
from metprep.austal.audit.verdict import audit_of
from metprep.austal.project import Project, ProjectOptions, no_project_error
from metprep.austal.site import run_at_project
from metprep.core.errors import MetprepError
from metprep.core.language import Language
from metprep.core.messages import error_of
from metprep.core.notices import unspoken_notices
from metprep.core.rules import chosen_rules
from metprep.formats.austal.library import FOLDER
from metprep.formats.files.atomic import require_writable, suffix_of
from metprep.formats.files.source import LARGEST_INPUT, Paths, as_paths, open_file, sha256_of
from metprep.formats.land_cover.reading import Classes
from metprep.formats.options import REPRESENTATIVE, ReadOptions
from metprep.series.axis import austal_axis, calendar_fields, exceeds_a_year
from metprep.series.model import Series
from metprep.site.place import Site
from metprep.tasks.last_run import EarlierRun
from metprep.tasks.project_update import REPORT
from metprep.tasks.request import PathLike, Request
from metprep.tasks.weather import DOWNLOADS, Search, WeatherInputs, find_weather


def audit(
    folder: PathLike,
    *inputs: PathLike,
    terrain: Paths = (),
    terrain_crs: str | None = None,
    land_cover: Paths | None = None,
    classes: Classes | None = None,
    crs: str | None = None,
    rules: str | None = None,
    language: str = "en",
    output: PathLike | None = None,
    **reading: Any,
) -> Audit:
    r"""Judge an AUSTAL project of any program. This only reads, and does not go online.

    Parameters
    ----------
    folder
        The folder of `austal.txt` or `austal2000.txt`, or that file.
    *inputs
        The station's files that the series should come from. By default they are those that
        metprep made it from, the AKTerm of `az`, or the files in `dwd`.
    terrain, terrain_crs
        The terrain to compare the `zg` files with; by default what `gh` names.
    land_cover, classes, crs
        As in `metprep.site_roughness`. With a map, z0 is checked.
    rules
        The edition of TA Luft; by default that of the input file's name.
    language
        "de" or "en", for the texts of the findings.
    output
        A .pdf, .html or .json file to write the audit to.
    **reading
        How to read the inputs, as in `metprep.read`.

    Returns
    -------
    dict
        The `verdict`, which is "pass", "warn" or "fail"; the `files` that AUSTAL will use, with
        their check sums; and the `findings`. Each has a `topic`, a `status`, a `code` with its
        `values`, its `text` and `advice`, and the `hours` in UTC that it points at.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("austal.txt").write_text("az example.akterm\nz0 0.2\nhq 20\nso2 ?")
    >>> found = audit(".")
    >>> [finding["code"] for finding in found["findings"] if finding["status"] == "fail"]
    ['audit_columns_missing']
    """
    options = ProjectOptions(
        Path(folder),
        rules=rules,
        crs=crs,
        terrain=as_paths(terrain),
        land_cover=land_cover,
        classes=classes,
        terrain_crs=terrain_crs,
    )
    request = Request(list(map(Path, inputs)), ReadOptions(**reading), Site(), pipeline.Model())
    return audit_folder(options, request, language, None if output is None else Path(output))


def audit_folder(
    options: ProjectOptions, request: Request, language: str = "en", output: Path | None = None
) -> Audit:
    """The audit of a folder. The request holds any inputs, and how they became a series."""
    locale = Language(language)
    if not options.path.exists():
        raise no_project_error(options.path)
    for path in request.paths:
        open_file(path)
    project = Project(options)
    earlier = EarlierRun.of(project)
    if earlier and chosen_rules(options.rules) is None and earlier.model.rules != project.rules:
        project = Project(options._replace(rules=earlier.model.rules))
    if output is not None:
        _check_output(output, project, request)
    evidence = Evidence(project.as_it_stands(), partial(_find_original, project, request, earlier))
    with unspoken_notices():
        _ = evidence.project.survey  # what the user names must be usable
    found = audit_of(evidence, language)
    if output is not None:
        from metprep.report.rendering import write_audit

        write_audit(found, output, locale)
    return found


def _check_output(output: Path, project: Project, request: Request) -> None:
    """An audit must not overwrite what it judges."""
    from metprep.report.rendering import SUFFIXES

    require_writable(output)
    suffix_of(output, SUFFIXES)
    handed_in = [project.folder / name for name in (REPORT, *project.record.reports)]
    evidence = {path.resolve() for path in (*project.files(), *handed_in, *request.paths)}
    if output.resolve() in evidence or output.resolve().parent == project.folder.resolve() / FOLDER:
        raise error_of("audit_output_is_evidence", file=output.name)


def _find_original(
    project: Project, request: Request, earlier: EarlierRun | None, evidence: Evidence
) -> Original | None:
    """The source, read and treated as for the series. An option given now overrules the record."""
    paths = request.paths or _sources_in_folder(evidence, earlier)
    if not paths:
        return None
    reading, site = request.options, request.site
    model = request.model._replace(representative=False)
    if earlier and _are_the_inputs(paths, earlier):
        if reading.latitude is None and reading.longitude is None:
            site = earlier.position
        reading = replace(earlier.reading, **_given(asdict(reading), asdict(ReadOptions())))
        model = earlier.model._replace(**_given(model._asdict(), pipeline.Model()._asdict()))
    if reading.year == REPRESENTATIVE:
        reading = replace(reading, year=None)
    with unspoken_notices():
        records = _records_of_the_period(evidence, WeatherInputs(paths, reading))
        run = run_at_project(project, records, replace(site, z0=evidence.z0_for_hours), model)
    return Original.of(records, run, model)


def _given(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value != defaults[name]}


def _are_the_inputs(paths: Sequence[Path], earlier: EarlierRun) -> bool:
    return all(p.name in earlier.inputs or sha256_of(p) in earlier.inputs.values() for p in paths)


def _sources_in_folder(evidence: Evidence, earlier: EarlierRun | None) -> list[Path]:
    """The inputs of the earlier run, if all are there; else `az`; else any downloads."""
    folder = evidence.project.folder
    downloads = sorted((folder / DOWNLOADS).glob("*.zip"))
    if earlier and earlier.inputs and evidence.series_paths:
        files = [p for p in (*folder.iterdir(), *downloads) if p not in evidence.series_paths]
        found = _inputs_among([path for path in files if path.is_file()], earlier.inputs)
        if found:
            return found
    akterm = evidence.named("az")
    if akterm:
        return [akterm]
    # Files that metprep fetched may be only a part of its inputs.
    return downloads if evidence.series_paths and not earlier else []


def _inputs_among(files: Sequence[Path], inputs: Mapping[str, str]) -> list[Path]:
    """Each input by its name, or else by its SHA-256; none if one of them is missing.

    The name comes first, so that a changed input is still compared. The content finds one that
    was renamed, and the backup of a series that was its own input.
    """
    by_name = {path.name: path for path in files}
    by_digest = {}
    if not inputs.keys() <= by_name.keys():
        for path in files:
            with suppress(OSError):
                if path.stat().st_size <= LARGEST_INPUT:
                    by_digest[sha256_of(path)] = path
    found = [by_name.get(name) or by_digest.get(digest) for name, digest in inputs.items()]
    return [] if None in found else list(filter(None, found))


def _records_of_the_period(evidence: Evidence, inputs: WeatherInputs) -> Series:
    """All of a record that is at most a year long; else the hours of the series."""
    records = _recent_records(inputs)
    weather = evidence.table or evidence.records
    if weather is None or not weather.times.size:
        return records
    first, last = weather.times[[0, -1]]
    if records.times[0] > last and inputs.year is None:  # before the last ten years
        years, _, _, _ = calendar_fields(weather.times)
        year = int(years[years.size // 2])
        with suppress(MetprepError):
            records = _recent_records(replace(inputs, options=replace(inputs.options, year=year)))
    rows = np.flatnonzero((records.times >= first) & (records.times <= last))
    if rows.size and exceeds_a_year(austal_axis(records.times)):
        return records.take(slice(rows[0], rows[-1] + 1))
    return records


def _recent_records(inputs: WeatherInputs) -> Series:
    """The records as `project` reads them. With wind in the inputs, nothing is fetched."""
    if not inputs.have_wind:
        raise error_of("audit_source_without_wind")
    return find_weather(inputs, Search(), None, Language("en"), None).records
