"""The pages of `--help` and the errors of usage, the same with every version of Typer."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from textwrap import TextWrapper
from typing import Any, TypeVar, get_args

import typer
from typer.core import TyperCommand

from metprep.cli.console import console_language, print_error
from metprep.core.errors import one_line
from metprep.core.messages import Message, message

Function = TypeVar("Function", bound=Callable[..., Any])

USAGE_STATUS = 2  # the exit status after bad usage

_NARROWEST_TEXT = 30  # characters
_LAST_TOPICS = ("Model", "CSV and xlsx input", "Online")  # their options are seldom needed


def with_examples(*arguments: str) -> Callable[[Function], Function]:
    """Give a command the examples that end its help, each as the words after its name."""

    def attach(function: Function) -> Function:
        function.examples = arguments  # type: ignore[attr-defined]
        return function

    return attach


class Command(TyperCommand):
    """A command whose help lists its options by topic, and then its examples."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """The arguments and the required options, as a user must type them."""
        needed = [p for p in self.params if p.required or _is_argument(p)]
        return [*(_term(parameter, shortest=True) for parameter in needed), "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the whole page."""
        write_head(self, ctx, formatter)
        write_parameters(self, ctx, formatter)
        examples = getattr(self.callback, "examples", ())
        write_commands("Examples", [f"{self.name} {words}" for words in examples], formatter)


def write_head(command: Any, ctx: Any, formatter: Any) -> None:
    """The line of usage, and what the command does."""
    command.format_usage(ctx, formatter)
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(inspect.cleandoc(command.help))


def write_parameters(command: Any, ctx: Any, formatter: Any) -> None:
    """The arguments and the general options, then each topic's in the order of declaration."""
    topics: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
    for parameter in command.get_params(ctx):
        if parameter.hidden:
            continue
        general = "Arguments" if _is_argument(parameter) else "Options"
        topic = getattr(parameter, "rich_help_panel", None) or general
        text = parameter.help
        if parameter.required and not _is_argument(parameter):
            text += " Required."
        topics.setdefault(topic, []).append((_term(parameter), text))
    for topic in _LAST_TOPICS:
        topics[topic] = topics.pop(topic, [])
    write_sections(topics, formatter)


def write_sections(sections: dict[str, list[tuple[str, str]]], formatter: Any) -> None:
    """Terms and their texts under headings, with the texts aligned."""
    indent = 4 + max(len(term) for rows in sections.values() for term, _ in rows)
    # Names such as ta-luft-2021 must not be broken, as Typer's own wrapping would.
    wrapper = TextWrapper(max(formatter.width, indent + _NARROWEST_TEXT), break_on_hyphens=False)
    wrapper.subsequent_indent = " " * indent
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                for term, text in rows:
                    wrapper.initial_indent = f"  {term}".ljust(indent)
                    formatter.write(wrapper.fill(text) + "\n")


def write_commands(heading: str, commands: list[str], formatter: Any) -> None:
    """Commands of metprep, each on one line however long it is, so that it can be copied."""
    with formatter.section(heading):
        for words in commands:
            formatter.write(f"  metprep {words}".rstrip() + "\n")


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _term(parameter: Any, shortest: bool = False) -> str:
    """Such as 'INPUT...', '--json' or '-o, --output OUT'."""
    if _is_argument(parameter):
        name = parameter.metavar if parameter.required else f"[{parameter.metavar}]"
        return str(name) if parameter.nargs == 1 else f"{name}..."
    flags = sorted(parameter.opts, key=len)
    term = flags[0] if shortest else ", ".join(flags)
    return term if parameter.is_flag else f"{term} {parameter.metavar}"


@contextmanager
def usage_errors_translated() -> Iterator[None]:
    """Print a usage error of the block in the user's language. In English, Typer does that."""
    try:
        yield
    except Exception as error:  # Typer does not export the classes of its usage errors
        found = translated_usage(error)
        if found is None:
            raise
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "metprep"
        print_error(message("usage", problem=found, command=command))
        raise typer.Exit(USAGE_STATUS) from None


def translated_usage(error: Any) -> Message | None:
    """A usage error as a message. None for any other error, and where Typer's English stands."""
    if console_language() == "en":
        return None
    kind = type(error).__name__
    parameter = getattr(error, "param", None)
    if kind == "MissingParameter":
        return message("usage_missing", name=_name_of(parameter))
    if kind == "NoSuchOption":
        return message("usage_unknown_option", name=one_line(error.option_name))
    if kind == "BadOptionUsage":
        return message("usage_option_value", name=one_line(error.option_name))
    if kind in ("UsageError", "BadArgumentUsage"):
        has_commands = hasattr(error.ctx.command, "commands")
        return message("usage_unknown_command") if has_commands else message("usage_extra_argument")
    if not isinstance(error, typer.BadParameter):
        return None
    if parameter is None or error.ctx is None:  # ours, and so in the user's language already
        return message("plain", text=error.message)
    declared = error.ctx.command.callback.__annotations__[parameter.name]
    if get_args(declared)[0] in (int, int | None):  # Typer parses these itself
        return message("usage_no_integer", name=_name_of(parameter))
    return message("usage_bad_value", name=_name_of(parameter), problem=error.message)


def _name_of(parameter: Any) -> str:
    return str(parameter.metavar if _is_argument(parameter) else max(parameter.opts, key=len))
