"""The files that the page hands out. Each is described once, by its call and its command."""

import zipfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

from metprep.austal.project import Project
from metprep.austal.record import RECORD_FILE
from metprep.core.notices import Notice, redirect_warnings
from metprep.core.spelling import SHELLS, command_line, option_words
from metprep.formats.options import Progress, WriteOptions
from metprep.series.model import Series
from metprep.tasks import outputs
from metprep.tasks.opendata import CREDIT, CREDIT_FILE
from metprep.tasks.options import COVER, PROFILES, among, cover_of, levels_of
from metprep.web.job import Job
from metprep.web.plan import Plan, require_terrain_files, run_in_project, whole_plan
from metprep.web.problems import FieldError, TaskError, errors_at

EVERYTHING = "zip"
_PACKED_ALREADY = (".nc", ".pdf", ".zip", ".dmnb")


class Output(NamedTuple):
    """One download. `write` is given a folder, and puts there what the command would write."""

    name: str
    command: list[str]
    write: Callable[[Path, Progress], Series]


def outputs_of(job: Job, plan: Plan, with_library: bool) -> dict[str, Output]:
    """The downloads by their keys. The library comes last, as its command changes the project."""
    found = {
        "dmna": _converted(plan, _free_name(job, "dmna"), dmna_options(plan), "with_mixing_height"),
        "akterm": _converted(plan, _free_name(job, "akterm"), WriteOptions()),
        "netcdf": _profiles(plan, _free_name(job, "netcdf")),
        "report": _report(plan, _free_name(job, "report"), job.wording.code),
    }
    if with_library and plan.project and not plan.project.buildings:
        found["library"] = _library(job, plan, plan.project)
    return found


def dmna_options(plan: Plan) -> WriteOptions:
    """How AUSTAL's time series is written."""
    return WriteOptions(with_mixing_height="with_mixing_height" in plan.values)


def commands_of(job: Job, plan: Plan, chosen: Iterable[Output]) -> dict[str, str]:
    """By shell, the commands that get the page's own inputs, find z0 and write the outputs."""
    made_by = {tuple(file.command): None for file in job.files if file.command}
    if any("--hilly" in command for command in made_by):
        made_by.pop(("example",), None)  # the hilly example includes the year
    found_by = [plan.roughness_command] * bool(plan.roughness_command)
    return scripts_by_shell([*made_by, *found_by, *(output.command for output in chosen)])


def scripts_by_shell(commands: Sequence[Sequence[str]]) -> dict[str, str]:
    """The commands on a line each: for every shell, or under "any" if one text suits them all."""
    scripts = {
        shell: "\n".join(command_line(["metprep", *words], shell) for words in commands)
        for shell in SHELLS
    }
    return scripts if len(set(scripts.values())) > 1 else {"any": scripts["posix"]}


def make_download(job: Job) -> None:
    """Write one output, or all in a zip, from the files as they are and not from memory."""
    key = job.form.get("output")
    plan = whole_plan(job)
    project = plan.project
    has_terrain = project is not None and project.has_terrain
    if project and has_terrain and key in ("report", "library", EVERYTHING):
        require_terrain_files(job, project)
    if project:
        with suppress(TaskError) if key == "akterm" else nullcontext():  # an AKTerm has no site
            run_in_project(job, plan, project)
    chosen = {k: o for k, o in outputs_of(job, plan, has_terrain).items() if key in (k, EVERYTHING)}
    if not chosen:
        raise FieldError("downloads", "bad_request")
    notices: list[Notice] = []
    for name, output in chosen.items():
        progress = job.begin("output", name=job.wording(f"output.{name}.label"))
        # A writer's warnings are told, but are not stored with the hours.
        with errors_at("downloads"), redirect_warnings(notices.append):
            notices += output.write(job.scratch, progress).notices
    if key == EVERYTHING:
        _add_origin(job, commands_of(job, plan, chosen.values()))
    name = _free_name(job, str(key))
    if key in ("library", EVERYTHING):
        _pack(job.scratch, name, job.begin("zip"))
    # The page gives the site to every output, so it is no news that an AKTerm has none.
    told = (n for n in notices if n.step == "output" and n.code != "akterm_has_no_site")
    job.show_notices("download-notices", told)
    job.send({"download": name})


def _converted(plan: Plan, name: str, options: WriteOptions, *fields: str) -> Output:
    return Output(
        name,
        plan.command("convert", *option_words(among(plan.values, fields)), "-o", name),
        lambda folder, _: outputs.convert_files(plan.plain_request, folder / name, options),
    )


def _profiles(plan: Plan, name: str) -> Output:
    def write(folder: Path, progress: Progress) -> Series:
        request = plan.plain_request
        with errors_at("heights"):
            levels = levels_of(plan.values, request.model.rules)
        return outputs.write_profiles(request, levels, folder / name, progress)

    options = option_words(among(plan.values, PROFILES))
    return Output(name, plan.command("profiles", *options, "-o", name), write)


def _report(plan: Plan, name: str, language: str) -> Output:
    cover = among(plan.values, COVER) | {"language": language}
    if "project_name" in plan.values:
        cover["project"] = plan.values["project_name"]

    def write(folder: Path, _: Progress) -> Series:
        return outputs.report_on_files(plan.request, folder / name, cover_of(cover))[0]

    return Output(name, plan.project_command("report", *option_words(cover), "-o", name), write)


def _library(job: Job, plan: Plan, project: Project) -> Output:
    def write(folder: Path, progress: Progress) -> Series:
        from metprep.austal.library import write_library_of_records

        request = plan.request
        # A project of its own, since the remembered one watches the files of earlier downloads.
        study, numbers = write_library_of_records(
            Project(project.options),
            request.records(),
            request.site,
            request.model,
            folder,
            progress,
        )
        (folder / RECORD_FILE).unlink()  # unpacked, it would replace the record of the project
        lines = job.wording.results.library_lines(numbers["missing_lines"], project.file)
        job.show("library-lines", lines)
        return study.hours.with_site_by_hour()

    return Output(_free_name(job, "library"), plan.project_command("terrain"), write)


def _free_name(job: Job, key: str) -> str:
    """An output's usual name, unless its command would then overwrite one of the tab's files."""
    name, taken = job.wording(f"output.{key}.file"), {file.name.lower() for file in job.files}
    while name.lower() in taken:
        name = f"metprep-{name}"
    return name


def _add_origin(job: Job, scripts: dict[str, str]) -> None:
    """Add the commands, and the fetched files, which the DWD may change or withdraw."""
    for shell, script in scripts.items():
        name = job.wording("output.zip.commands") + f"-{shell}" * (shell != "any")
        (job.scratch / f"{name}.txt").write_text(f"{script}\n", "utf-8")
    if fetched := [file.name for file in job.files if file.command and not file.is_example]:
        (job.scratch / "dwd").mkdir()
        (job.scratch / "dwd" / CREDIT_FILE).write_bytes(CREDIT)
        for name in fetched:
            (job.scratch / "dwd" / name).write_bytes((job.inputs / name).read_bytes())


def _pack(folder: Path, name: str, progress: Progress) -> None:
    """Move all files of the folder into a zip there."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    with zipfile.ZipFile(folder / name, "w") as archive:
        for number, path in enumerate(paths):
            progress(number / len(paths))
            method = zipfile.ZIP_STORED if path.suffix in _PACKED_ALREADY else zipfile.ZIP_DEFLATED
            archive.write(path, path.relative_to(folder), method)
            path.unlink()
