"""The planning horizon: period cells put in calendar order, with the gaps between them counted."""

import contextlib
import datetime as dt
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding
from unbuild.model.remedies import option
from unbuild.model.schema import MAX_PERIODS

from .cells import BadCell, convert, hashable, text
from .dates import WEEK_WORDS, Moment, containing, first_day, iso_label, moment, order_shown
from .table import Table, is_blank

Label = int | str
Locate = Callable[[Any], int]
CALENDAR = ("day", "week", "month", "quarter")
# The scales whose labels have no year, and so start again after so many periods.
_PERIODS_IN_A_YEAR = {"month name": 12, "label q": 4} | {f"label {word}": 52 for word in WEEK_WORDS}


def label_of(cell: Any) -> Label:
    """A period as it comes back in the output."""
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    label = text(cell)
    return int(label) if re.fullmatch(r"[1-9][0-9]{0,3}", label) else label


def locator(labels: Sequence[Label], date_order: str | None = None, bucket: str | None = None) -> Locate:
    """Finds a cell among known periods, by its label or else by its meaning."""
    by_label = {str(label).casefold(): t for t, label in enumerate(labels)}
    by_moment: dict[Moment | None, int] = {}

    def key(cell: Any, order: str | None) -> Moment | None:
        at = moment(cell, order)
        return containing(first_day(at), bucket) if at and bucket and at.scale in CALENDAR else at

    def locate(cell: Any) -> int:
        with contextlib.suppress(BadCell, KeyError):
            return by_label[str(label_of(cell)).casefold()]
        if not by_moment:
            # The labels are in calendar order, which nearly always shows how their own dates are written.
            for order in [date_order] if date_order else ("dmy", "mdy", "ymd"):
                with contextlib.suppress(BadCell):
                    moments = [key(label, order) for label in labels]
                    if all(a is None or b is None or a < b for a, b in pairwise(moments)):
                        by_moment.update((at, t) for t, at in enumerate(moments))
        if (at := key(cell, date_order or order_shown(cell))) and at in by_moment:
            return by_moment[at]
        raise BadCell(
            f"period {quote(label_of(cell))} is outside the horizon, {labels[0]} to {labels[-1]}; "
            "correct it or state a longer horizon"
        )

    return locate


def last_day(labels: Sequence[Label], date_order: str | None) -> dt.date | None:
    """The day on which a horizon ends, if its periods are on the calendar."""
    order = date_order or next(filter(None, map(order_shown, labels)), "dmy")
    try:
        moments = [at for label in labels[-2:] if (at := moment(label, order)) and at.scale in CALENDAR]
    except BadCell:
        return None
    if len(moments) < len(labels[-2:]):
        return None
    length = max(moments[-1].position - moments[0].position, 1)  # dates can stand for weeks or months
    with contextlib.suppress(ValueError, OverflowError):
        return first_day(Moment(moments[-1].scale, moments[-1].position + length)) - dt.timedelta(1)
    return dt.date.max


def first_days(labels: Sequence[Label]) -> list[dt.date] | None:
    """The day on which each period starts, if they are on the calendar."""
    moments = _moments(labels)
    return [first_day(at) for at in moments] if moments and all(at.scale in CALENDAR for at in moments) else None


def days_in_a_period(labels: Sequence[Label]) -> float | None:
    moments = _moments(labels)
    if not moments:
        return None
    if moments[0].scale == "day":
        return (moments[-1].position - moments[0].position) / (len(moments) - 1) if len(moments) > 1 else None
    in_a_year = {"week": 52, "month": 12, "quarter": 4, **_PERIODS_IN_A_YEAR}.get(moments[0].scale)
    return in_a_year and (7 if in_a_year == 52 else 365 / in_a_year)


def _moments(labels: Sequence[Label]) -> list[Moment]:
    """Empty unless all have a meaning. Dates are taken in the order of day and month that keeps them in order."""
    for order in ("dmy", "mdy", "ymd"):
        with contextlib.suppress(BadCell):
            moments = [at for label in labels if (at := moment(label, order))]
            if len(moments) == len(labels) and (moments[0].scale != "day" or moments == sorted(moments)):
                return moments
    return []


