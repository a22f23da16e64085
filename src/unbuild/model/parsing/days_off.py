"""Takes the days off out of a horizon of daily periods, and moves the rows that are dated on them."""

from collections.abc import Mapping, Sequence

import numpy as np

from unbuild.model.errors import Findings, listing
from unbuild.model.findings import Finding, Place
from unbuild.model.remedies import option

from .calendar import Calendar, are_single_days, as_date, days_of_periods
from .periods import Label
from .table import Table, Values

_MOVED_FORWARD = ("receipts", "returns", "firm")
"""The tables whose rows move from a day off to the next working day."""

_WHAT_BECOMES_OF = {
    "demand": "demand on a day off is due on the working day before, or else in the first period",
    "receipts": "receipts on a day off arrive on the next working day",
    "returns": "returns on a day off arrive on the next working day",
    "firm": "firm orders on a day off start on the next working day",
    "capacity": "capacity on a day off is not used",
    "costs": "costs on a day off are not used",
}
"""What the user is told of each table's rows on days off."""


def with_days_off(periods: tuple[Label, ...], calendar: Calendar) -> tuple[Label, ...]:
    """Add the days off that a stated horizon of daily periods skips, so that rows on those days can be found."""
    days_by_period = days_of_periods(periods, calendar.date_order)
    if not calendar.is_stated or not days_by_period or not are_single_days(days_by_period):
        return periods
    labels = {days.start: label for days, label in zip(days_by_period, periods, strict=True)}
    for day in list(labels)[:-1]:
        for day_off in range(day + 1, calendar.working_day_from(day + 1)):
            labels.setdefault(day_off, as_date(day_off).isoformat())
    return tuple(labels[day] for day in sorted(labels))


def offer_working_days(days: Sequence[int], calendar: Calendar, findings: Findings) -> None:
    """Note that work is planned on weekends, if these daily periods include one."""
    weekend = [day for day in days if not calendar.is_usual_working_day(day)]
    if weekend:
        message = f"every day counts as a working day, even {as_date(weekend[0]):%A} {as_date(weekend[0])}; "
        remedy = option("working_days", "mon-fri")
        findings.warn(Finding("weekends-are-worked", message, remedy, " takes the weekends out"))


def take_out_days_off(
    raw: dict[str, Table],
    tables: Mapping[str, Values],
    labels: Mapping[int, Label],
    calendar: Calendar,
    may_start_earlier: bool,
    findings: Findings,
) -> tuple[Label, ...]:
    """Return the periods that are working days, and give each row its position among them.

    `labels` has the label of each day of the horizon. The horizon gains a working day at its end if a row must move
    there. It gains one at its start only if it `may_start_earlier`.
    """
    days = np.array(list(labels))
    is_off = np.array([not calendar.is_working_day(day) for day in labels])
    rows_off = {}
    for name, values in tables.items():
        if "period" in values:
            rows_off[name] = np.flatnonzero(np.isin(values["period"], np.flatnonzero(is_off)))

    kept = set(days[~is_off].tolist())
    for name in _MOVED_FORWARD:
        for day in set(days[tables[name]["period"][rows_off[name]]].tolist()):
            kept.add(calendar.working_day_from(day))
    if may_start_earlier:
        for day in set(days[tables["demand"]["period"][rows_off["demand"]]].tolist()):
            kept.add(calendar.working_day_until(day))
    working_days = sorted(kept) or [calendar.working_day_from(max(labels))]

    same_or_next = np.searchsorted(working_days, days)
    same_or_previous = np.maximum(np.searchsorted(working_days, days, side="right") - 1, 0)
    for name, rows in rows_off.items():
        values = tables[name]
        _warn_of_rows(name, raw[name], values, rows, calendar, findings)
        new_positions = same_or_previous if name == "demand" else same_or_next
        is_placed = values["period"] >= 0
        values["period"][is_placed] = new_positions[values["period"][is_placed]]
        if name != "demand" and name not in _MOVED_FORWARD:
            raw[name] = raw[name].without(rows.tolist(), "days off")
            for column in values:
                values[column] = np.delete(values[column], rows)
    return tuple(labels.get(day) or as_date(day).isoformat() for day in working_days)


def _warn_of_rows(
    name: str, table: Table, values: Values, rows: np.ndarray, calendar: Calendar, findings: Findings
) -> None:
    """Say what becomes of these rows on days off. Rows of 0 are passed over, since nothing comes of them anyway."""
    if "quantity" in values:
        rows = rows[values["quantity"][rows] != 0]
    elif name == "capacity":
        rows = rows[(values["available"][rows] > 0) | (values["overtime"][rows] > 0)]
    if len(rows) == 0:
        return
    place = table.place_of_rows(rows.tolist())
    message = f"work is done on {calendar.named_weekdays()}, and {_WHAT_BECOMES_OF[name]}: row {listing(place.rows)}"
    findings.warn(Finding("rows-on-days-off", message, at=Place(table.source), about=place))
