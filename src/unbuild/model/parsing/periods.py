"""Finds cells among the periods of a known horizon, and places those periods on the calendar.

A label's meaning is a `Moment`: a position on a *scale* such as "day" or "week", where neighbours are 1 apart. A label
that is a prefix and a number has a scale for its prefix, so "Q1" is on the scale "label q".
"""

import contextlib
import datetime as dt
import math
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from unbuild.model.errors import Findings, InputError, quote
from unbuild.model.findings import Finding

from .cells import BadCell, blank_cell_error, convert, iso_date, text
from .dates import WEEK_WORDS, Moment, containing, first_day, moment, order_shown
from .table import Table, is_blank

Label = int | str
"""The name of a period: a number from 1, or a text such as "2026-W05"."""

Locate = Callable[[Any], int]
"""Returns the position of the period that a cell names, or raises `BadCell`."""

CALENDAR = ("day", "week", "month", "quarter")
"""The scales whose moments have a date."""

DATE_ORDERS = ("dmy", "mdy", "ymd")
"""The orders in which the day, month and year of a date can be written."""

NO_PERIOD = -1
"""Stands in place of a period's position where the cell is blank."""
BAD_PERIOD = -2
"""Stands in place of a period's position where a fault has been reported."""

_PERIOD_NUMBER = re.compile(r"[1-9\N{FULLWIDTH DIGIT ONE}-\N{FULLWIDTH DIGIT NINE}]\d{0,3}")
"""A number from 1 to 9,999 is a period's number. A longer one, such as 20260131, is kept as text."""

_WEEKS_IN_A_YEAR = 52
_DAYS_IN_A_WEEK = 7

_ROUNDING_SLACK = 1e-9
"""A lead time that passes a whole number of periods by so little is not rounded up."""

YEARLESS_SCALES = {"month name": 12, "label q": 4} | {f"label {word}": _WEEKS_IN_A_YEAR for word in WEEK_WORDS}
"""The scales of labels without a year, such as "Jan", "Q1" and "W05", and after how many periods each starts again."""

_PERIODS_IN_A_YEAR = {"week": _WEEKS_IN_A_YEAR, "month": 12, "quarter": 4} | YEARLESS_SCALES


def checked_choice(argument: str, value: Any, choices: tuple[str, ...]) -> str | None:
    """Return an argument in lower case, and refuse one that is given but is none of its choices."""
    if value is None:
        return None
    choice = str(value).casefold()
    if choice not in choices:
        message = f"{argument} must be one of {', '.join(choices)}, got {quote(value)}"
        raise InputError(Finding("bad-period-option", message))
    return choice


def label_of(cell: Any) -> Label:
    """Return a period's cell as the label that it has in the output."""
    if isinstance(cell, dt.date):
        return iso_date(cell)
    label = text(cell)
    if _PERIOD_NUMBER.fullmatch(label):
        return int(label)
    return label


def locator(labels: Sequence[Label], date_order: str | None = None, bucket: str | None = None) -> Locate:
    """Make the function that finds a cell among these periods, by its label or else by its meaning.

    With a `bucket`, a date is found in the day, week or month that holds it.
    """
    by_label = {str(label).casefold(): t for t, label in enumerate(labels)}
    by_moment: dict[Moment | None, int] = {}  # This is filled only if some cell is not found by its label.

    def locate(cell: Any) -> int:
        with contextlib.suppress(BadCell, KeyError):
            return by_label[str(label_of(cell)).casefold()]

        if not by_moment:
            by_moment.update(_positions_by_moment(labels, date_order, bucket))
        at = _bucket_of(cell, date_order or order_shown(cell), bucket)
        if at and at in by_moment:
            return by_moment[at]
        raise BadCell(
            f"period {quote(label_of(cell))} is outside the horizon, {labels[0]} to {labels[-1]}",
            advice="correct it or state a longer horizon",
            code="outside-the-horizon",
        )

    return locate


def _bucket_of(cell: Any, date_order: str | None, bucket: str | None) -> Moment | None:
    """Return the meaning of a cell, or the day, week or month in which it starts if there is a `bucket`."""
    at = moment(cell, date_order)
    if at and bucket and at.scale in CALENDAR:
        return containing(first_day(at), bucket)
    return at


def _positions_by_moment(
    labels: Sequence[Label], date_order: str | None, bucket: str | None
) -> dict[Moment | None, int]:
    """Return the position of each period by its meaning.

    The labels are in calendar order, which nearly always shows how their own dates are written. So without a
    `date_order`, every order is tried, and counts if the dates then rise. If they rise in several orders, each of
    those readings finds its period, as the cell that is looked for has a clear date.
    """
    orders: Sequence[str] = DATE_ORDERS
    if date_order:
        orders = [date_order]

    positions = {}
    for order in orders:
        try:
            moments = [_bucket_of(label, order, bucket) for label in labels]
        except BadCell:
            continue
        if all(earlier < later for earlier, later in pairwise(moments) if earlier and later):
            for t, at in enumerate(moments):
                positions[at] = t
    return positions


