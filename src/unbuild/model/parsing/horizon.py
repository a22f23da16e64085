"""Settles the planning horizon: as the user states it, or from the first to the last period that the tables name."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Words
from unbuild.model.remedies import option
from unbuild.model.schema import MAX_PERIODS

from .cells import BadCell, convert, hashable, refuse_formula_error
from .dates import (
    Moment,
    containing,
    first_day,
    has_joined_year,
    is_month_end,
    iso_label,
    moment,
    month_end,
    order_shown,
    serial_date,
)
from .periods import CALENDAR, YEARLESS_SCALES, Label, label_of
from .table import Table, is_blank

_FREE = "free"
"""Stands for the scale of labels that have no meaning, such as "Spring"."""

_MOST_EXAMPLES = 5
"""A message lists no more kinds of period than this."""


def shown_date_order(tables: Sequence[Table], findings: Findings) -> str | None:
    """Return the order of day and month if the dates themselves prove it, and report dates that prove both orders."""
    examples: dict[str, Any] = {}
    for table in tables:
        for cell in dict.fromkeys(hashable(table.columns["period"])):
            if order := order_shown(cell):
                examples.setdefault(order, cell)
    if len(examples) > 1:
        message = (
            f"column period: {quote(examples['dmy'])} has the day first and {quote(examples['mdy'])} the month; "
            "write all dates one way"
        )
        findings.fault(Finding("mixed-date-orders", message))
    return next(iter(examples), None)


def check_short_dates(tables: Sequence[Table], findings: Findings) -> None:
    """Say how numbers such as 46391 are read, and refuse labels such as NOV23 and NOV30, which look like days."""
    for table in tables:
        cells = hashable(table.columns["period"])
        distinct = dict.fromkeys(cells)
        if serials := [cell for cell in distinct if serial_date(cell)]:
            message = (
                f"numbers such as {quote(serials[0])} are read as dates that have lost their date format; "
                f"this one is {serial_date(serials[0])}"
            )
            place = table.place(list(cells).index(serials[0]), "period")
            findings.warn(Finding("numbers-read-as-dates", message, at=place))

        joined = [cell for cell in distinct if has_joined_year(cell)]
        months = sorted({at.position for cell in joined if (at := moment(cell, None))})
        if len(months) > 1 and max(np.diff(months)) >= YEARLESS_SCALES["month name"]:
            message = (
                f"{listing(quote(cell) for cell in joined)} have no clear year, as their figures may be days; "
                "write them as 2026-01 or 2026-01-31"
            )
            findings.fault(Finding("unclear-year", message, at=table.place(list(cells).index(joined[0]), "period")))


def stated_horizon(stated: Any) -> tuple[Label, ...]:
    """Return the periods of a horizon that is given as their number, or as their labels in order."""
    is_number = isinstance(stated, int | float | np.integer) and not isinstance(stated, bool)
    if is_number and stated % 1 == 0:
        count = int(stated)
        _check_length(count, "periods")
        return tuple(range(1, count + 1))
    if isinstance(stated, str | dict) or not hasattr(stated, "__iter__"):
        message = f"periods: expected a whole number or a list of labels, got {quote(stated)}"
        raise InputError(Finding("bad-horizon", message))

    try:
        labels = tuple(label_of(cell) for cell in hashable(list(stated)))
    except BadCell as error:
        raise InputError(Finding(error.code, "periods: ", error.words)) from None
    _check_length(len(labels), "periods")
    distinct = {str(label).casefold() for label in labels}
    if "" in labels or len(distinct) < len(labels):
        message = "periods: a label is blank or stands twice; list each period once, in order"
        raise InputError(Finding("blank-or-repeated-period", message))
    return labels


def infer_horizon(
    tables: Sequence[Table], today: Any, date_order: str | None, bucket: str | None, findings: Findings
) -> tuple[Label, ...] | None:
    """Return the periods from the first to the last that the tables name, or None if a cell cannot be read.

    Unless `today` is None, it is one more cell that the horizon must hold.
    """
    cells = _PeriodCells(date_order, findings)
    for table in tables:
        cells.add_table(table)
    if today is not None:
        cells.add_today(today)
    if cells.failed:
        return None

    if bucket and cells.meanings:
        return _in_buckets(cells, bucket)
    scales = set(cells.examples)
    if len(scales) > 1 and scales & {"number", *CALENDAR}:
        raise InputError(_mixed_kinds_fault(cells))
    if len(scales) > 1 or _FREE in scales:
        return _as_they_appear(cells.meanings, findings)

    # Of several ways to write one period, the first is kept.
    labels = {at.position: label_of(serial_date(cell) or cell) for cell, at in reversed(cells.meanings.items()) if at}
    if scales <= {"number"}:
        return tuple(range(1, max(labels, default=1) + 1))
    if scales == {"day"}:
        return _from_dates(labels, findings)
    return _on_one_scale(labels, scales.pop(), findings)


class _PeriodCells:
    """Collects the distinct cells that name periods, in the order in which they first appear."""

    def __init__(self, date_order: str | None, findings: Findings) -> None:
        self._date_order = date_order
        self._findings = findings
        self.failed = False
        """Whether some cell could not be read."""
        self.meanings: dict[Any, Moment | None] = {}
        self.examples: dict[str, Words] = {}
        """For each scale, the first cell on it and its place, as a message shows them."""

    def add_table(self, table: Table) -> None:
        """Add the cells of a table's period column."""
        was_read = convert(table, "period", self._read, False, self._findings)
        if not all(was_read):
            self.failed = True
        cells = hashable(table.columns["period"])
        for cell in dict.fromkeys(cells):
            if self._is_on_a_new_scale(cell):
                row = list(cells).index(cell)
                self._keep_as_example(cell, str(table.place(row)))

    def add_today(self, today: Any) -> None:
        """Add today's period. Messages name the option as its place."""
        place = option("today")
        (cell,) = hashable([today])
        try:
            if isinstance(cell, str):
                refuse_formula_error(cell)
            self._read(cell)
        except BadCell as error:
            self._findings.fault(Finding(error.code, place, ": ", error.words))
            self.failed = True
        if self._is_on_a_new_scale(cell):
            self._keep_as_example(cell, place)

    def listed_examples(self) -> Words:
        """Join the examples of all scales as `listing` does, but keep an option among them as data."""
        examples = list(self.examples.values())
        if len(examples) > _MOST_EXAMPLES:
            shown = examples[: _MOST_EXAMPLES - 1]
            examples = [*shown, f"{len(examples) - len(shown):,} more"]
        words = [examples[0]]
        for example in examples[1:-1]:
            words += [", ", example]
        if len(examples) > 1:
            words += [" and ", examples[-1]]
        return words

    def _read(self, cell: Any) -> bool:
        """Record the meaning of a cell and return True, or raise `BadCell`."""
        if is_blank(cell):
            return True
        at = moment(cell, self._date_order)
        if at and at.scale == "number" and not 1 <= at.position <= MAX_PERIODS:
            message = (
                f"{quote(label_of(cell))} is not between 1 and the limit of {MAX_PERIODS:,} periods; "
                "number the periods from 1, or write them as 2026-01-31, 2026-W05 or 2026-01"
            )
            raise BadCell(message, code="period-out-of-range")
        self.meanings[cell] = at
        return True

    def _scale_of(self, cell: Any) -> str:
        at = self.meanings[cell]
        if at is None:
            return _FREE
        return at.scale

    def _is_on_a_new_scale(self, cell: Any) -> bool:
        return cell in self.meanings and self._scale_of(cell) not in self.examples

    def _keep_as_example(self, cell: Any, place: Words) -> None:
        self.examples[self._scale_of(cell)] = [quote(label_of(cell)), " (", place, ")"]


