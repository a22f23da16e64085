"""A horizon that starts today, and what becomes of the rows before it."""

import contextlib
import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from unbuild.model.errors import Findings, InputError, amount, listing, quote
from unbuild.model.findings import Finding
from unbuild.model.remedies import option

from .cells import BadCell, hashable
from .checks import Values
from .dates import containing, first_day, iso_label, moment, order_shown
from .periods import CALENDAR, Label, Locate, label_of, last_day, locator
from .table import Table

PAST = -3  # in place of a period's position
_FATES = {
    "demand": "overdue demand is due now",
    "receipts": "late receipts arrive now",
    "returns": "earlier returns are taken to be in the stock",
    "firm": "earlier firm orders are left out",
}


class Today:
    """`cell` is a period's label, a date within it, or the word "today"."""

    def __init__(self, cell: Any, date_order: str | None, bucket: str | None) -> None:
        cell = dt.date.today() if cell == "today" else cell
        self.cell, self._order, self._bucket = cell, date_order or order_shown(cell), bucket
        try:
            self._at = moment(cell, self._order)
        except BadCell as error:
            raise InputError(f"{option('today')}: {error}") from None
        self._day = first_day(self._at) if self._at and self._at.scale in CALENDAR else None

    def is_before(self, cell: Any, day: dt.date | None = None) -> bool:
        """Whether a period is over before today, or before this `day`. A date counts as that day alone."""
        try:
            at, day = moment(cell, self._order), day or self._day
        except BadCell:
            return False
        if at and day and at.scale in CALENDAR:
            return at.position < containing(day, at.scale).position
        return bool(at and self._at and at.scale == self._at.scale and at.position < self._at.position)

    def to_come(self, tables: Sequence[Table]) -> list[Table]:
        """The rows that the horizon is inferred from, and one more for today's period."""
        cells = dict.fromkeys(cell for table in tables for cell in hashable(table.columns["period"]))
        past = {cell for cell in cells if self.is_before(cell)}
        first = self._period_among([cell for cell in cells if cell not in past or len(cells) - len(past) < 2])
        past -= {cell for cell in past if self._same(cell, first)}
        own = [
            t.select([k for k, cell in enumerate(hashable(t.columns["period"])) if cell not in past]) for t in tables
        ]
        return [*own, Table(str(option("today")), {"period": [first]}, [1])]

    def _same(self, cell: Any, other: Any) -> bool:
        return moment(cell, self._order) == moment(other, self._order)

    def _period_among(self, cells: list[Any]) -> Any:
        """Today, written like those cells. Dates can stand for weeks or months."""
        moments = []
        for cell in cells:
            with contextlib.suppress(BadCell):
                moments += [at] if (at := moment(cell, self._order)) and at.scale in CALENDAR else []
        if not (moments and self._day):
            return self.cell
        if self._bucket or moments[0].scale != "day":
            return iso_label(containing(self._day, self._bucket or moments[0].scale))
        days, today = {first_day(at) for at in moments}, self._day
        if len(days) > 1 and all((day + dt.timedelta(1)).day == 1 for day in days):
            return (today.replace(day=28) + dt.timedelta(4)).replace(day=1) - dt.timedelta(1)
        if len(days) > 1 and len({day.day for day in days}) == 1 and (number := min(days).day) <= 28:
            return (today if today.day >= number else today.replace(day=1) - dt.timedelta(1)).replace(day=number)
        if len({day.weekday() for day in days}) == 1:
            return today - dt.timedelta((today - min(days)).days % 7)
        return today

    def horizon(self, periods: tuple[Label, ...]) -> tuple[Label, ...]:
        for cell in (self.cell, self._period_among(list(periods))):
            with contextlib.suppress(BadCell):
                return periods[locator(periods, self._order, self._bucket)(cell) :]
        raise InputError(
            f"{option('today', label_of(self.cell))} is not in the horizon, {periods[0]} to {periods[-1]}; "
            "give one of these periods, or a date within one"
        )

    def locator(self, whole: tuple[Label, ...], periods: tuple[Label, ...]) -> Locate:
        """Finds a cell among the `periods` that are left of the `whole` horizon, or in the `PAST`."""
        in_whole, passed = locator(whole, self._order, self._bucket), len(whole) - len(periods)
        start = moment(periods[0], self._order) if last_day(periods, self._order) else None

        def locate(cell: Any) -> int:
            try:
                position = in_whole(cell) - passed
            except BadCell:
                if not self.is_before(cell):
                    raise
                return 0 if start and not self.is_before(cell, first_day(start)) else PAST
            return position if position >= 0 else PAST

        return locate


def settle_the_past(raw: dict[str, Table], tables: Mapping[str, Values], first: Label, findings: Findings) -> None:
    """Past returns stay as rows of 0, since it is their rows that make supply limited."""
    for name, values in tables.items():
        past = values["period"] == PAST if "period" in values else np.zeros(0, bool)
        if not past.any():
            continue
        if name in _FATES and values["quantity"][past].any():
            totals: dict[str, float] = defaultdict(float)
            for item, quantity in zip(values["item"][past], values["quantity"][past], strict=True):
                totals[tables["items"]["item"][item]] += quantity
            own = listing((f"{amount(quantity)} of {quote(code)}" for code, quantity in totals.items() if quantity), 8)
            in_all = f" ({amount(sum(totals.values()))} in all)" * (len(totals) > 1)
            findings.warn(Finding("today-moves-lines", f"today is in period {first}, so {_FATES[name]}: {own}{in_all}"))
        if name in ("demand", "receipts", "returns"):
            values["period"][past] = 0
            values["quantity"][past] *= name != "returns"
        else:
            raw[name] = raw[name].without(np.flatnonzero(past).tolist(), "periods before today")
            values.update({column: cells[~past] for column, cells in values.items()})
