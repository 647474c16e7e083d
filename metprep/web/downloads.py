"""The files that the page hands out. Each is described once, by its call and its command."""

import re
import time
import zipfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from metprep.austal.project import Project
from metprep.core.notices import Notice, redirect_warnings
from metprep.core.spelling import SHELLS, command_line
from metprep.formats import writing
from metprep.formats.austal import library
from metprep.formats.austal.ground import ground_files_in
from metprep.formats.options import Progress, WriteOptions
from metprep.formats.saved_dialect import dialect_text
from metprep.layer.estimate import refuse_for_permit
from metprep.series.model import Series
from metprep.tasks import outputs
from metprep.tasks.opendata import CREDIT, CREDIT_FILE
from metprep.tasks.options import PROFILES, among, cover_of, levels_of, request_of
from metprep.web import project_checks, renewal
from metprep.web.choices import READING, RUN
from metprep.web.files import FETCHED
from metprep.web.job import Job
from metprep.web.problems import FieldError, TaskError, errors_at
from metprep.web.project_files import emissions_file
from metprep.web.setup import Setup
from metprep.web.workspace import copy_files, remove_folder

EVERYTHING = "zip"
_PACKED_ALREADY = (".nc", ".pdf", ".zip", ".dmnb")
_STAMP = re.compile(r"_\d{4}-\d\d-\d\d_\d{6}$")  # as `_move_whole_folder` appends it


class Output(NamedTuple):
    """One download. `write` is given a folder, and puts there what the command would write."""

    name: str
    command: list[str]
    write: Callable[[Path, Progress], object]


def offered_outputs(setup: Setup) -> list[str]:
    """The keys of the downloads on the page. A project's whole folder takes the zip's place."""
    if setup.job.has_project:
        return ["project", "report", "dmna", "akterm", "netcdf"]
    return ["dmna", "akterm", "netcdf", "report"]


def output_of(setup: Setup, key: str) -> Output:
    """One download. Raises the fault that holds it up, if there is one."""
    name = free_name(setup.job, key)
    with errors_at("downloads"):
        if key == "akterm":
            return _akterm(setup, name)
        if key == "netcdf":
            return _profiles(setup, name)
        if key == "dialect":
            return _dialect(setup, name)
        if key == "audit":
            return Output(name, [], lambda folder, _: project_checks.audit(setup, folder / name))
        if setup.project is not None:
            return _of_the_project(setup, setup.project, key, name)
        if key == "dmna":
            return _series(setup, name)
        if key == "report":
            return _report(setup, name)
    raise FieldError("downloads", "bad_request")


def commands_of(setup: Setup, chosen: Iterable[Output]) -> dict[str, str]:
    """By shell, the commands that get the page's own inputs, find z0 and write the outputs."""
    commands = [file.command for file in setup.job.files if file.command]
    if any("--hilly" in command for command in commands):  # that example includes the year
        commands = [command for command in commands if command != ["example"]]
    with suppress(FieldError, TaskError):  # the outputs that need z0 are not among the chosen
        commands.append(setup.roughness_command)
    # `project` comes last, since it may change the files that the others read.
    commands += sorted((o.command for o in chosen), key=lambda words: words[0] == "project")
    return scripts_by_shell(list(dict.fromkeys(tuple(words) for words in commands if words)))


def scripts_by_shell(commands: Sequence[Sequence[str]]) -> dict[str, str]:
    """The commands on a line each: for every shell, or under "any" if one text suits them all."""
    scripts = {
        shell: "\n".join(command_line(["metprep", *words], shell) for words in commands)
        for shell in SHELLS
    }
    return scripts if len(set(scripts.values())) > 1 else {"any": scripts["posix"]}


def free_name(job: Job, key: str) -> str:
    """An output's usual name, unless its command would then overwrite one of the tab's files."""
    name = job.wording(f"output.{key}.file")
    if key == "dmna" and job.has_project:  # it is a copy of the project's, which no command writes
        return "series.dmna" if job.form.get("series_name") == "series.dmna" else name
    while name.lower() in {file.name.lower() for file in job.files}:
        name = f"metprep-{name}"
    return name


def make_download(job: Job) -> None:
    """Write one output, or several in a zip, from the files as they are and not from memory."""
    key = str(job.form.get("output"))
    setup = Setup(job)
    if key not in job.wording.texts["output"]:
        raise FieldError("downloads", "bad_request")
    keys = [key]
    if key == EVERYTHING:
        with_library = ["library"] if setup.project and setup.project.has_flow else []
        keys = ["dmna", "akterm", "netcdf", "report", *with_library]
    chosen = {part: output_of(setup, part) for part in keys}
    notices: list[Notice] = []
    for part, output in chosen.items():
        progress = job.begin("output", name=job.wording(f"output.{part}.label"))
        # A writer's warnings are told, but are not stored with the hours.
        with errors_at("downloads"), redirect_warnings(notices.append):
            written = output.write(job.scratch, progress)
        notices += written.notices if isinstance(written, Series) else ()
    name = free_name(job, key)
    if key == EVERYTHING:
        _add_commands(job, commands_of(setup, chosen.values()))
        _add_fetched_files(job, job.scratch)
    if key == "project":
        (folder,) = job.scratch.iterdir()
        name = f"{folder.name}.zip"
    if name.endswith(".zip"):
        _pack(job.scratch, name, job.begin("zip"))
    if not job.has_project:  # the plan has said all that there is to say of a project
        # The page gives the site to every output, so it is no news that an AKTerm has none.
        told = (n for n in notices if n.step == "output" and n.code != "akterm_has_no_site")
        job.show_notices("download-notices", told)
    job.send({"download": name})


