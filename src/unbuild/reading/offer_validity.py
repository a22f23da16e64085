"""Settles on which days each price of a list holds, by the plan's own today.

Where the periods are on the calendar, a price goes on to the model with its first and last day. Otherwise, or if
`as_of` is given, the prices that hold today hold throughout.
"""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from unbuild.model.errors import Findings, listing
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import convert, spelled
from unbuild.model.parsing.periods import Label, first_days
from unbuild.model.parsing.table import Table, is_blank

from .days import Span, date_order_of, plans_today, read_span
from .options import Options
from .table_columns import with_column

LIMITS = ("valid_from", "valid_to")
"""The columns with the first and the last day of a price."""

_LONGEST_PERIOD_NUMBER = 4
"""A number of more digits than this is a date that has lost its format."""


def has_limits(table: Table) -> bool:
    """Tell whether a price list says when its prices hold."""
    return any(column in table.columns for column in LIMITS)


def with_valid_prices(table: Table, periods: Sequence[Label], options: Options, findings: Findings) -> Table:
    """Leave out the prices that cannot be used, and return the others with the limits that the model is to heed."""
    if not has_limits(table):
        return table
    if not is_blank(options.as_of) or not first_days(periods):
        return without_prices_of_other_days(table, options, findings, periods)

    today = plans_today(options)
    starts = _read_limits(table, "valid_from", options, findings)
    ends = _read_limits(table, "valid_to", options, findings)
    table = _with_limit(table, "valid_from", [_first_day(start, today) for start in starts])
    table = _with_limit(table, "valid_to", [end.last if end else None for end in ends])
    expired = [position for position, end in enumerate(ends) if end and _is_date(end) and end.last < today]
    return _without_invalid_rows(table, expired, today, findings)


def _is_date(span: Span) -> bool:
    """Tell a date from a period's label, such as 2027-W02. A label is a part of the problem, whatever today is."""
    return span.first == span.last


def _first_day(start: Span | None, today: dt.date) -> dt.date | None:
    """Return the day on which a price starts, or None if it has started."""
    if start is None or (_is_date(start) and start.first <= today):
        return None
    return start.first


def without_prices_of_other_days(
    table: Table, options: Options, findings: Findings, periods: Sequence[Label] = ()
) -> Table:
    """Leave out the prices that have expired or do not hold yet, and blank the dates of the others.

    A limit that is a period's number, or a label among `periods` that are not on the calendar, stays for the model.
    """
    if not has_limits(table):
        return table
    labels = set()
    if periods and not first_days(periods):
        labels = {spelled(label) for label in periods}

    today = plans_today(options)
    invalid = set()
    for column in LIMITS:
        if column not in table.columns:
            continue
        cells = table.columns[column]
        period_cells = [cell if _names_a_period(cell, labels) else None for cell in cells]
        date_cells = [None if _names_a_period(cell, labels) else cell for cell in cells]
        limits = _read_limits(with_column(table, column, date_cells), column, options, findings)
        for position, limit in enumerate(limits):
            if limit and _rules_out(column, limit, today):
                invalid.add(position)
        table = _with_limit(table, column, period_cells)
    return _without_invalid_rows(table, sorted(invalid), today, findings)


def _names_a_period(cell: Any, labels: set[str]) -> bool:
    name = spelled(cell)
    is_number = name.isdecimal() and len(name) <= _LONGEST_PERIOD_NUMBER and int(name) > 0
    return name in labels or is_number


def _rules_out(column: str, limit: Span, today: dt.date) -> bool:
    """Tell whether a limit in this column keeps a price from holding today."""
    if column == "valid_from":
        return limit.first > today
    return limit.last < today


def _read_limits(table: Table, column: str, options: Options, findings: Findings) -> list[Span | None]:
    """Return the days of each cell in a column, with None for each blank. A missing column is all blanks."""
    if column not in table.columns:
        return [None] * len(table.rows)
    date_order = date_order_of(table, [limit for limit in LIMITS if limit in table.columns], options)
    return convert(table, column, lambda cell: read_span(cell, date_order, "price-date-unreadable"), None, findings)


def _with_limit(table: Table, column: str, cells: Sequence[Any]) -> Table:
    """Return the table with these cells as one of the limits, unless it has no such column."""
    if column not in table.columns:
        return table
    return with_column(table, column, cells)


def _without_invalid_rows(table: Table, positions: Sequence[int], today: dt.date, findings: Findings) -> Table:
    if positions:
        rows = table.place_of_rows(positions)
        message = f"prices that do not hold on {today} are not used: row {listing(rows.rows)}"
        findings.warn(Finding("prices-not-valid", message, at=Place(table.source), about=rows))
    return table.without(positions, f"not valid on {today}")
