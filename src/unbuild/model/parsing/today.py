"""Starts the horizon today, and settles what becomes of the rows before it."""

import contextlib
import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.errors import Findings, InputError, amount, listing, quote
from unbuild.model.findings import Finding
from unbuild.model.remedies import option
from unbuild.model.schema import FLOWS

from .cells import BadCell, hashable
from .dates import Moment, containing, first_day, is_month_end, iso_label, moment, month_end, order_shown
from .periods import CALENDAR, Label, Locate, label_of, last_day, locator
from .table import Table, Values

PAST = -3
"""Stands in place of a period's position for a row that lies before today's period."""

_DAYS_IN_EVERY_MONTH = 28

_WHAT_BECOMES_OF = {
    "demand": "overdue demand is due now",
    "receipts": "late receipts arrive now",
    "returns": "earlier returns are taken to be in the stock",
    "firm": "earlier firm orders are left out",
}
"""What the user is told of each table's rows before today."""


class ToCome(NamedTuple):
    """What a horizon that starts today is inferred from."""

    tables: list[Table]
    """The tables without their rows before today's period."""
    today: Any
    """Today's period, written like the cells of those tables."""


class Today:
    """The start of the horizon, which the user gives as a period's label, a date within it, or the word "today"."""

    def __init__(self, cell: Any, date_order: str | None, bucket: str | None) -> None:
        if isinstance(cell, str) and cell.casefold() == "today":
            cell = dt.date.today()
        self._cell = cell
        self._date_order = date_order or order_shown(cell)
        self._bucket = bucket
        try:
            self._moment = moment(cell, self._date_order)
        except BadCell as error:
            raise InputError(Finding(error.code, option("today"), ": ", error.words)) from None
        self._day: dt.date | None = None
        if self._moment and self._moment.scale in CALENDAR:
            self._day = first_day(self._moment)

    @property
    def day(self) -> int | None:
        """Today as `Calendar` counts days, or None if it was given as a period that is no date."""
        if self._moment and self._moment.scale == "day":
            return self._moment.position
        return None

    def to_come(self, tables: Sequence[Table]) -> ToCome:
        """Leave out the rows before today's period, so that old lines do not shape the horizon."""
        cells: dict[Any, None] = {}
        for table in tables:
            cells.update(dict.fromkeys(hashable(table.columns["period"])))
        past = {cell for cell in cells if self._is_over(cell, self._day)}

        samples = [cell for cell in cells if cell not in past]
        if len(samples) < 2:  # So few do not show how far apart the periods are.
            samples = list(cells)
        today = self._written_like(samples)
        # A date that stands for the present week or month lies before today, but its period is not over.
        past = {cell for cell in past if not self._is_same_period(cell, today)}

        remaining = []
        for table in tables:
            periods = hashable(table.columns["period"])
            rows = [row for row, cell in enumerate(periods) if cell not in past]
            remaining.append(table.select(rows))
        return ToCome(remaining, today)

    def horizon(self, whole: tuple[Label, ...]) -> tuple[Label, ...]:
        """Return the periods that are left of the `whole` horizon, from today's on."""
        for cell in (self._cell, self._written_like(whole)):
            locate = locator(whole, self._date_order, self._bucket)
            with contextlib.suppress(BadCell):
                return whole[locate(cell) :]
        message = f" is not in the horizon, {whole[0]} to {whole[-1]}; give one of these periods, or a date within one"
        raise InputError(Finding("today-outside-horizon", option("today", label_of(self._cell)), message))

    def locator(self, whole: tuple[Label, ...], periods: tuple[Label, ...]) -> Locate:
        """Make the function that finds a cell among the `periods` that are left of the `whole`, or in the `PAST`."""
        locate_in_whole = locator(whole, self._date_order, self._bucket)
        n_passed = len(whole) - len(periods)
        start = None
        if last_day(periods, self._date_order):  # The periods are on the calendar.
            start = moment(periods[0], self._date_order)

        def locate(cell: Any) -> int:
            try:
                position = locate_in_whole(cell) - n_passed
            except BadCell:
                if not self._is_over(cell, self._day):
                    raise
                # A date before today can still lie within the first period.
                if start and not self._is_over(cell, first_day(start)):
                    return 0
                return PAST
            if position < 0:
                return PAST
            return position

        return locate

    def _is_over(self, cell: Any, day: dt.date | None) -> bool:
        """Tell whether a cell's period is over before this day. A date counts as that day alone.

        Periods that are not on the calendar are compared with today's label instead.
        """
        try:
            at = moment(cell, self._date_order)
        except BadCell:
            return False
        if at is None:
            return False
        if day and at.scale in CALENDAR:
            return at.position < containing(day, at.scale).position
        if self._moment and at.scale == self._moment.scale:
            return at.position < self._moment.position
        return False

    def _is_same_period(self, cell: Any, other: Any) -> bool:
        return moment(cell, self._date_order) == moment(other, self._date_order)

    def _written_like(self, cells: Iterable[Any]) -> Any:
        """Return today's period as these cells would write it: as a week among weeks, or a Monday among Mondays."""
        moments = self._calendar_moments(cells)
        if not moments or self._day is None:
            return self._cell
        if self._bucket:
            return iso_label(containing(self._day, self._bucket))
        scale = moments[0].scale
        if scale != "day":
            return iso_label(containing(self._day, scale))
        return _date_of_period(self._day, {first_day(at) for at in moments})

    def _calendar_moments(self, cells: Iterable[Any]) -> list[Moment]:
        """Return the meanings of those cells that are on the calendar."""
        moments = []
        for cell in cells:
            try:
                at = moment(cell, self._date_order)
            except BadCell:
                continue
            if at and at.scale in CALENDAR:
                moments.append(at)
        return moments