def _in_buckets(cells: _PeriodCells, bucket: str) -> tuple[Label, ...]:
    """Return the days, weeks or months that cover the cells, which must be dates or such periods themselves."""
    if not cells.examples.keys() <= {"day", bucket}:
        words = [option("bucket", bucket), " needs dates, but there are periods such as ", cells.listed_examples()]
        raise InputError(Finding("bucket-needs-dates", words))

    positions = [containing(first_day(at), bucket).position for at in cells.meanings.values() if at]
    unlabelled = dict.fromkeys(positions, "")
    return _fill_gaps(unlabelled, lambda position: iso_label(Moment(bucket, position)))


def _mixed_kinds_fault(cells: _PeriodCells) -> Finding:
    """Make the fault for periods that cannot be put in one order, such as numbers beside dates."""
    words = ["the periods are of different kinds: ", cells.listed_examples(), "; write them all one way"]
    if cells.examples.keys() <= set(CALENDAR):
        words += [", leave out a column of subtotals with ", option("ignore")]
        words += [", or sum dates with ", option("bucket")]
    return Finding("mixed-period-kinds", words)


def _as_they_appear(cells: Iterable[Any], findings: Findings) -> tuple[Label, ...]:
    """Take labels that have no order of their own in the order in which they first appear."""
    distinct = {str(label_of(cell)).casefold(): cell for cell in cells}
    labels = stated_horizon(distinct.values())
    if len(labels) > 1:
        message = f"periods are taken as they first appear: {listing(labels, most=12)}; a periods table sets the order"
        findings.warn(Finding("period-order-guessed", message))
    return labels


