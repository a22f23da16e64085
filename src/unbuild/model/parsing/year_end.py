"""Finds the order of weeks or months that are given as bare numbers, and run over the end of a year."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place

from .cells import BadCell, hashable
from .dates import WEEK_WORDS, moment
from .table import Table, is_blank

_HEADER_WORDS = {
    "week": (*WEEK_WORDS, "weeks", "woche", "kalenderwoche", "semaine", "semana"),
    "month": ("month", "months", "mth", "monat", "mois", "mes"),
}
"""The words by which a header says what its numbers count."""

_USUAL_YEAR = {"week": 52, "month": 12}
_LONGEST_YEAR = {"week": 53, "month": 12}


def horizon_over_a_year_end(tables: Sequence[Table], today: Any, findings: Findings) -> list[int] | None:
    """Return the horizon of numbers such as 52, 53, 1 and 2 under a header that says week or month.

    Return None if the periods are anything else, and raise an `InputError` if their order cannot be told.
    """
    headed = [table for table in tables if table.rows and _unit_of(table)]
    if not headed:
        return None
    table = headed[0]
    unit = _unit_of(table)
    numbers = _numbers_in_order([table, *tables], today)
    if len(numbers) < 2 or min(numbers) < 1 or max(numbers) > _LONGEST_YEAR[unit]:
        return None

    year = max(_USUAL_YEAR[unit], *numbers)
    ascending = sorted(numbers)
    step_over_year_end = ascending[0] + year - ascending[-1]
    if step_over_year_end > year / 4:
        return None

    place = Place(table.source, columns=(table.title("period"),))
    last, first = max(pairwise(ascending), key=lambda pair: pair[1] - pair[0])
    has_wide_gap = first - last > year / 4
    if _runs_on_into_a_new_year(table, numbers):
        first = numbers[0]
        last = numbers[-1]
    elif not has_wide_gap or numbers[0] < first:
        if first - last <= year / 2:
            return None
        message = (
            f"the {unit}s {listing(ascending, most=8)} may run over the end of a year; "
            "add the year to each, or list them in order in a periods table"
        )
        raise InputError(Finding("periods-over-year-end", message, at=place))

    message = (
        f"the numbers under {quote(table.title('period'))} are taken to run from {unit} {first} to {unit} {last} "
        f"of the next year, with {unit} 1 straight after {unit} {year}; if not so, add the year to each"
    )
    findings.warn(Finding("year-end-assumed", message, at=place))
    return [*range(first, year + 1), *range(1, last + 1)]


def _unit_of(table: Table) -> str:
    """Return "week" or "month" if the header of a table's periods says so, and else an empty text."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", table.title("period"))
    for unit, names in _HEADER_WORDS.items():
        if any(word.casefold() in names for word in words):
            return unit
    return ""


def _numbers_in_order(tables: Sequence[Table], today: Any) -> list[int]:
    """Return the tables' periods as they first appear, or an empty list unless all are numbers.

    Today's period comes first if no row has it.
    """
    cells: dict[Any, None] = {}
    for table in tables:
        cells.update(dict.fromkeys(hashable(table.columns["period"])))
    numbers = [_number_in(cell) for cell in cells if not is_blank(cell)]
    if today is not None and _number_in(today) not in numbers:
        numbers.insert(0, _number_in(today))
    if None in numbers:
        return []
    return [number for number in dict.fromkeys(numbers) if number is not None]


def _number_in(cell: Any) -> int | None:
    try:
        at = moment(cell, "dmy")
    except BadCell:
        return None
    if at is None or at.scale != "number":
        return None
    return at.position


def _runs_on_into_a_new_year(table: Table, numbers: list[int]) -> bool:
    """Tell whether the numbers rise, start again once and stay below the first, and one item's rows do so too."""
    falls = [pair for pair in pairwise(numbers) if pair[0] > pair[1]]
    if len(falls) != 1 or numbers[-1] > numbers[0]:
        return False
    cells = hashable(table.columns["period"])
    number_of = {cell: _number_in(cell) for cell in dict.fromkeys(cells)}
    rows = zip(hashable(table.columns["item"]), (number_of[cell] for cell in cells), strict=True)
    for (item, number), (next_item, next_number) in pairwise(rows):
        if item == next_item and (number, next_number) in falls:
            return True
    return False
