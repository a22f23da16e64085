"""Faults, warnings and questions as data: each has a code, a place and its remedies.

Logic goes by a finding's `code`, `place` and `remedies`, and never by its English.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from .remedies import Phrase, Suggestion

Words: TypeAlias = "str | Suggestion | Phrase | list[Words]"
"""A piece of a message, or a list of pieces that follow each other with nothing between them."""


@dataclass(frozen=True)
class Place:
    """Where in the input a finding is.

    As text it is the source, with the row and column if there is one row: `plant.xlsx, sheet bom row 4, column yield`.
    """

    source: str
    """A file, a sheet or a table, as the user knows it."""
    rows: tuple[int, ...] = ()
    """Row numbers, as the file shows them."""
    columns: tuple[str, ...] = ()
    """Headers, as the file spells them."""

    def __str__(self) -> str:
        if len(self.rows) != 1:
            return self.source
        if len(self.columns) != 1:
            return f"{self.source} row {self.rows[0]}"
        return f"{self.source} row {self.rows[0]}, column {self.columns[0]}"


@dataclass(frozen=True, init=False)
class Finding:
    """One fault, warning or question.

    Parameters
    ----------
    code
        Names the kind of finding, in lower case with hyphens. It stays the same if the words change.
    words
        The message. An option stands by itself among the words, so that it is kept as data.
    at
        The place, which the message then starts with.
    about
        The place, where the words already say it, or where it has more detail than the message is to start with.
        With neither `at` nor `about`, the finding concerns an argument or the problem as a whole.

    Examples
    --------
    >>> from unbuild.model.remedies import option
    >>> place = Place("demand.csv", rows=(2,), columns=("Due",))
    >>> finding = Finding("unclear-date", "is it May? Say so with ", option("date_order", "dmy"), at=place)
    >>> finding.text
    'demand.csv row 2, column Due: is it May? Say so with date_order="dmy"'
    >>> finding.remedies[0].option
    'date_order'
    """

    code: str
    place: Place | None
    at: Place | None
    words: tuple[str | Suggestion | Phrase, ...]

    def __init__(self, code: str, *words: Words, at: Place | None = None, about: Place | None = None) -> None:
        if at is not None:
            words = (f"{at}: ", *words)
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "place", about or at)
        object.__setattr__(self, "at", at)
        object.__setattr__(self, "words", tuple(_flattened(words)))

    @property
    def remedies(self) -> tuple[Suggestion, ...]:
        """The options that the message offers, in its order."""
        return tuple(piece for piece in self.words if isinstance(piece, Suggestion))

    @property
    def text(self) -> str:
        """The message, in the wording of whoever is reading."""
        return worded(*self.words)


def worded(*words: Words) -> str:
    """Put pieces of a message into the wording of whoever is reading."""
    return "".join(str(piece) for piece in _flattened(words))


def texts_of(findings: Iterable[Finding]) -> tuple[str, ...]:
    """Return the findings' messages, in the wording of whoever is reading."""
    return tuple(finding.text for finding in findings)


def without_repeats(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Leave out each finding whose message repeats an earlier one."""
    by_text: dict[str, Finding] = {}
    for finding in findings:
        by_text.setdefault(finding.text, finding)
    return tuple(by_text.values())


def _flattened(words: Iterable[Words]) -> Iterator[str | Suggestion | Phrase]:
    for piece in words:
        if isinstance(piece, list):
            yield from _flattened(piece)
        else:
            yield piece