def _on_one_scale(labels: dict[int, Label], scale: str, findings: Findings) -> tuple[Label, ...]:
    """Return the weeks, months, quarters or numbered labels from the first of these positions to the last."""
    if scale in YEARLESS_SCALES:
        _check_within_a_year(labels, YEARLESS_SCALES[scale], findings)
    if not scale.startswith("label"):
        return _fill_gaps(labels, lambda position: iso_label(Moment(scale, position)))

    # The periods between are written like the first: after "P07" comes "P08".
    first = str(labels[min(labels)])
    prefix = first.rstrip("0123456789")
    digits = len(first) - len(prefix)
    return _fill_gaps(labels, lambda position: f"{prefix}{position:0{digits}}")


def _check_within_a_year(labels: dict[int, Label], year: int, findings: Findings) -> None:
    """Refuse labels without a year that may run over the end of one, as Nov, Dec and Jan do.

    The sign of that is that they span half a year or more, but are few or leave a wide gap. `year` is the number of
    periods in a year, and `labels` are in the reverse of the order in which they appear in the tables.
    """
    positions = sorted(labels)
    span = positions[-1] - positions[0]
    if span >= year / 2:
        are_few = len(positions) < year / 2
        has_wide_gap = max(np.diff(positions)) > max(year / 4, 2)
        if are_few or has_wide_gap:
            shown = listing(labels[position] for position in positions)
            message = (
                f"the periods {shown} may run over the end of a year; "
                "add the year to each, or list them in order in a periods table"
            )
            raise InputError(Finding("periods-over-year-end", message))

    appear_in_order = list(reversed(labels)) == positions
    if span >= year - 1 and not appear_in_order:
        first = labels[positions[0]]
        message = f"periods are taken as one calendar year from {first}; if not so, add the year to each"
        findings.warn(Finding("calendar-year-assumed", message))


def _from_dates(labels: dict[int, Label], findings: Findings) -> tuple[Label, ...]:
    """Return the periods for dates, which must be a month, a week or a day apart."""
    dates = {dt.date.fromordinal(position): label for position, label in labels.items()}
    are_month_ends = all(is_month_end(date) for date in dates)
    if are_month_ends or len({date.day for date in dates}) == 1:
        return _monthly(dates, are_month_ends)
    if len({date.weekday() for date in dates}) == 1:
        return _evenly_spaced(labels, days_apart=7)

    if min(np.diff(sorted(labels))) > 1:
        shown = listing(dates[date] for date in sorted(dates))
        message = f"the dates {shown} are not a month, a week or a day apart; choose the length of a period with "
        raise InputError(Finding("irregular-dates", message, option("bucket", "day", "week", "month")))
    longer = option("bucket", "week", "month")
    findings.warn(Finding("daily-periods", "each day is a period; ", longer, " plans in longer ones"))
    return _evenly_spaced(labels, days_apart=1)


def _monthly(dates: dict[dt.date, Label], are_month_ends: bool) -> tuple[Label, ...]:
    """Return one date in each month, for dates that all end their months or all have the same day of the month."""
    day_of_month = min(dates).day

    def date_in(month: int) -> str:
        last = month_end(month)
        if are_month_ends:
            return last.isoformat()
        return last.replace(day=min(last.day, day_of_month)).isoformat()

    by_month = {containing(date, "month").position: label for date, label in dates.items()}
    return _fill_gaps(by_month, date_in)


def _evenly_spaced(labels: dict[int, Label], days_apart: int) -> tuple[Label, ...]:
    """Return dates that are so many days apart, from the first of these to the last."""
    start = min(labels)
    by_step = {(day - start) // days_apart: label for day, label in labels.items()}
    return _fill_gaps(by_step, lambda step: iso_label(Moment("day", start + step * days_apart)))


def _fill_gaps(labels: Mapping[int, Label], make_label: Callable[[int], str]) -> tuple[Label, ...]:
    """Return a label for every position from the first to the last: the user's own if there is one, else a new one."""

    def label_at(position: int) -> Label:
        return labels.get(position) or make_label(position)

    first = min(labels)
    last = max(labels)
    _check_length(last - first + 1, f"{label_at(first)} to {label_at(last)}")
    return tuple(label_at(position) for position in range(first, last + 1))


def _check_length(count: int, horizon_name: str) -> None:
    """Refuse a horizon that has no periods, or too many."""
    if count < 1:
        message = f"{horizon_name}: there must be at least 1 period, got {count}"
        raise InputError(Finding("no-periods", message))
    if count > MAX_PERIODS:
        message = f"{horizon_name}: {count:,} periods is past the limit of {MAX_PERIODS:,}; use fewer or longer periods"
        raise InputError(Finding("too-many-periods", message))