def _date_of_period(today: dt.date, dates: set[dt.date]) -> dt.date:
    """Return the date that stands for today's period, where these dates may stand for months or weeks."""
    first = min(dates)
    if len(dates) > 1:
        this_month = containing(today, "month").position
        if all(is_month_end(date) for date in dates):
            return month_end(this_month)
        if all(date.day == first.day for date in dates) and first.day <= _DAYS_IN_EVERY_MONTH:
            if today.day >= first.day:
                return today.replace(day=first.day)
            return month_end(this_month - 1).replace(day=first.day)

    if all(date.weekday() == first.weekday() for date in dates):
        days_into_week = (today - first).days % 7
        return today - dt.timedelta(days=days_into_week)
    return today


def settle_the_past(raw: dict[str, Table], tables: Mapping[str, Values], first: Label, findings: Findings) -> None:
    """Move overdue demand and late receipts to the `first` period, and drop all else that lies in the `PAST`.

    Past returns stay as rows of 0, since it is their rows that make supply limited.
    """
    for name, values in tables.items():
        if "period" not in values:
            continue
        past = values["period"] == PAST
        if not past.any():
            continue

        if name in _WHAT_BECOMES_OF and values["quantity"][past].any():
            codes = tables["items"]["item"][values["item"][past]]
            totals = _totals_by_item(codes, values["quantity"][past])
            message = f"today is in period {first}, so {_WHAT_BECOMES_OF[name]}: {totals}"
            findings.warn(Finding("today-moves-lines", message))

        if name in FLOWS:
            values["period"][past] = 0
            if name == "returns":
                values["quantity"][past] = 0
        else:
            raw[name] = raw[name].without(np.flatnonzero(past).tolist(), "periods before today")
            for column in values:
                values[column] = values[column][~past]


def _totals_by_item(codes: np.ndarray, quantities: np.ndarray) -> str:
    """Sum quantities by item and list them, as in '5 of "A" and 2 of "B" (7 in all)'."""
    totals: dict[str, float] = defaultdict(float)
    for code, quantity in zip(codes, quantities, strict=True):
        totals[code] += quantity
    shown = [f"{amount(total)} of {quote(code)}" for code, total in totals.items() if total]
    words = listing(shown, most=8)
    if len(totals) > 1:
        words += f" ({amount(sum(totals.values()))} in all)"
    return words
