"""Finds the plan's own today, and reads the columns of dates that are compared with it."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding
from unbuild.model.parsing.cells import BadCell, hashable, spelled
from unbuild.model.parsing.dates import first_day, moment, order_shown
from unbuild.model.parsing.periods import CALENDAR, label_of, last_day
from unbuild.model.parsing.table import Table, is_blank
from unbuild.model.remedies import option

from .options import Options

_NO_DATE = re.compile(r"[0./-]*|false|none|n/a|.*\b(9999|1753|1899|1900)\b.*")
"""Matches what ERPs write in place of a blank date, such as 00.00.0000 or 9999-12-31."""


class Span(NamedTuple):
    """The first and the last day of a week, a month or a quarter. For a date, the two are the same."""

    first: dt.date
    last: dt.date


def plans_today(options: Options) -> dt.date:
    """Return the day on which prices and lots must be valid: `as_of`, else `today`, else that of the clock."""
    if not is_blank(options.as_of):
        try:
            return _span_of(options.as_of, options.date_order, "price-date-unreadable").first
        except BadCell as error:
            raise InputError(Finding(error.code, option("as_of"), ": ", error.words)) from None

    if not is_blank(options.today):
        try:
            start = moment(options.today, options.date_order or order_shown(options.today))
        except BadCell:
            start = None  # The fault is reported when the horizon is settled.
        if start and start.scale in CALENDAR:
            return first_day(start)
    return dt.date.today()


def date_order_of(table: Table, headers: Iterable[str], options: Options) -> str | None:
    """Return the order of day and month that the user gave, or else the first that a date in these columns shows."""
    if options.date_order:
        return options.date_order
    for header in headers:
        for cell in dict.fromkeys(hashable(table.columns[header])):
            if order := order_shown(cell):
                return order
    return None


def read_span(cell: Any, date_order: str | None, code: str) -> Span | None:
    """Read the days that a cell stands for, or None if it names no date. Refuse any other cell with this `code`."""
    if _NO_DATE.fullmatch(spelled(cell)):
        return None
    return _span_of(cell, date_order, code)


def _span_of(cell: Any, date_order: str | None, code: str) -> Span:
    when = moment(cell, date_order or order_shown(cell))
    if when is None or when.scale not in CALENDAR:
        raise BadCell(f"{quote(cell)} is not a date; write it as 2027-01-31", code=code)
    first = first_day(when)
    if when.scale == "day":
        return Span(first, first)
    return Span(first, last_day([label_of(cell)], date_order) or first)
