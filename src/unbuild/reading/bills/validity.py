"""Which rows of a bom apply, by their status and their dates."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, quote
from unbuild.model.findings import Finding
from unbuild.model.parsing.cells import BadCell, spelled
from unbuild.model.parsing.dates import first_day, moment, order_shown
from unbuild.model.parsing.periods import Label, last_day
from unbuild.model.parsing.table import is_blank
from unbuild.model.remedies import option
from unbuild.reading.days import plans_today
from unbuild.reading.screening import NO, YES, Risk, ask_about_column, choose_rows

from .export import Change, Export

_IN_USE = YES | {"", "active", "current", "released", "approved", "valid", "submitted", "production", "certified"}
"""The statuses of a row that applies."""

_NOT_IN_USE = NO | {"inactive", "draft", "expired", "obsolete", "cancelled", "canceled", "archived", "superseded"}
"""The statuses of a row that does not."""

_NO_DATE = re.compile(r"^[0./-]+$|9999|1753|^1900|1900$")
"""Finds what ERPs write in place of a blank date, such as 00.00.0000 or 9999-12-31."""

_WARNING_HORIZON = dt.timedelta(days=366)
"""Where the periods are not dates, the end of the plan is not known, and a change within this time gets a warning."""


class NotCurrent(NamedTuple):
    """The rows that do not apply."""

    indices: set[int]
    reason: str
    """What to call them in the warning."""


def find_rows_not_current(export: Export) -> NotCurrent:
    """Find the rows that do not apply today, or on the day `as_of`. Changes to come are added to the export."""
    indices = _find_rows_not_in_use(export, "status")
    indices |= _find_rows_not_in_use(export, "active")
    if "valid_from" not in export and "valid_to" not in export:
        return NotCurrent(indices, "lines that are not current")

    date_order = export.options.date_order or _date_order_shown(export)
    today = _as_of_day(export, date_order)
    starts = _read_days(export, "valid_from", date_order)
    ends = _read_days(export, "valid_to", date_order)
    for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if index in indices:
            continue
        if start and start > today:
            indices.add(index)
            _note_change(export, start, index, "valid_from")
        elif end and end < today:
            indices.add(index)
        elif end and end < dt.date.max:
            # The row still applies on its last day.
            _note_change(export, end + dt.timedelta(days=1), index, "valid_to")
    return NotCurrent(indices, f"lines that are not current on {today}")


def _find_rows_not_in_use(export: Export, field: str) -> set[int]:
    """Return the indices of the rows that the column `status` or `active` shows not to apply."""
    if field not in export:
        return set()
    header = export.headers[field]
    filters = [row_filter for row_filter in export.selection.filters if row_filter.header == header]
    if any(row_filter.equal for row_filter in filters):
        # The user has named the status that applies.
        return set()

    if field == "active" and not filters and _blank_may_mean_no(export.cells(field)):
        ask_about_column(export.table, header, Risk.STATUS, choose_rows(header), export.findings)

    def is_in_use(cell: Any) -> bool:
        status = spelled(cell)
        if status in _NOT_IN_USE:
            return False
        # A user who has left out some statuses by a filter wants the rest.
        if status in _IN_USE or filters:
            return True
        raise BadCell(
            f"{quote(cell)} does not say whether the row applies; ",
            choose_rows(header),
            ", or use all with ",
            option("ignore", header),
            code="unknown-bom-status",
        )

    are_in_use = export.values(field, is_in_use, fallback=True)
    return {index for index, in_use in enumerate(are_in_use) if not in_use}


def _blank_may_mean_no(cells: list[Any]) -> bool:
    """Tell whether a column has ticks and blanks, but never a "no"."""
    words = {spelled(cell) for cell in cells}
    return "" in words and not words.isdisjoint(YES) and words.isdisjoint(NO)


def _date_order_shown(export: Export) -> str | None:
    """Return the order of day and month, if some dates such as 31/01/2026 show it and none of them disagree."""
    cells = export.cells("valid_from") + export.cells("valid_to")
    orders = {order_shown(cell) for cell in cells} - {None}
    if len(orders) != 1:
        return None
    return orders.pop()


def _as_of_day(export: Export, date_order: str | None) -> dt.date:
    """Return the day for which the rows are chosen: the option `as_of`, or else the plan's own today."""
    try:
        day = _parse_day(export.options.as_of, date_order)
    except BadCell as error:
        raise InputError(Finding(error.code, option("as_of"), ": ", error.words)) from None
    return day or plans_today(export.options)


def _read_days(export: Export, field: str, date_order: str | None) -> list[dt.date | None]:
    return export.values(field, lambda cell: _parse_day(cell, date_order), fallback=None)


def _parse_day(cell: Any, date_order: str | None) -> dt.date | None:
    """Return the day in a cell, or None if it sets no limit."""
    if is_blank(cell) or _NO_DATE.search(spelled(cell)):
        return None
    when = moment(cell, date_order)
    if when is None or when.scale != "day":
        raise BadCell(f"{quote(cell)} is not a date; write it as 2026-01-31", code="bad-validity-date")
    return first_day(when)


def _note_change(export: Export, day: dt.date, index: int, field: str) -> None:
    place = export.table.place(index, export.headers[field])
    export.changes.append(Change(day, place))


def check_changes(changes: Sequence[Change], periods: Sequence[Label], order: str | None, findings: Findings) -> None:
    """Refuse a bom that changes before the last period ends, since one bom serves all periods.

    `order` is the order of day and month in the periods' dates. If the periods are not dates, there is only a warning.
    """
    if not changes:
        return
    first = min(changes, key=lambda change: (change.day, str(change.place)))
    horizon_end = last_day(periods, order)
    if horizon_end is None:
        if first.day <= dt.date.today() + _WARNING_HORIZON:
            message = f"the bom changes on {first.day}, but the earlier one is used in all periods"
            findings.warn(Finding("bom-changes-soon", message, at=first.place))
    elif first.day <= horizon_end:
        last_change = max(change.day for change in changes if change.day <= horizon_end)
        fault = Finding(
            "bom-changes-within-horizon",
            f"the bom changes on {first.day}, before the last period ends, and a plan has one bom. ",
            "Plan with the later one by ",
            option("as_of", str(last_change)),
            ", plan only the periods before that day, or take the change out of the file",
            at=first.place,
        )
        findings.fault(fault)
