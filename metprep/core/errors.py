"""MetprepError and MetprepWarning, and helpers that put a user's input into their messages."""

import re
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from metprep.core.messages import Message

T = TypeVar("T")

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


class MetprepError(ValueError):
    """Input, options or output that metprep cannot work with.

    Parameters
    ----------
    message
        What is wrong, and where.
    hint
        What to do about it.

    Attributes
    ----------
    message : str
        What is wrong, and where.
    hint : str or None
        What to do about it.

    Examples
    --------
    >>> import metprep
    >>> try:
    ...     metprep.read("absent.akterm")
    ... except MetprepError as error:
    ...     print(error)
    absent.akterm does not exist
    hint: check the name and the folder
    """

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message, hint)
        self.message = message
        self.hint = hint
        self.coded: Message | None = None  # the same as data, for the front ends

    def __str__(self) -> str:
        return self.message if self.hint is None else f"{self.message}\nhint: {self.hint}"


class MetprepWarning(UserWarning):
    """The result stands, but rests on something that the user should know.

    Every such warning is also stored with the result, in its attribute `notices`.

    Examples
    --------
    >>> import warnings, metprep
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = metprep.hourly_parameters(metprep.read("example.akterm"), metprep.Site(z0=0.3))
    >>> caught[0].category is MetprepWarning
    True
    """


def look_up_choice(table: Mapping[str, T], name: str, what: str) -> T:
    """The entry `name` of `table`, or an error that lists the choices. `what` is a term."""
    if not isinstance(name, Hashable) or name not in table:
        from metprep.core.messages import error_of  # which imports this module

        raise error_of("unknown_choice", what=what, name=repr(name), choices=list(table))
    return table[name]


def one_line(text: object, longest: int = 200) -> str:
    """A user's text made safe for one line of a header or a message."""
    return _CONTROL.sub(" ", str(text)).strip()[:longest]


def quote_input(text: str) -> str:
    """The start of a piece of input, for an error message."""
    shown = one_line(text, 61)
    return f"'{shown}'" if len(shown) <= 60 else f"'{shown[:57]}...'"
