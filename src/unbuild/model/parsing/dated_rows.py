"""Fits the rows that are dated by the day to the periods and to the calendar."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.remedies import option

from .calendar import Calendar, are_single_days, days_of_periods
from .capacity import CapacityByPeriod
from .days_off import offer_working_days, take_out_days_off
from .periods import Label
from .table import NO_ITEM, Table, Values, row_keys


class Dating(NamedTuple):
    """What decides how dated rows fall into periods."""

    calendar: Calendar
    bucket: str | None
    may_start_earlier: bool
    """Whether the horizon's start is free, as it is unless the user stated the horizon or today."""


def fit_to_calendar(
    raw: dict[str, Table], tables: Mapping[str, Values], periods: tuple[Label, ...], dating: Dating, findings: Findings
) -> tuple[Label, ...]:
    """Apply the calendar to rows that have their periods' positions, and return the periods that are left."""
    calendar = dating.calendar
    days_by_period = days_of_periods(periods, calendar.date_order)
    if days_by_period is None:
        if calendar.is_stated:
            _warn_of_an_idle_calendar(periods, calendar, findings)
        return periods

    if not are_single_days(days_by_period):
        capacity = CapacityByPeriod(raw["capacity"], tables["capacity"], periods, days_by_period, calendar, findings)
        raw["capacity"] = capacity.settle(dating.bucket)
    elif calendar.is_stated:
        labels = {days.start: label for days, label in zip(days_by_period, periods, strict=True)}
        periods = take_out_days_off(raw, tables, labels, calendar, dating.may_start_earlier, findings)
    elif len(periods) > 1 or dating.bucket:  # A lone date may as well stand for a week or a month.
        offer_working_days([days.start for days in days_by_period], calendar, findings)
    return periods


def _warn_of_an_idle_calendar(periods: tuple[Label, ...], calendar: Calendar, findings: Findings) -> None:
    name = "holidays" if calendar.holidays else "working_days"
    message = (
        f" has no effect, as periods such as {quote(periods[0])} are not dates; "
        "write them as 2027-02-01, 2027-W05 or 2027-02"
    )
    findings.warn(Finding("calendar-needs-dates", option(name), message))


def sum_firm_orders(table: Table, values: Values, findings: Findings) -> Table:
    """Make one firm order of all those for one operation and period, and return the table of the rows that stay."""
    first_rows: dict[tuple, int] = {}
    kept = []
    summed = set()
    for row, (item, t, operation) in enumerate(row_keys(values, "item", "period", "operation")):
        first_row = first_rows.setdefault((item, t, operation), row)
        if first_row == row or item == NO_ITEM or t < 0:
            kept.append(row)
        else:
            values["quantity"][first_row] += values["quantity"][row]
            summed |= {first_row, row}
    if not summed:
        return table

    place = table.place_of_rows(sorted(summed))
    message = f"firm orders for one item in one period are summed into one order: row {listing(place.rows)}"
    findings.warn(Finding("firm-orders-summed", message, at=Place(table.source), about=place))
    for column in values:
        values[column] = np.take(values[column], kept)
    return table.select(kept)
