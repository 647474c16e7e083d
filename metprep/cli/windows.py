"""What a shell does elsewhere, and cmd and PowerShell leave to the program.

Typer would expand every argument, so that a title loses its `*`, and `Mast[1].txt` reads
`Mast1.txt`. Here only the paths of inputs are expanded, and a name that exists wins.
"""

import glob
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from metprep.core.messages import error_of


def with_paths_expanded(values: Mapping[str, Any]) -> dict[str, Any]:
    """A command's values, with `~` resolved in each path, and `*` and `?` in each list of paths."""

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
    """Without a match, the pattern stays, so that the error names it."""
    # Unlike `Path.exists`, this raises no error for a name that the system refuses.
    if not set("*?") & set(str(path)) or os.path.exists(path):  # noqa: PTH110
        return [path]
    pattern = str(path).replace("[", "[[]")  # on Windows, brackets are ordinary letters
    return sorted(map(Path, glob.glob(pattern))) or [path]  # noqa: PTH207
