"""Says which days are working days, and which days each period of a horizon holds.

Days are counted as `datetime.date.toordinal` counts them, so that a period may end after the last date that exists.
"""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from unbuild.model.errors import InputError, listing, quote
from unbuild.model.findings import Finding
from unbuild.model.remedies import option

from .cells import BadCell, hashable
from .dates import Moment, containing, first_day, is_month_end, moment, month_end, order_shown
from .periods import CALENDAR, DATE_ORDERS, Label, checked_choice, moments_of

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEK = len(_WEEKDAYS)
_MONDAY_TO_FRIDAY = frozenset(range(5))

_SHORTEST_NAME = 2
"""So many letters tell the days of the week apart."""

_LAST_DAY = dt.date.max.toordinal()


@dataclass(frozen=True)
class Calendar:
    """The days on which work is done, and what else is known of a problem's dates."""

    weekdays: frozenset[int] = _MONDAY_TO_FRIDAY
    """The working days of a usual week. Monday is 0."""
    holidays: frozenset[int] = frozenset()
    is_stated: bool = False
    """Whether the user gave working days or holidays. If not, no day is taken out of the plan."""
    today: int | None = None
    """The plan's own today, if it was given as a date."""
    date_order: str | None = None
    """The order of day and month in the periods' labels, if it is known."""

    def is_usual_working_day(self, day: int) -> bool:
        """Tell whether work is done on this day of the week, holidays aside."""
        return (day - 1) % _WEEK in self.weekdays  # Day 1 was a Monday.

    def is_working_day(self, day: int) -> bool:
        """Tell whether work is done on this day."""
        return self.is_usual_working_day(day) and day not in self.holidays

    def has_passed(self, day: int) -> bool:
        """Tell whether a day lies before the plan's own today."""
        return self.today is not None and day < self.today

    def working_day_from(self, day: int) -> int:
        """Return this day if it is a working day, and else the next one that is."""
        while not self.is_working_day(day) and day < _LAST_DAY:
            day += 1
        return day

    def working_day_until(self, day: int) -> int:
        """Return this day if it is a working day, and else the last one before it that is."""
        while not self.is_working_day(day) and day > 1:
            day -= 1
        return day

    def named_weekdays(self) -> str:
        """List the working days of a usual week, as in "Mon, Tue and Thu"."""
        names = [_WEEKDAYS[weekday][:3].title() for weekday in sorted(self.weekdays)]
        return listing(names, most=_WEEK)


def as_date(day: int) -> dt.date:
    """Return the date of a day, or the last date that exists if the day lies beyond that."""
    return dt.date.fromordinal(min(day, _LAST_DAY))


def read_calendar(working_days: Any, holidays: Any, date_order: str | None) -> Calendar:
    """Make a calendar of the options of these names, or raise an `InputError`."""
    date_order = checked_choice("date_order", date_order, DATE_ORDERS)
    weekdays = _MONDAY_TO_FRIDAY
    if working_days is not None:
        weekdays = _read_weekdays(working_days)
    days_off = _read_holidays(holidays, date_order)
    return Calendar(weekdays, days_off, is_stated=working_days is not None or bool(days_off))


def _read_weekdays(text: Any) -> frozenset[int]:
    """Read days of the week and ranges of them, such as "mon-wed,fri". A range may run over the end of the week."""
    hyphenated = re.sub(r"\s*(-|\N{EN DASH}|\bto\b)\s*", "-", str(text).strip().casefold())
    weekdays = set()
    for part in re.split(r"[,;\s]+", hyphenated):
        start, dash, end = part.partition("-")
        first = _weekday_named(start)
        last = _weekday_named(end) if dash else first
        if first is None or last is None:
            message = f": {quote(text)} does not name days of the week; write them as mon-fri, sun-thu or mon,tue,thu"
            raise InputError(Finding("bad-working-days", option("working_days"), message))
        for step in range((last - first) % _WEEK + 1):
            weekdays.add((first + step) % _WEEK)
    return frozenset(weekdays)


def _weekday_named(name: str) -> int | None:
    for weekday, full_name in enumerate(_WEEKDAYS):
        if len(name) >= _SHORTEST_NAME and full_name.startswith(name):
            return weekday
    return None


def _read_holidays(holidays: Any, date_order: str | None) -> frozenset[int]:
    """Read one date or a list of dates. A text may hold several, with commas between them."""
    if holidays is None:
        return frozenset()
    if isinstance(holidays, str) or not isinstance(holidays, Iterable):
        holidays = [holidays]
    cells = []
    for entry in hashable(list(holidays)):
        cells += _split_dates(entry)

    shown_orders = {order_shown(cell) for cell in cells} - {None}
    if date_order is None and len(shown_orders) == 1:
        date_order = shown_orders.pop()
    try:
        return frozenset(_read_day(cell, date_order) for cell in cells)
    except BadCell as error:
        raise InputError(Finding(error.code, option("holidays"), ": ", error.words)) from None


def _split_dates(entry: Any) -> list[Any]:
    """Part a text at its commas, but not at the one before the year in "Dec 25, 2026"."""
    if not isinstance(entry, str):
        return [entry]
    parts = re.split(r"[;\n]|,(?!\s*\d{4}\s*(?:[,;]|$))", entry)
    return [part.strip() for part in parts if part.strip()]


def _read_day(cell: Any, date_order: str | None) -> int:
    at = moment(cell, date_order)
    if at is None or at.scale != "day":
        advice = "write each day as 2026-12-25, with commas between them"
        raise BadCell(f"{quote(cell)} is not a date", advice=advice, code="bad-holiday")
    return at.position


def days_of_periods(labels: Sequence[Label], date_order: str | None) -> list[range] | None:
    """Return the days that each period holds, or None if the periods are not on the calendar."""
    moments = moments_of(labels, date_order)
    if not moments or any(at.scale not in CALENDAR for at in moments):
        return None
    if any(at.scale != "day" for at in moments):
        return [_days_of(at) for at in moments]

    days = [at.position for at in moments]
    gaps = [later - earlier for earlier, later in pairwise(days)]
    if min(gaps, default=1) < _WEEK:
        return [range(day, day + 1) for day in days]

    # Dates that are a week or more apart stand for longer periods.
    dates = [as_date(day) for day in days]
    if all(is_month_end(date) for date in dates):
        return [_days_of(containing(date, "month")) for date in dates]
    last_length = gaps[-1]
    if len({date.day for date in dates}) == 1:
        last_length = len(_days_of(containing(dates[-1], "month")))
    return [range(start, stop) for start, stop in pairwise([*days, days[-1] + last_length])]


def _days_of(at: Moment) -> range:
    """Return the days of a day, week, month or quarter."""
    start = first_day(at).toordinal()
    if at.scale == "day":
        return range(start, start + 1)
    if at.scale == "week":
        return range(start, start + _WEEK)
    last_month = at.position
    if at.scale == "quarter":
        last_month = at.position * 3 + 2
    return range(start, month_end(last_month).toordinal() + 1)


def are_single_days(days_by_period: Sequence[range]) -> bool:
    """Tell whether each period is one day."""
    return all(len(days) == 1 for days in days_by_period)
