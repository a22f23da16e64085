"""Judges the columns of a week's table that are not understood. Each is known to be harmless, or is asked about.

Stock, orders, capacity and price lists share this judge. Each says what it has to fear, and how that is mended.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from unbuild.model.errors import Findings
from unbuild.model.findings import Words
from unbuild.model.parsing.table import Table

from .screening import Risk, ask_about_column, distinct_values, has_word, is_tick_or_figure, risk_of

Answers = Callable[[str], Words]
"""Says how to have the column with a given header understood. It says nothing if the column need not be asked about."""

_MOST_KINDS = 5
"""A column with no more than this number of different values may sort the rows into kinds."""
_LONGEST_MARK = 3
"""A value with more characters than this is a word or a name, and not a mark such as "Q" or "BLK"."""


class Concern(NamedTuple):
    """A kind of column that matters in one table, though it may be harmless in others."""

    words: str
    """The pattern that a word of the header matches, as in `has_word`."""
    risk: Risk
    answers: Answers
    even_if_constant: bool = False
    """Whether the column matters even if all rows have the same value, as a pack size does."""


def screen_columns(
    table: Table,
    headers: Iterable[str],
    findings: Findings,
    concerns: Sequence[Concern] = (),
    answers: Mapping[Risk, Answers] | None = None,
) -> None:
    """Ask about each of these columns that may change what the table means.

    A column is judged by the first of the `concerns` that its header has a word of. If there is none, it is judged as
    in any table, and is asked about if its values differ and there are `answers` for its risk.
    """
    for header in headers:
        values = distinct_values(table.columns[header])
        if values <= {""}:
            continue
        title = table.title(header)
        concern = _concern_about(title, values, concerns, answers or {})
        if concern is None:
            continue
        if len(values) == 1 and not concern.even_if_constant:
            continue
        if words := concern.answers(title):
            ask_about_column(table, header, concern.risk, words, findings)


def _concern_about(
    header: str, values: set[str], concerns: Sequence[Concern], answers: Mapping[Risk, Answers]
) -> Concern | None:
    """Return what is to be feared of a column with these `distinct_values`, or None if it is harmless."""
    for concern in concerns:
        if has_word(header, concern.words):
            return concern
    risk = risk_of(header, values)
    if risk is None or risk not in answers:
        return None
    if risk is Risk.UNKNOWN and not _looks_meaningful(values):
        return None
    return Concern("", risk, answers[risk])


def _looks_meaningful(values: set[str]) -> bool:
    """Tell whether a column holds figures, ticks or a few short marks. Free text cannot change what counts."""
    filled = values - {""}
    if all(is_tick_or_figure(value) for value in filled):
        return True
    return len(filled) <= _MOST_KINDS and all(len(value) <= _LONGEST_MARK for value in filled)