def dmna_options(setup: Setup) -> WriteOptions:
    """How AUSTAL's time series is written without a project."""
    with_mixing_height = "with_mixing_height" in setup.typed
    return WriteOptions(with_mixing_height=with_mixing_height, emissions=emissions_file(setup.job))


def _series(setup: Setup, name: str) -> Output:
    request = setup.request
    options = dmna_options(setup)
    hours = setup.run.hours.with_site_by_hour()
    refuse_for_permit("a .dmna file", request.model.chosen_wind, hours)
    trial = setup.job.scratch / "trial.dmna"  # so that the writer's errors show before the download
    writing.write_prepared(hours, trial, options)
    trial.unlink()
    further = {"with_mixing_height": options.with_mixing_height, "emissions": options.emissions}
    return Output(
        name,
        [*setup.command("convert", setup.plain_values | further), "-o", name],
        lambda folder, _: outputs.convert_files(request, folder / name, options),
    )


def _akterm(setup: Setup, name: str) -> Output:
    """It holds the station's hours, so it can do without a site."""
    records = setup.records
    try:
        values = setup.plain_values
    except (FieldError, TaskError):
        # Only the classes of the energy balance and of given lengths depend on z0.
        needs_z0 = "stability" in setup.typed or records.known("obukhov_length").any()
        setup.require_valid(*READING, "anemometer_height")
        if needs_z0:
            setup.require_valid("z0")
        values = among(setup.typed, RUN)
        request = request_of(setup.paths, values)
        writing.prepare_for_format(records, ".akterm", request.site, request.model)
    request = request_of(setup.paths, values)
    return Output(
        name,
        [*setup.command("convert", values), "-o", name],
        lambda folder, _: outputs.convert_files(request, folder / name, WriteOptions()),
    )


def _profiles(setup: Setup, name: str) -> Output:
    values = setup.plain_values | setup.values(*PROFILES)
    request = request_of(setup.paths, values)
    with errors_at("heights"):
        levels = levels_of(values, request.model.rules)
    return Output(
        name,
        [*setup.command("profiles", values), "-o", name],
        lambda folder, progress: outputs.write_profiles(request, levels, folder / name, progress),
    )


def _report(setup: Setup, name: str) -> Output:
    cover = renewal.cover_values(setup)
    request, survey = setup.request, setup.survey

    def write(folder: Path, _: Progress) -> Series:
        hours, _numbers = outputs.report_on_files(request, folder / name, cover_of(cover), survey)
        return hours

    return Output(name, [*setup.command("report", setup.plain_values | cover), "-o", name], write)


def _dialect(setup: Setup, name: str) -> Output:
    text = dialect_text(setup.paths, setup.reading)
    return Output(name, [], lambda folder, _: (folder / name).write_text(text, "utf-8"))


def _of_the_project(setup: Setup, project: Project, key: str, name: str) -> Output:
    """The project's new folder, or a part of it."""
    order = renewal.order_of(setup, project, with_library=key != "dmna")

    def write(folder: Path, progress: Progress) -> Series:
        if key == "report":
            return renewal.write_report(project, order, folder / name, progress)
        copy = folder / ".copy"  # no file of a tab can have this name
        hours, done = renewal.run_on_a_copy(setup, project, order, copy, progress)
        inside = copy / project.folder
        if key == "project":
            _add_fetched_files(setup.job, inside)
            _move_whole_folder(setup, project, copy, folder)
        elif key == "library":
            for path in [*inside.glob(library.FOLDER), *ground_files_in(inside)]:
                path.rename(folder / path.name)
        else:
            (copy / done["series"]).rename(folder / name)
        remove_folder(copy)
        return hours

    return Output(name, renewal.command_of(setup, project), write)


def _move_whole_folder(setup: Setup, project: Project, copy: Path, target: Path) -> None:
    """It is named by the time, so that unpacking cannot mix it with an earlier state."""
    top = next(iter(project.folder.parts), "")  # empty if its files came singly
    for path in setup.job.paths("land_cover"):
        (copy / path).unlink()
    stem = _STAMP.sub("", top) or setup.job.wording("output.project.stem")
    (copy / top).rename(target / f"{stem}_{time.strftime('%Y-%m-%d_%H%M%S')}")


def _add_commands(job: Job, scripts: dict[str, str]) -> None:
    for shell, script in scripts.items():
        name = job.wording("output.zip.commands") + ("" if shell == "any" else f"-{shell}")
        (job.scratch / f"{name}.txt").write_text(f"{script}\n", "utf-8")


def _add_fetched_files(job: Job, folder: Path) -> None:
    """The DWD may change or withdraw them, so they are kept with what was made from them."""
    fetched = [file for file in job.files if file.is_fetched]
    if fetched:
        copy_files([f for f in fetched if not (folder / f.name).exists()], job.inputs, folder)
        credit = folder / FETCHED / CREDIT_FILE
        if not credit.exists():
            credit.write_bytes(CREDIT)


def _pack(folder: Path, name: str, progress: Progress) -> None:
    """Move all files of the folder into a zip there."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    with zipfile.ZipFile(folder / name, "w") as archive:
        for number, path in enumerate(paths):
            progress(number / len(paths))
            method = zipfile.ZIP_STORED if path.suffix in _PACKED_ALREADY else zipfile.ZIP_DEFLATED
            archive.write(path, path.relative_to(folder), method)
            path.unlink()
