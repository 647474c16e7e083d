"""Typer's own usage errors as messages of the catalogue, for a language that Typer lacks."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, get_args

import typer

from metprep.cli.console import console_language, print_error
from metprep.core.errors import one_line
from metprep.core.messages import Message, message

USAGE_STATUS = 2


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
    kind, parameter = type(error).__name__, getattr(error, "param", None)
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
    is_argument = parameter.param_type_name == "argument"
    return str(parameter.metavar if is_argument else max(parameter.opts, key=len))
