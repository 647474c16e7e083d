"""The pages of `--help`. They are plain text, and look the same with every version of Typer."""

import inspect
from collections.abc import Callable
from textwrap import TextWrapper
from typing import Any, TypeVar

from typer.core import TyperCommand

Function = TypeVar("Function", bound=Callable[..., Any])

_NARROWEST_TEXT = 30  # characters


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
    """The arguments and the general options, then each topic's options."""
    topics: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
    for parameter in command.get_params(ctx):
        if parameter.hidden:
            continue
        general = "Arguments" if _is_argument(parameter) else "Options"
        topic = getattr(parameter, "rich_help_panel", None) or general
        text = parameter.help + " Required." * (parameter.required and general == "Options")
        topics.setdefault(topic, []).append((_term(parameter), text))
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
        return f"{name}{'...' * (parameter.nargs != 1)}"
    flags = sorted(parameter.opts, key=len)
    term = flags[0] if shortest else ", ".join(flags)
    return term if parameter.is_flag else f"{term} {parameter.metavar}"
