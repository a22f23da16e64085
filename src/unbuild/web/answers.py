"""What the user has said about how to read their files.

The answers are arguments of `read`, and are kept in the form that a settings file gives them.
"""

from collections.abc import Iterator
from typing import Any

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding
from unbuild.model.remedies import LIST_OPTIONS, Suggestion
from unbuild.reading.settings import DEFAULTS, OPTIONS

BY_COLUMN = ("columns", "defaults")
"""The options that hold a value for each column."""

_IN_ONE_FIELD = ("take_apart", "holidays")
"""All values of such a list are typed into one field, so a new text replaces the old."""

_BLANKS: tuple[Any, ...] = (None, "", [], {})
"""The values that leave an option unset. A rate of 0 is not among them."""


class Answers:
    """The reader's options that the user has set. Iterating gives them one value at a time."""

    def __init__(self, options: dict[str, Any] | None = None) -> None:
        self.options: dict[str, Any] = options or {}

    def __iter__(self) -> Iterator[Suggestion]:
        for option, value in self.options.items():
            if option in BY_COLUMN:
                for column, entry in value.items():
                    yield Suggestion(option, entry, column)
            elif option in LIST_OPTIONS:
                for entry in value:
                    yield Suggestion(option, entry)
            else:
                yield Suggestion(option, value)

    def give(self, answer: Suggestion) -> None:
        """Record an answer. A blank value takes an earlier answer back."""
        option = answer.option
        if not _is_known(answer):
            raise InputError(Finding("unknown-page-option", f"there is no option {quote(option)}"))

        if option in BY_COLUMN:
            self._set_for_column(option, answer.column, answer.value)
        elif option in LIST_OPTIONS and answer.value:
            self._add_to_list(option, answer.value)
        else:
            self._set(option, answer.value)

    def take_back(self, answer: Suggestion) -> None:
        """Forget an answer, and keep the other values of the same option."""
        option = answer.option
        if option in LIST_OPTIONS:
            entries = self.options.get(option, ())
            self._set(option, [entry for entry in entries if entry != answer.value])
        elif option in BY_COLUMN:
            self.give(answer._replace(value=None))
        else:
            self._set(option, None)

    def explain_header(self, table: str, header: str, meaning: str | None) -> None:
        """Say which column a header of a table stands for, in place of whatever was said of it before.

        A `meaning` of None leaves the column out, and a blank one leaves it to the reader.
        """
        leaving_out = Suggestion("ignore", f"{table}.{header}")
        for answer in list(self):
            if answer == leaving_out or _maps_header(answer, table, header):
                self.take_back(answer)

        if meaning is None:
            self.give(leaving_out)
        elif meaning:
            self.give(Suggestion("columns", header, f"{table}.{meaning}"))

    def as_text(self, option: str) -> str:
        """Return an option's value as its field on the page shows it."""
        value = self.options.get(option, "")
        if isinstance(value, list):
            return ", ".join(value)
        return str(value)

    def _set_for_column(self, option: str, column: str | None, value: Any) -> None:
        by_column = dict(self.options.get(option, {}))
        by_column.pop(column, None)
        if value:
            by_column[column] = value
        self._set(option, by_column)

    def _add_to_list(self, option: str, value: Any) -> None:
        earlier = self.options.get(option, [])
        if option in _IN_ONE_FIELD:
            earlier = []
        entries = dict.fromkeys([*earlier, value])
        self._set(option, list(entries))

    def _set(self, option: str, value: Any) -> None:
        """Set an option, or remove it if the value is blank."""
        options = self.options | {option: value}
        self.options = {name: setting for name, setting in options.items() if setting not in _BLANKS}


def _is_known(answer: Suggestion) -> bool:
    """Tell whether the page may set this option. It may not set those that name files."""
    if answer.option == "defaults":
        return answer.column in DEFAULTS
    return answer.option in OPTIONS or answer.option == "columns"


def _maps_header(answer: Suggestion, table: str, header: str) -> bool:
    """Tell whether an answer reads this header as a column of this table."""
    if answer.option != "columns" or answer.value != header:
        return False
    return str(answer.column).startswith(table)