def periods_before(labels: Sequence[Label], earlier: Label) -> int | None:
    """How many periods before the first of the labels another lies, if that can be told."""
    order = next(filter(None, map(order_shown, (earlier, *labels))), "dmy")
    try:
        then, first, *second = (moment(label, order) for label in (earlier, *labels[:2]))
    except BadCell:
        return None
    if not (then and first) or then.scale != first.scale:
        return None
    apart = first.position - then.position
    if year := _PERIODS_IN_A_YEAR.get(first.scale):
        apart = (apart + year // 2) % year - year // 2
    return round(apart / (max(second[0].position - first.position, 1) if second and second[0] else 1))


def period_indexes(table: Table, locate: Locate, required: bool, findings: Findings) -> np.ndarray:
    """The position of each row's period, -1 where it has none, and -2 after a fault."""

    def read(cell: Any) -> int:
        if is_blank(cell) and required:
            raise BadCell("it is blank; fill it in or remove the row")
        return -1 if is_blank(cell) else locate(cell)

    return np.array(convert(table, "period", read, -2, findings), dtype=np.int64)


def shown_date_order(tables: Sequence[Table], findings: Findings) -> str | None:
    """The order of day and month, if the dates themselves prove it."""
    shown = {order_shown(cell): cell for table in tables for cell in set(hashable(table.columns["period"]))}
    shown.pop(None, None)
    if len(shown) > 1:
        findings.fault(
            f"column period: {quote(shown['dmy'])} has the day first and {quote(shown['mdy'])} the month; "
            "write all dates one way"
        )
    return next(iter(shown), None)


def stated_horizon(stated: Any) -> tuple[Label, ...]:
    """A horizon given as a number of periods or as their labels in order."""
    if isinstance(stated, int | float | np.integer) and not isinstance(stated, bool) and stated % 1 == 0:
        _check_length(int(stated), "periods")
        return tuple(range(1, int(stated) + 1))
    if isinstance(stated, str | dict) or not hasattr(stated, "__iter__"):
        raise InputError(f"periods: expected a whole number or a list of labels, got {quote(stated)}")
    try:
        labels = tuple(label_of(cell) for cell in hashable(list(stated)))
    except BadCell as error:
        raise InputError(f"periods: {error}") from None
    _check_length(len(labels), "periods")
    if "" in labels or len({str(label).casefold() for label in labels}) < len(labels):
        raise InputError("periods: a label is blank or stands twice; list each period once, in order")
    return labels


def infer_horizon(
    tables: Sequence[Table], date_order: str | None, bucket: str | None, findings: Findings
) -> tuple[Label, ...] | None:
    """The periods from the first to the last that the tables name, or None after a fault."""
    found: dict[Any, Moment | None] = {}
    places: dict[str, str] = {}

    def read(cell: Any) -> None:
        if not is_blank(cell):
            at = moment(cell, date_order)
            if at and at.scale == "number" and not 1 <= at.position <= MAX_PERIODS:
                raise BadCell(
                    f"{quote(label_of(cell))} is not between 1 and the limit of {MAX_PERIODS:,} periods; "
                    "number the periods from 1, or write them as 2026-01-31, 2026-W05 or 2026-01"
                    + " (this looks like a date whose cell has lost its date format)"
                    * (36_000 < at.position < 60_000)
                )
            found[cell] = at

    sound = True
    for table in tables:
        sound &= False not in convert(table, "period", read, False, findings)
        cells = hashable(table.columns["period"])
        for cell in dict.fromkeys(cells):
            scale = at.scale if (at := found.get(cell)) else "free"
            if cell in found and scale not in places:
                places[scale] = f"{quote(label_of(cell))} ({table.place(list(cells).index(cell))})"
    if not sound:
        return None
    if bucket and found and set(places) <= set(CALENDAR[: CALENDAR.index(bucket) + 1]) - ({"week"} - {bucket}):
        spans = [containing(first_day(at), bucket).position for at in found.values() if at]
        return _fill(dict.fromkeys(spans, ""), lambda position: iso_label(Moment(bucket, position)))
    if bucket and found:
        raise InputError(
            f"{option('bucket', bucket)} needs dates, but there are periods such as {listing(places.values())}"
        )
    if len(places) > 1 and set(places) & {"number", *CALENDAR}:
        remedy = "write them all one way" + (
            f", leave out a column of subtotals with {option('ignore')}, or sum dates with {option('bucket')}"
            if set(places) <= set(CALENDAR)
            else ""
        )
        raise InputError(f"the periods are of different kinds: {listing(places.values())}; {remedy}")
    if len(places) > 1 or "free" in places:
        labels = stated_horizon({str(label_of(cell)).casefold(): cell for cell in found}.values())
        if len(labels) > 1:
            message = f"periods are taken as they first appear: {listing(labels, 12)}; a periods table sets the order"
            findings.warn(Finding("period-order-guessed", message))
        return labels
    return _on_one_scale(
        {at.position: label_of(cell) for cell, at in reversed(found.items()) if at}, [*places, "number"][0], findings
    )


def _on_one_scale(labels: dict[int, Label], scale: str, findings: Findings) -> tuple[Label, ...]:
    if scale == "number":
        return tuple(range(1, max(labels, default=1) + 1))
    if scale == "day":
        return _dated(labels, findings)
    year = _PERIODS_IN_A_YEAR.get(scale, 0)
    order = sorted(labels)
    if year and order[-1] - order[0] >= year / 2 and (len(order) < year / 2 or max(np.diff(order)) > max(year / 4, 2)):
        raise InputError(
            f"the periods {listing(labels[p] for p in order)} may run over the end of a year; "
            "add the year to each, or list them in order in a periods table"
        )
    if year and list(labels)[::-1] != order and order[-1] - order[0] >= year - 1:
        findings.warn(
            f"periods are taken as one calendar year from {labels[order[0]]}; if not so, add the year to each"
        )
    if scale.startswith("label"):
        sample = str(labels[order[0]])
        prefix = sample.rstrip("0123456789")
        return _fill(labels, lambda position: f"{prefix}{position:0{len(sample) - len(prefix)}}")
    return _fill(labels, lambda position: iso_label(Moment(scale, position)))


def _dated(labels: dict[int, Label], findings: Findings) -> tuple[Label, ...]:
    """Dates a month, a week or a day apart."""
    days = {dt.date.fromordinal(position): label for position, label in labels.items()}
    month_ends = all(day.max == day or (day + dt.timedelta(1)).day == 1 for day in days)
    if month_ends or len({day.day for day in days}) == 1:

        def in_month(position: int) -> str:
            last = first_day(Moment("month", position + 1)) - dt.timedelta(1)
            return (last if month_ends else last.replace(day=min(last.day, min(days).day))).isoformat()

        return _fill({containing(day, "month").position: label for day, label in days.items()}, in_month)
    step = 7 if len({day.weekday() for day in days}) == 1 else 1
    if step == 1 and min(np.diff(sorted(labels))) > 1:
        raise InputError(
            f"the dates {listing(days[day] for day in sorted(days))} are not a month, a week or a day apart; "
            f"choose the length of a period with {option('bucket', 'day', 'week', 'month')}"
        )
    if step == 1:
        findings.warn(f"each day is a period; {option('bucket', 'week', 'month')} plans in longer ones")
    start = min(labels)
    return _fill(
        {(position - start) // step: label for position, label in labels.items()},
        lambda position: iso_label(Moment("day", start + position * step)),
    )


def _fill(labels: dict[int, Any], name: Callable[[int], str]) -> tuple[Label, ...]:
    first, last = min(labels), max(labels)
    _check_length(last - first + 1, f"{labels[first] or name(first)} to {labels[last] or name(last)}")
    return tuple(labels.get(position) or name(position) for position in range(first, last + 1))


def _check_length(count: int, place: str) -> None:
    if count < 1:
        raise InputError(f"{place}: there must be at least 1 period, got {count}")
    if count > MAX_PERIODS:
        raise InputError(
            f"{place}: {count:,} periods is past the limit of {MAX_PERIODS:,}; use fewer or longer periods"
        )
