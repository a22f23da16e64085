"""What the user has said about how to read their files: arguments of `read`, kept as a settings file keeps them."""

from collections.abc import Iterator
from typing import Any

from unbuild.model.errors import InputError, quote
from unbuild.model.remedies import Suggestion
from unbuild.reading.options import LISTS
from unbuild.reading.settings import DEFAULTS, OPTIONS

_MAPPINGS = ("columns", "defaults")


class Answers:
    def __init__(self, options: dict[str, Any] | None = None) -> None:
        self.options: dict[str, Any] = options or {}

    def __iter__(self) -> Iterator[Suggestion]:
        for option, value in self.options.items():
            if option in _MAPPINGS:
                yield from (Suggestion(option, own, column) for column, own in value.items())
            else:
                yield from (Suggestion(option, own) for own in (value if option in LISTS else [value]))

    def give(self, answer: Suggestion) -> None:
        """A blank value takes an earlier one back."""
        option, value, column, _ = answer
        if option not in (*OPTIONS, *_MAPPINGS) or (option == "defaults" and column not in DEFAULTS):
            raise InputError(f"there is no option {quote(option)}")
        if option in _MAPPINGS:
            others = {name: own for name, own in self.options.get(option, {}).items() if name != column}
            value = others | ({column: value} if value else {})
        elif option in LISTS and value:
            earlier = [] if option == "take_apart" else self.options.get(option, [])  # that one has a single field
            value = list(dict.fromkeys([*earlier, value]))
        self._set(option, value)

    def take_back(self, answer: Suggestion) -> None:
        if answer.option in LISTS:
            self._set(answer.option, [own for own in self.options.get(answer.option, ()) if own != answer.value])
        elif answer.option in _MAPPINGS:
            self.give(answer._replace(value=None))
        else:
            self._set(answer.option, None)

    def explain_header(self, table: str, header: str, meaning: str | None) -> None:
        """None leaves the column out, and a blank leaves it to the reader."""
        for answer in list(self):
            is_mapped = answer.option == "columns" and answer.value == header and f"{answer.column}".startswith(table)
            if is_mapped or answer == Suggestion("ignore", f"{table}.{header}"):
                self.take_back(answer)
        if meaning is None:
            self.give(Suggestion("ignore", f"{table}.{header}"))
        elif meaning:
            self.give(Suggestion("columns", header, f"{table}.{meaning}"))

    def shown(self, option: str) -> str:
        """In its field."""
        value = self.options.get(option, "")
        return ", ".join(value) if isinstance(value, list) else str(value)

    def _set(self, option: str, value: Any) -> None:
        self.options = {name: own for name, own in (self.options | {option: value}).items() if own}