def period_indexes(table: Table, locate: Locate, required: bool, findings: Findings) -> np.ndarray:
    """Return the position of each row's period, `NO_PERIOD` where it has none, and `BAD_PERIOD` after a fault."""

    def read(cell: Any) -> int:
        if not is_blank(cell):
            return locate(cell)
        if required:
            raise blank_cell_error()
        return NO_PERIOD

    positions = convert(table, "period", read, BAD_PERIOD, findings)
    return np.array(positions, dtype=np.int64)


def last_day(labels: Sequence[Label], date_order: str | None) -> dt.date | None:
    """Return the day on which a horizon ends, or None if its periods are not on the calendar."""
    order = date_order or _likely_date_order(labels)
    last_two = []
    for label in labels[-2:]:
        try:
            at = moment(label, order)
        except BadCell:
            return None
        if at is None or at.scale not in CALENDAR:
            return None
        last_two.append(at)

    # Dates can stand for weeks or months, so the last period is taken to be as long as the one before it.
    # The length is counted in steps of the labels' scale: 7 for dates a week apart, and 1 for labels of weeks.
    last = last_two[-1]
    length = max(last.position - last_two[0].position, 1)
    try:
        day_after = first_day(Moment(last.scale, last.position + length))
        return day_after - dt.timedelta(days=1)
    except (ValueError, OverflowError):
        return dt.date.max


def first_days(labels: Sequence[Label], date_order: str | None = None) -> list[dt.date] | None:
    """Return the day on which each period starts, or None if the periods are not on the calendar."""
    moments = moments_of(labels, date_order)
    if not moments or any(at.scale not in CALENDAR for at in moments):
        return None
    return [first_day(at) for at in moments]


def days_in_a_period(labels: Sequence[Label]) -> float | None:
    """Return how many days a period lasts on average, or None if the labels do not tell."""
    moments = moments_of(labels)
    if not moments:
        return None

    scale = moments[0].scale
    if scale == "day" and len(moments) > 1:
        days = moments[-1].position - moments[0].position
        return days / (len(moments) - 1)
    if scale not in _PERIODS_IN_A_YEAR:
        return None
    if _PERIODS_IN_A_YEAR[scale] == _WEEKS_IN_A_YEAR:
        return 7
    return 365 / _PERIODS_IN_A_YEAR[scale]


def lead_time_in_periods(labels: Sequence[Label], days: float) -> int:
    """Return the fewest periods that last so many days, wherever they start. The periods' length must be known."""
    starts = [at.position for at in moments_of(labels) if at.scale == "day"]
    gaps = set(np.diff(starts).tolist())
    skips_days_off = len(gaps) > 1 and min(gaps) < _DAYS_IN_A_WEEK
    if skips_days_off and days <= starts[-1] - starts[0]:
        arrivals = np.searchsorted(starts, np.array(starts) + days - _ROUNDING_SLACK)
        return int(max(arrivals - np.arange(len(starts))))
    days_per_period = days_in_a_period(labels)
    assert days_per_period is not None
    return math.ceil(days / days_per_period - _ROUNDING_SLACK)


def moments_of(labels: Sequence[Label], date_order: str | None = None) -> list[Moment]:
    """Return the meanings of the labels, or an empty list unless all have one.

    Dates are read in the order of day and month that keeps them in order. The `date_order` is tried first.
    """
    for order in sorted(DATE_ORDERS, key=lambda order: order != date_order):
        try:
            meanings = [moment(label, order) for label in labels]
        except BadCell:
            continue
        moments = [at for at in meanings if at]
        if len(moments) < len(labels):
            continue
        if moments[0].scale != "day" or moments == sorted(moments):
            return moments
    return []


def periods_before(labels: Sequence[Label], earlier: Label) -> int | None:
    """Return how many periods before the first of the labels another one lies, or None if that cannot be told.

    If no label shows the order of day and month, that order is taken which puts the earlier period nearest.
    """
    every_label = [earlier, *labels]
    orders = [_likely_date_order(every_label)]
    if not any(order_shown(label) for label in every_label):
        orders.append("mdy")
    distances = [_periods_before(labels, earlier, order) for order in orders]
    before = [distance for distance in distances if distance is not None and distance > 0]
    return min(before, default=distances[0])


def _periods_before(labels: Sequence[Label], earlier: Label, order: str) -> int | None:
    second = None
    try:
        then = moment(earlier, order)
        first = moment(labels[0], order)
        if len(labels) > 1:
            second = moment(labels[1], order)
    except BadCell:
        return None
    if then is None or first is None or then.scale != first.scale:
        return None

    apart = first.position - then.position
    if first.scale in YEARLESS_SCALES:
        # Take the shorter way round the year: December is one month before January, and not eleven after it.
        year = YEARLESS_SCALES[first.scale]
        half_a_year = year // 2
        apart = (apart + half_a_year) % year - half_a_year

    period_length = 1
    if second:
        period_length = max(second.position - first.position, 1)
    return round(apart / period_length)


def _likely_date_order(labels: Iterable[Label]) -> str:
    """Return the order of day and month of the first label that shows it, and else "dmy"."""
    for label in labels:
        if order := order_shown(label):
            return order
    return "dmy"
