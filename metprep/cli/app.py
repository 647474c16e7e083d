"""The program `metprep`: its commands, their printed outcome, and their arguments on Windows."""

import functools
import glob
import inspect
import io
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from metprep.cli import help as help_pages
from metprep.cli.audit import audit
from metprep.cli.batch import batch
from metprep.cli.calibrate import calibrate
from metprep.cli.cold_air import cold_air
from metprep.cli.console import Summary, print_error, print_message, worded
from metprep.cli.grid import grid
from metprep.cli.help import USAGE_STATUS, usage_errors_translated
from metprep.cli.opendata import fetch, stations
from metprep.cli.options import with_groups
from metprep.cli.project import project
from metprep.cli.report import plot, report
from metprep.cli.roughness import roughness, station_roughness
from metprep.cli.screen import screen
from metprep.cli.series import check, convert, example, profiles
from metprep.cli.serve import serve
from metprep.cli.terrain import terrain
from metprep.core.errors import MetprepError
from metprep.core.messages import Message, error_of, message, message_of
from metprep.core.notices import Notice, redirect_warnings
from metprep.formats.files.atomic import ON_WINDOWS
from metprep.version import __version__

_BY_PURPOSE: dict[str, list[Callable[..., Summary]]] = {
    "Get started": [serve, example, project, audit],
    "Check and document a station's data": [check, report, plot],
    "Write input for a dispersion model": [convert, terrain, profiles, grid, batch],
    "Find a station (the DWD's are fetched online)": [stations, fetch, screen],
    "Describe the site": [roughness, station_roughness, cold_air, calibrate],
}
_FIRST_STEPS = ["serve", "example", "profiles example.akterm --z0 0.2", "profiles --help"]
_INTERRUPTED = 130  # the exit status that shells give to Ctrl-C


def _name_of(function: Callable[..., Summary]) -> str:
    return function.__name__.replace("_", "-")


@functools.cache
def _command_of(function: Callable[..., Summary]) -> Any:
    single = typer.Typer(add_completion=False, rich_markup_mode=None)
    register = single.command(_name_of(function), cls=help_pages.Command)
    register(_with_outcome_printed(with_groups(function)))
    return typer.main.get_command(single)


class _Commands(Mapping[str, Any]):
    """The commands by name. Each is built when it is asked for, which keeps the start quick."""

    def __init__(self) -> None:
        self._functions = {_name_of(f): f for group in _BY_PURPOSE.values() for f in group}

    def __getitem__(self, name: str) -> Any:
        return _command_of(self._functions[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._functions)

    def __len__(self) -> int:
        return len(self._functions)


class _Program(TyperGroup):
    """The program as a whole, whose help lists the commands by what a user wants to do."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.commands = _Commands()  # type: ignore[assignment]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with usage_errors_translated():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with usage_errors_translated():
            return super().invoke(ctx)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        help_pages.write_head(self, ctx, formatter)
        sections = {
            purpose: [(_name_of(f), (inspect.getdoc(f) or "").partition("\n")[0]) for f in group]
            for purpose, group in _BY_PURPOSE.items()
        }
        help_pages.write_sections(sections, formatter)
        help_pages.write_parameters(self, ctx, formatter)
        help_pages.write_commands("To begin", _FIRST_STEPS, formatter)


app = typer.Typer(
    cls=_Program,
    help="Meteorological preprocessor for AUSTAL- and LASAT-style dispersion models.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"metprep {__version__}")
        raise typer.Exit


@app.callback()
def _program_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Options of the program as a whole."""


def _with_outcome_printed(command: Callable[..., Summary]) -> Callable[..., None]:
    """The command with its warnings, its errors and its summary printed."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        printed: list[Notice] = []

        def print_once(notice: Notice) -> None:
            if notice not in printed:
                printed.append(notice)
                print_message("warning", worded(notice.coded))

        try:
            if ON_WINDOWS:
                values = with_paths_expanded(values)
            with redirect_warnings(print_once):
                summary = command(**values)
        except MetprepError as error:
            print_error(message_of(error))
            raise typer.Exit(1) from None
        except MemoryError:
            print_error(message("out_of_memory"))
            raise typer.Exit(1) from None
        except KeyboardInterrupt as interrupt:
            said = [part for part in interrupt.args if isinstance(part, Message)]
            print_error(said[0] if said else message("interrupted"))
            raise typer.Exit(_INTERRUPTED) from None
        summary.show(printed)
        raise typer.Exit(int(summary.failed))

    return run


def main() -> None:
    """Run the program."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as after Ctrl-C
    try:
        if ON_WINDOWS:
            require_closed_quotes(sys.argv[1:])
    except MetprepError as error:
        print_error(message_of(error))
        sys.exit(USAGE_STATUS)
    app(prog_name="metprep", windows_expand_args=False)


def with_paths_expanded(values: Mapping[str, Any]) -> dict[str, Any]:
    """A command's values, with `~` resolved in each path, and `*` and `?` in each list of paths.

    cmd and PowerShell leave this to the program. Typer would expand every argument, so that a title
    loses its `*`, and `Mast[1].txt` reads `Mast1.txt`. Here a name that exists wins.
    """

    def expanded(value: Any) -> Any:
        if isinstance(value, Path):
            return _in_home(value)
        if isinstance(value, list | tuple) and value and isinstance(value[0], Path):
            return [match for path in value for match in _matches(_in_home(path))]
        return value

    return {name: expanded(value) for name, value in values.items()}


def require_closed_quotes(arguments: Iterable[str]) -> None:
    r"""Refuse what is left of `"C:\My plant\"`, where the backslash escaped the closing quote."""
    for argument in arguments:
        folder, quote, rest = argument.partition('"')
        # The quote never closed, so the arguments that followed have become part of this one.
        is_cut_off = quote and folder and (not rest or rest.startswith(" "))
        if is_cut_off and ("\\" in folder or os.path.isdir(folder)):  # noqa: PTH112
            raise error_of("backslash_before_quote", folder=folder)


def _in_home(path: Path) -> Path:
    return path.expanduser() if path.parts[:1] == ("~",) and not Path("~").exists() else path


def _matches(path: Path) -> list[Path]:
    """The files that a pattern matches; or else the pattern itself, so that the error names it."""
    # Unlike `Path.exists`, this raises no error for a name that the system refuses.
    if not set("*?") & set(str(path)) or os.path.exists(path):  # noqa: PTH110
        return [path]
    pattern = str(path).replace("[", "[[]")  # on Windows, brackets are ordinary letters
    return sorted(map(Path, glob.glob(pattern))) or [path]  # noqa: PTH207
