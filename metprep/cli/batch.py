"""`metprep batch`."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metprep.cli.console import UNATTENDED, Rows, Summary, console_language, progress_bar, worded
from metprep.cli.help import translated_usage, with_examples
from metprep.cli.options import OutputLanguage, Shared, argument, option, output_option, with_groups
from metprep.cli.report import report
from metprep.cli.series import convert, profiles
from metprep.core.errors import MetprepError
from metprep.core.messages import Message, error_of, message, message_of
from metprep.core.notices import unspoken_notices
from metprep.core.spelling import as_on_the_command_line, flag_of, option_words
from metprep.tasks.options import INPUT, LEGENDS, MODEL, PROFILES, SITE, Values

if TYPE_CHECKING:
    from metprep.batch.jobs import BatchJob
    from metprep.batch.schedule import Outcome, Work

_FUNCTIONS: dict[str, Callable[..., Summary]] = {f.__name__: f for f in (profiles, convert, report)}


@with_examples(
    "jobs.csv",
    'stations/*.akterm --z0 0.2 -o "results/{name}.nc"',
    "jobs.xlsx --scheduler tcp://head-node:8786",
)
def batch(
    inputs: Annotated[
        list[Path], argument("INPUT", "A table of jobs; or, with -o, one file for each station.")
    ],
    *,
    output: Annotated[
        str | None,
        output_option(
            "PATTERN", "Each station's output, with {name} in it; its suffix picks the command."
        ),
    ] = None,
    workers: Annotated[
        int | None, option(None, "N", "Number of local processes; default one per core.")
    ] = None,
    scheduler: Annotated[str | None, option(None, "ADDRESS", "Run on this Dask cluster.")] = None,
    language: OutputLanguage = "en",
    given: Annotated[Values, Shared(SITE | MODEL | PROFILES | INPUT)],
) -> Summary:
    """Write profiles, series or reports for many stations.

    A failed job does not stop the others, and a rerun skips what is done.
    """
    from metprep.batch import jobs, schedule

    if workers is not None and workers < 1:
        raise error_of("too_few_workers", workers=workers)
    if output is not None:
        todo = jobs.jobs_for_files(inputs, output)
    elif len(inputs) == 1:
        switches = [
            flag for name in _parsers() for flag, is_switch in _flags(name).items() if is_switch
        ]
        todo = jobs.jobs_from_table(inputs[0], switches)
    else:
        raise typer.BadParameter(worded(message("files_need_a_pattern")))

    common = {flag_of(name): option_words({name: value}) for name, value in given.items()}
    common["--language"] = option_words({"language": language})
    with progress_bar("batch") as progress:
        outcomes = schedule.run_jobs(
            [_work(job, common) for job in todo], workers, scheduler, progress
        )

    rows: Rows = []
    here = Path.cwd()
    for job, outcome in zip(todo, outcomes, strict=True):
        shown = job.output.relative_to(here) if job.output.is_relative_to(here) else job.output
        rows.append((outcome.status, str(shown)))
        rows += [("", f"  {line}") for line in _lines_of(outcome)]
    tally = Counter(outcome.status for outcome in outcomes)
    text = ", ".join(f"{tally[status]} {status}" for status in ("done", "skipped", "failed"))
    return Summary(rows, text, failed=tally["failed"] > 0)


def _lines_of(outcome: "Outcome") -> list[str]:
    """A line for each warning; or one for the error, and one for its hint."""
    if outcome.status != "failed":
        return [worded(warning) for warning in outcome.messages]
    (error,) = outcome.messages
    language = console_language()
    lines = (words(language, as_on_the_command_line) for words in (error.text, error.advice))
    return [line for line in lines if line]


def _work(job: "BatchJob", common: dict[str, list[str]]) -> "Work":
    """The job's command, with its options parsed just as on the command line."""
    from metprep.batch.schedule import Work

    # A job's own options come last, and so they win.
    accepted = _flags(job.command).keys() - job.switched_off
    options = [word for flag in common if flag in accepted for word in common[flag]]
    options += job.options
    words = [*map(str, job.inputs), f"--output={job.output}", *options]
    try:
        values = _parsers()[job.command].main(words, standalone_mode=False)
        if not isinstance(values, dict) or values["output"] != job.output:
            raise error_of("job_names_other_output")
    except MetprepError as error:
        return _refused(job, message_of(error))
    except Exception as error:  # the class of a usage error differs among Typer's versions
        return _refused(job, _usage(error))
    if values.get("classes") and values["classes"].lower() not in LEGENDS:
        values["classes"] = Path(values["classes"])
    values = {name: _located(value, job) for name, value in values.items()}
    named = [path for name in values if name != "output" for path in _paths_in(values[name])]
    if job.output.exists() and any(path.exists() and path.samefile(job.output) for path in named):
        return _refused(job, message("output_is_input", output=job.output))
    return Work(
        call=partial(_execute, job.command, values),
        reads=(*named, *_files_of_project(values)),
        output=job.output,
        options=tuple(options),
    )


def _paths_in(value: object) -> list[Path]:
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, Path)]


def _files_of_project(values: dict[str, Any]) -> list[Path]:
    """What a job reads through its `austal.txt`. If that is unreadable, the job itself says so."""
    if values.get("austal") is None:
        return []
    from metprep.austal.project import Project, ProjectOptions

    options = ProjectOptions(values["austal"], terrain=tuple(values["terrain"] or ()))
    with suppress(MetprepError), unspoken_notices():
        return Project(options).files()
    return []


def _located(value: object, job: "BatchJob") -> object:
    """The value with each path looked up in the table's folder, and else in the current one."""
    if isinstance(value, list):
        return [_located(item, job) for item in value]
    if isinstance(value, Path):
        return job.folder / value if (job.folder / value).exists() else value.absolute()
    return value


def _execute(command: str, values: dict[str, Any]) -> None:
    token = UNATTENDED.set(True)
    try:
        with_groups(_FUNCTIONS[command])(**values)
    except typer.BadParameter as error:
        raise _usage(error).as_error() from None
    finally:
        UNATTENDED.reset(token)


def _usage(error: Exception) -> Message:
    """What Typer objects to in a job's options."""
    text = error.format_message() if hasattr(error, "format_message") else str(error)
    return translated_usage(error) or message("plain", text=text)


def _refused(job: "BatchJob", reason: Message) -> "Work":
    """Work that only fails, so that the job is listed with the others."""
    from metprep.batch.schedule import Work

    return Work(partial(_raise, reason), reads=(), output=job.output, options=())


def _raise(reason: Message) -> None:
    raise reason.as_error()


@cache
def _parsers() -> dict[str, Any]:
    """Each command as a parser, which returns the values of its parameters."""
    commands = {}
    for name, function in _FUNCTIONS.items():
        app = typer.Typer(add_completion=False)
        app.command()(wraps(with_groups(function))(lambda **values: values))
        commands[name] = typer.main.get_command(app)
    return commands


def _flags(command: str) -> dict[str, bool]:
    """The options of a command, and whether each is a switch."""
    parameters = _parsers()[command].params
    return {flag: getattr(p, "is_flag", False) for p in parameters for flag in p.opts}
