"""How a command declares its options: singly, as a dataclass, or from the shared table."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, get_args

import typer

from metprep.cli.console import worded
from metprep.core.language import LANGUAGES
from metprep.core.messages import error_of, message
from metprep.core.rules import chosen_rules
from metprep.core.spelling import flag_of
from metprep.tasks.options import COVER, Option, Values

if TYPE_CHECKING:
    from metprep.series import axis

_MOST_STEPS = 10**6  # in a range of heights
_TYPES: dict[str, Any] = {
    "number": Any,  # a float, or one of the option's words
    "switch": bool,
    "file": Path | None,
    "files": list[Path] | None,
    "by_quantity": list[str] | None,
}


def argument(metavar: str, text: str) -> Any:
    """A positional argument."""
    return typer.Argument(metavar=metavar, help=text, show_default=False)


def option(panel: str | None, metavar: str, text: str, *names: str) -> Any:
    """An option that takes a value. Its help states the default in words."""
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )


def output_option(metavar: str, text: str) -> Any:
    """The option -o."""
    return option(None, metavar, text, "--output", "-o")


def number(panel: str | None, metavar: str, text: str, *words: str) -> Any:
    """An option that takes a number with either decimal mark, or one of some words."""

    def parse(value: str) -> float | str:
        if str(value).lower() in words:
            return value.lower()
        try:
            return float(str(value).replace(",", "."))
        except ValueError:
            fault = message("option_not_a_number", value=repr(value))
            for word in words:
                fault = message("or_the_word", fault=fault, word=word)
            raise typer.BadParameter(worded(fault)) from None

    return typer.Option(
        help=text, metavar=metavar, parser=parse, rich_help_panel=panel, show_default=False
    )


def choice(panel: str | None, names: Iterable[str], text: str) -> Any:
    """An option that takes one of some names."""
    known = list(names)

    def parse(value: str) -> str:
        if value.lower() not in known:
            fault = message("option_not_a_choice", value=repr(value), choices=known)
            raise typer.BadParameter(worded(fault))
        # `chosen_rules` knows the default by its type, which `lower` would lose.
        return value if value in known else value.lower()

    return typer.Option(
        help=f"{text} One of: {', '.join(known)}.",
        metavar="NAME",
        parser=parse,
        autocompletion=lambda: known,
        rich_help_panel=panel,
        show_default=False,
    )


def switch(panel: str | None, name: str, text: str) -> Any:
    """An option without a value."""
    return typer.Option(name, help=text, rich_help_panel=panel)


class Shared(NamedTuple):
    """Marks a command's parameter that gets the values of these shared options."""

    options: Mapping[str, Option]


Inputs = Annotated[
    list[Path],
    argument(
        "INPUT",
        "A station's files, merged by time: AKTerm, DMNA, DWD zip, CSV, xlsx, ISD, EPW, NetCDF or "
        "AERMET.",
    ),
]
ProjectFolder = Annotated[Path, argument("FOLDER", "The folder of austal.txt.")]
AsJson = Annotated[bool, switch(None, "--json", "Print everything as JSON.")]
OutputLanguage = Annotated[str, choice(None, LANGUAGES, COVER["language"].help)]


@dataclass(frozen=True)
class PeriodOptions:
    """A part of the result. It is cut out afterwards, so its hours are those of the whole run."""

    start: Annotated[
        str | None,
        option("Input", "TIME", "First hour to use, in UTC: 2021-07-01 or 2021-07-01T06:00."),
    ] = None
    end: Annotated[
        str | None, option("Input", "TIME", "Last hour to use; a date includes its whole day.")
    ] = None

    def for_tasks(self) -> "axis.Period":
        """The same for the tasks."""
        from metprep.series import axis

        return axis.Period(self.start, self.end)


def with_groups(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command with each parameter that is a dataclass or `Shared` opened up into options."""
    members: dict[str, list[inspect.Parameter]] = {}
    builders: dict[str, Callable[..., object]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        marks = [mark for mark in get_args(parameter.annotation) if isinstance(mark, Shared)]
        if marks:
            options = marks[0].options
            members[name] = [_parameter_of(key, shared) for key, shared in options.items()]
            builders[name] = functools.partial(_given_values, options)
        elif is_dataclass(parameter.annotation):
            members[name] = list(inspect.signature(parameter.annotation).parameters.values())  # type: ignore[arg-type]
            builders[name] = parameter.annotation  # type: ignore[assignment]
        else:
            members[name] = [parameter]

    @functools.wraps(command)
    def flat(**values: Any) -> Any:
        for name, build in builders.items():
            values[name] = build(**{p.name: values.pop(p.name) for p in members[name]})
        return command(**values)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for group in members.values() for p in group]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def require_project_for_terrain(given: Values) -> None:
    """Refuse the options on terrain if `--austal` is not given."""
    if "austal" not in given and given.keys() & {"terrain", "flow", "crs", "terrain_crs"}:
        raise typer.BadParameter(worded(message("terrain_needs_austal")))


def named_values(texts: list[str] | None, flag: str) -> dict[str, str]:
    """The values of a repeated option, each written like speed=VALUE."""
    parts = [text.partition("=") for text in texts or []]
    if not all(value for _, _, value in parts):
        raise typer.BadParameter(worded(message("option_not_by_quantity")), param_hint=flag)
    return {key.strip().lower().replace("-", "_"): value.strip() for key, _, value in parts}


def _parameter_of(name: str, shared: Option) -> inspect.Parameter:
    """A shared option as a parameter that Typer understands."""
    python_type = _TYPES.get(shared.kind, str | None)
    if shared.kind == "integer" and not shared.words:
        python_type = int
    if shared.kind == "number":
        declared = number(shared.topic, shared.metavar, shared.help, *shared.words)
    elif shared.kind == "choice":
        declared = choice(shared.topic, shared.words, shared.help)
    elif shared.kind == "switch":
        declared = switch(shared.topic, flag_of(name), shared.help)
    else:
        declared = option(shared.topic, shared.metavar, shared.help, flag_of(name))
    declared.hidden = shared.is_hidden
    annotation = Annotated[python_type, declared]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=shared.default, annotation=annotation
    )


def _given_values(options: Mapping[str, Option], /, **parsed: Any) -> Values:
    """The values that the user gave, as the tasks take them."""
    given: Values = {}
    for name, value in parsed.items():
        kind, default = options[name].kind, options[name].default
        is_given = chosen_rules(value) is not None if name == "rules" else value != default
        if not is_given or value == []:
            continue
        if kind == "by_quantity":
            value = named_values(value, flag_of(name))
        elif kind == "numbers":
            value = [height for part in value.split(",") for height in _height_range(part)]
        given[name] = value
    return given


def _height_range(text: str) -> list[float]:
    """The heights [m] of one number, or of FIRST:LAST:STEP."""
    unreadable = error_of("heights_unreadable", text=repr(text))
    try:
        first, last, step = map(float, text.split(":") if ":" in text else [text, text, "1"])
        steps = int((last - first) / step + 1e-9)
    except (ValueError, ArithmeticError):
        raise unreadable from None
    if step < 0 or last < first or steps >= _MOST_STEPS:
        raise unreadable
    return [round(first + k * step, 9) for k in range(steps + 1)]
