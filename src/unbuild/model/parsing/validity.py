"""Finds the periods in which each supplier's offer can be ordered, from its `valid_from` and `valid_to`.

Each of the two is a period's label or a date. An order counts as placed on the first day of its period. So with weeks,
a price that is valid until Thursday 31 December holds for the week of Monday 28 December. One that is valid from Friday
1 January first holds a week later.
"""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from unbuild.model.errors import Findings, listing
from unbuild.model.findings import Finding, Place

from .cells import convert
from .dates import first_day, moment, order_shown
from .periods import CALENDAR, NO_PERIOD, Label, Locate, first_days, label_of, last_day
from .table import Table, Values, is_blank

_BEFORE_THE_HORIZON = -1


def place_validity(
    table: Table, offers: Values, periods: Sequence[Label], locate: Locate, date_order: str | None, findings: Findings
) -> Table:
    """Fill in the first and last period of each offer, and return the table without the offers that have none.

    A limit that closes no period of the horizon is left blank.
    """
    if "valid_from" not in table.columns and "valid_to" not in table.columns:
        return table
    last_period = len(periods) - 1
    limits = _Limits(periods, locate, date_order)
    first = _read_column(table, "valid_from", limits.first_period, 0, findings)
    last = _read_column(table, "valid_to", limits.last_period, last_period, findings)
    offers["valid_from"] = np.where(first > 0, first, NO_PERIOD)
    offers["valid_to"] = np.where(last < last_period, last, NO_PERIOD)

    is_never_valid = first > last
    if not is_never_valid.any():
        return table
    positions = np.flatnonzero(is_never_valid).tolist()
    rows = tuple(table.rows[position] for position in positions)
    message = f"prices that are valid in no period of the plan are not used: row {listing(rows)}"
    findings.warn(Finding("prices-never-valid", message, at=Place(table.source), about=Place(table.source, rows)))
    for column in offers:
        offers[column] = offers[column][~is_never_valid]
    return table.without(positions, "not valid in any period")


def _read_column(table: Table, column: str, read: Callable[[Any], int], blank: int, findings: Findings) -> np.ndarray:
    """Return a period's position for each row. A cell that is blank, or cannot be read, gives the position `blank`."""
    if column not in table.columns:
        return np.full(len(table.rows), blank, dtype=np.int64)

    def read_cell(cell: Any) -> int:
        return blank if is_blank(cell) else read(cell)

    return np.array(convert(table, column, read_cell, blank, findings), dtype=np.int64)


class _Limits:
    """Turns a cell into the position of an offer's first or last period. That position may lie outside the horizon."""

    def __init__(self, periods: Sequence[Label], locate: Locate, date_order: str | None) -> None:
        self._periods = periods
        self._labels = {str(label).casefold() for label in periods}
        self._first_days = first_days(periods) or []
        self._locate = locate
        self._date_order = date_order

    def first_period(self, cell: Any) -> int:
        """Return the first period that starts within the validity."""
        days = self._days_of(cell)
        if days is None:
            return max(self._position_of_label(cell), 0)
        first, _ = days
        return bisect_left(self._first_days, first)

    def last_period(self, cell: Any) -> int:
        """Return the last period that starts within the validity."""
        days = self._days_of(cell)
        if days is None:
            return max(self._position_of_label(cell), _BEFORE_THE_HORIZON)
        _, last = days
        return bisect_right(self._first_days, last) - 1

    def _position_of_label(self, cell: Any) -> int:
        """Find a cell among the periods. Where those are numbered, a higher number lies just past the horizon."""
        label = label_of(cell)
        last_label = self._periods[-1]
        if isinstance(label, int) and isinstance(last_label, int) and label > last_label:
            return len(self._periods)
        return self._locate(cell)

    def _days_of(self, cell: Any) -> tuple[dt.date, dt.date] | None:
        """Return the first and last day that a cell stands for, or None if it must be found among the labels."""
        label = label_of(cell)
        if not self._first_days or str(label).casefold() in self._labels:
            return None
        date_order = self._date_order or order_shown(cell)
        meaning = moment(cell, date_order)
        if meaning is None or meaning.scale not in CALENDAR:
            return None
        first = first_day(meaning)
        return first, last_day([label], date_order) or first
