"""The options that a message offers as remedies, and how each kind of user is told of them.

A message holds its options as data. They are put into words only when the message is shown: as arguments in Python, as
flags by the command, and as controls by the page. The command and the page each bring a `Wording` of their own.
"""

import contextlib
import json
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple, Protocol

LIST_OPTIONS = ("ignore", "where", "no_header", "take_apart", "holidays")
"""The options that take a list of values."""


class Suggestion(NamedTuple):
    """An option that a message offers as a remedy. Make one with `option`, `mapping` or `default`."""

    option: str
    """The name of the argument in Python."""
    value: Any = None
    """The value to give, a placeholder such as "FILE", or None if the user is to choose."""
    column: str | None = None
    """The column that a mapping or a default is for."""
    alternatives: tuple[str, ...] = ()
    """Further values that the user may choose in place of `value`."""
    table: str | None = None
    """The one table that the option is meant for, if another would be affected too."""

    def with_prefix(self) -> "Suggestion":
        """Return the suggestion as it is typed, with its table before its column or header, as in "demand.Status"."""
        if self.table is None:
            return self
        if self.column is None:
            return self._replace(value=f"{self.table}.{self.value}", table=None)
        return self._replace(column=f"{self.table}.{self.column}", table=None)

    def __str__(self) -> str:
        return current_wording().option(self)


class Phrase(NamedTuple):
    """A piece of a message that differs with where it is shown."""

    command: str
    python: str
    page: str | None = None
    """If this is None, the page shows the words of the command."""

    def __str__(self) -> str:
        return current_wording().phrase(self)


def option(name: str, value: Any = None, *alternatives: str) -> Suggestion:
    """Suggest an option, which is shown as `--date-order dmy` or `date_order="dmy"`, for example."""
    return Suggestion(name, value, alternatives=alternatives)


def mapping(column: str, header: Any = "HEADER") -> Suggestion:
    """Suggest that a header of the user's file is read as one of the format's columns."""
    return Suggestion("columns", header, column)


def default(column: str, value: Any) -> Suggestion:
    """Suggest a value for the blank cells of a column."""
    return Suggestion("defaults", value, column)


def flag(name: str) -> str:
    """Return the command's flag for an argument."""
    return "--" + name.replace("_", "-")


class Wording(Protocol):
    """The words in which one kind of user is told of options."""

    def option(self, suggestion: Suggestion) -> str:
        """Name the suggested option as this user would give it."""

    def phrase(self, phrase: Phrase) -> str:
        """Choose this user's version of a phrase."""


class PythonWording:
    """Names options as the arguments of Python functions."""

    def option(self, suggestion: Suggestion) -> str:
        suggestion = suggestion.with_prefix()
        name = suggestion.option
        value = suggestion.value
        if suggestion.column is not None:
            value = {suggestion.column: value}
        elif value is None:
            return f"the argument {name}"
        elif name in LIST_OPTIONS:
            value = [value]
        literal = json.dumps(value, ensure_ascii=False)
        return one_of(f"{name}={literal}", *suggestion.alternatives)

    def phrase(self, phrase: Phrase) -> str:
        return phrase.python


def one_of(*choices: str) -> str:
    """Join choices as in "day, week or month"."""
    if len(choices) == 1:
        return choices[0]
    return f"{', '.join(choices[:-1])} or {choices[-1]}"


_wording: ContextVar[Wording | None] = ContextVar("wording", default=None)


def current_wording() -> Wording:
    """Return the wording of whoever is reading: Python's, unless `worded_by` has set another."""
    return _wording.get() or PythonWording()


@contextlib.contextmanager
def worded_by(wording: Wording) -> Iterator[None]:
    """Show messages in this wording for as long as the block lasts."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)
