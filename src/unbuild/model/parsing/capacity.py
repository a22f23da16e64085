"""Works out each work centre's time in periods of several days, from its dated rows, the holidays and today."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.errors import Findings, amount, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.remedies import option

from .calendar import Calendar, as_date
from .cells import BadCell, hashable
from .dates import containing, first_day, moment
from .periods import NO_PERIOD, Label
from .table import Table, Values, row_keys

_NOISE = 1e-9
"""Times that differ by so little are the same."""

_DECIMALS = 6
"""A share of a period's time is rounded to so many decimals, so that five fifths make a whole."""

_EXPLANATIONS = {
    "capacity-exceptions": "each dated row changes only its own day of the usual capacity",
    "capacity-summed": "the dated rows of a period are all the time that it has, and are summed from today on",
    "capacity-of-working-days": "holidays and days before today are taken off the capacity",
}
"""The ways in which a period's time is worked out, by the codes of the warnings that report them."""


class _Made(NamedTuple):
    """A row of capacity that was worked out for one work centre and period."""

    source_row: int
    """The user's row that messages point to."""
    t: int
    time: np.ndarray
    """The time that is available, and the overtime."""
    overtime_cost: float


class CapacityByPeriod:
    """Rewrites the capacity table so that a work centre has at most one row for each period.

    A *general* row has no period, a *whole* row stands for all of a period, and a *daily* row for one day of it.
    """

    def __init__(
        self,
        table: Table,
        values: Values,
        periods: Sequence[Label],
        days_by_period: Sequence[range],
        calendar: Calendar,
        findings: Findings,
    ) -> None:
        self._table = table
        self._values = values
        self._periods = periods
        self._days_by_period = days_by_period
        self._calendar = calendar
        self._findings = findings
        self._times = np.nan_to_num(np.column_stack([values["available"], values["overtime"]]))
        self._day_of_row: dict[int, int] = {}
        self._made: list[_Made] = []
        self._replaced: set[int] = set()
        self._reports: dict[str, list[str]] = defaultdict(list)

    def settle(self, bucket: str | None) -> Table:
        """Rewrite the values in place, say what was done, and return the table that gives the new rows' places."""
        self._day_of_row = self._find_daily_rows(bucket)
        rows_by_resource: dict[str, dict[int, list[int]]] = {}
        for row, (resource, t) in enumerate(row_keys(self._values, "resource", "period")):
            rows_by_resource.setdefault(resource, {}).setdefault(t, []).append(row)
        for rows_by_period in rows_by_resource.values():
            self._settle_work_centre(rows_by_period)

        for code, results in self._reports.items():
            message = f"{_EXPLANATIONS[code]}: {listing(results, most=8)}"
            self._findings.warn(Finding(code, message, at=Place(self._table.source)))
        if rows_by_resource and not self._calendar.is_stated:
            self._note_days_that_have_passed()
        return self._rewrite()

    def _find_daily_rows(self, bucket: str | None) -> dict[int, int]:
        """Return the day of each daily row. If every date starts its period, only a 0 on a holiday is such a row."""
        day_of_row = {}
        for row, cell in enumerate(hashable(self._table.columns.get("period", ()))):
            if day := self._day_in(cell):
                day_of_row[row] = day
        if not all(self._names_a_period(row, day, bucket) for row, day in day_of_row.items()):
            return day_of_row

        zeros = [row for row in day_of_row if self._values["available"][row] == 0 and self._values["period"][row] >= 0]
        on_holidays = {row: day_of_row[row] for row in zeros if day_of_row[row] in self._calendar.holidays}
        closed = [row for row in zeros if row not in on_holidays]
        if bucket and closed:
            place = self._table.place_of_rows(closed)
            words = [
                f"every date is the first day of a {bucket}, so the 0 in row {listing(place.rows)} ",
                f"closes the whole {bucket}; if only that day is meant, name it as a holiday with ",
            ]
            remedy = option("holidays", as_date(day_of_row[closed[0]]).isoformat())
            at = Place(self._table.source)
            self._findings.warn(Finding("capacity-closes-period", *words, remedy, at=at, about=place))
        return on_holidays

    def _day_in(self, cell: Any) -> int | None:
        """Return the day that a cell names, or None if it holds no date."""
        try:
            at = moment(cell, self._calendar.date_order)
        except BadCell:
            return None
        if at is None or at.scale != "day":
            return None
        return at.position

    def _names_a_period(self, row: int, day: int, bucket: str | None) -> bool:
        """Tell whether a row's date is the first day of its period, or is that period's label."""
        if bucket:
            return first_day(containing(as_date(day), bucket)).toordinal() == day
        t = self._values["period"][row]
        if t < 0:
            return True
        return day in (self._days_by_period[t].start, self._day_in(self._periods[t]))

    def _settle_work_centre(self, rows_by_period: dict[int, list[int]]) -> None:
        """Work out one work centre's time in each period that has daily rows, holidays or days that have passed."""
        general = rows_by_period.get(NO_PERIOD, [])
        has_one_row_each = all(len(rows) == 1 for t, rows in rows_by_period.items() if t >= 0)
        for t in range(len(self._periods)):
            rows = rows_by_period.get(t, [])
            daily = [row for row in rows if row in self._day_of_row]
            whole = [row for row in rows if row not in self._day_of_row]
            usual = whole or general
            days = {self._day_of_row[row] for row in daily}
            if len(whole) > 1 or len(days) < len(daily):
                self._replaced.update(self._without_a_twin(daily))
            elif usual and self._are_exceptions(daily, usual[0], t):
                self._apply_exceptions(daily, usual[0], t)
            elif daily and has_one_row_each:
                self._take_for_the_period(daily[0], t)
            elif daily and not whole:
                self._sum_days(daily, general, t)

    def _without_a_twin(self, daily: list[int]) -> list[int]:
        """Return the rows whose day stands only once. Without these, the check for repeats names the right rows."""
        days = [self._day_of_row[row] for row in daily]
        return [row for row in daily if days.count(self._day_of_row[row]) == 1]

    def _time_of_a_day(self, row: int, t: int) -> np.ndarray:
        """Return one working day's share of a general or whole row. A whole row already allows for its holidays."""
        days = self._days_by_period[t]
        if self._values["period"][row] == NO_PERIOD:
            n_days = sum(self._calendar.is_usual_working_day(day) for day in days)
        else:
            n_days = sum(self._calendar.is_working_day(day) for day in days)
        return self._times[row] / max(n_days, 1)

    def _are_exceptions(self, daily: list[int], usual: int, t: int) -> bool:
        """Tell whether each of the daily rows only shortens a working day, or is for a day off."""
        on_working_days = [row for row in daily if self._calendar.is_working_day(self._day_of_row[row])]
        if not on_working_days:
            return True
        available, _overtime = self._time_of_a_day(usual, t)
        return all(self._values["available"][row] < available - _NOISE for row in on_working_days)

    def _apply_exceptions(self, daily: list[int], usual: int, t: int) -> None:
        """Give each working day its share of the usual row, except where a daily row takes the place of that."""
        calendar = self._calendar
        if not daily and not calendar.is_stated:
            return
        days = self._days_by_period[t]
        is_whole = self._values["period"][usual] == t
        if not daily and is_whole and not calendar.has_passed(days.start):
            return

        usual_days = {day for day in days if calendar.is_working_day(day)}
        usual_days -= {self._day_of_row[row] for row in daily}
        counted = daily
        if calendar.is_stated:
            usual_days = {day for day in usual_days if not calendar.has_passed(day)}
            counted = self._to_come(daily)
        time = self._time_of_a_day(usual, t) * len(usual_days) + self._times[counted].sum(axis=0)
        if not daily and np.allclose(time, self._times[usual]):
            return

        code = "capacity-exceptions" if daily else "capacity-of-working-days"
        self._replaced.update(daily)
        if is_whole:
            self._replaced.add(usual)
        self._make(code, [usual, *daily], t, time, out_of=usual)

    def _take_for_the_period(self, row: int, t: int) -> None:
        """Let a work centre's only row in a period stand for all of it, as a row for the week's Friday does."""
        del self._day_of_row[row]
        n_made = len(self._made)
        self._apply_exceptions([], row, t)
        if len(self._made) == n_made:
            self._replaced.add(row)
            self._make("capacity-summed", [row], t, self._times[row])

    def _sum_days(self, daily: list[int], general: list[int], t: int) -> None:
        """Make a period's time the sum of its daily rows. The `general` row gives only the cost of overtime."""
        time = self._times[self._to_come(daily)].sum(axis=0)
        self._replaced.update(daily)
        self._make("capacity-summed", daily + general, t, time)

    def _to_come(self, daily: list[int]) -> list[int]:
        return [row for row in daily if not self._calendar.has_passed(self._day_of_row[row])]

    def _make(self, code: str, rows: list[int], t: int, time: np.ndarray, out_of: int | None = None) -> None:
        """Record the time that these rows give a period, and the words for it. Overtime has their highest cost."""
        costs = self._values["overtime_cost"][rows]
        cost = float(np.fmax.reduce(costs))
        self._made.append(_Made(rows[0], t, time.round(_DECIMALS), cost))

        available, overtime = time
        words = f"{quote(self._values['resource'][rows[0]])} has {amount(available)}"
        if out_of is not None:
            words += f" in place of {amount(self._times[out_of, 0])}"
        words += f" in {self._periods[t]}"
        if overtime > 0 and np.fmin.reduce(costs) < cost:
            words += f" (with {amount(overtime)} of overtime, all at the highest cost of {amount(cost)})"
        elif overtime > 0:
            words += f" (with {amount(overtime)} of overtime)"
        self._reports[code].append(words)

    def _note_days_that_have_passed(self) -> None:
        """Note that the first period keeps all its time, if some of its working days have passed."""
        calendar = self._calendar
        first_working_day = calendar.working_day_from(self._days_by_period[0].start)
        if calendar.has_passed(first_working_day):
            message = f"period {self._periods[0]} has begun, but its work centres keep the time of all its days; "
            remedy = option("working_days", "mon-fri")
            self._findings.warn(Finding("first-period-begun", message, remedy, " counts only the days that are left"))

    def _rewrite(self) -> Table:
        """Put the rows that were made in place of those that they came from."""
        kept = [row for row in range(len(self._table.rows)) if row not in self._replaced]
        source_rows = kept + [made.source_row for made in self._made]
        values = self._values
        for column in values:
            values[column] = values[column][source_rows]

        for row, made in enumerate(self._made, start=len(kept)):
            available, overtime = made.time
            values["period"][row] = made.t
            values["available"][row] = available
            values["overtime"][row] = overtime or np.nan
            values["overtime_cost"][row] = made.overtime_cost if overtime else np.nan
        return self._table.select(source_rows)
