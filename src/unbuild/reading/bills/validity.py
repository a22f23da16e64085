"""Which rows of a bom apply, by their status and their dates."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

from unbuild.model.errors import Findings, InputError, quote
from unbuild.model.parsing.cells import BadCell, spelled
from unbuild.model.parsing.dates import first_day, moment, order_shown
from unbuild.model.parsing.periods import Label, last_day
from unbuild.model.parsing.table import is_blank
from unbuild.model.remedies import option
from unbuild.reading.screening import NO, YES, Risk, ask, choose_rows

from .export import Change, Export

_IN_USE = {"", "active", "current", "released", "approved", "valid", "submitted", "production", "certified", *YES}
_NOT_IN_USE = {"inactive", "draft", "expired", "obsolete", "cancelled", "canceled", "archived", "superseded", *NO}
_NO_DATE = re.compile(r"^[0./-]+$|9999|1753|^1900|1900$")  # what ERPs write in place of a blank
WORTH_A_WARNING = dt.timedelta(366)  # how soon a change must come, where the periods are not dates


def not_current(export: Export) -> tuple[set[int], str]:
    """The positions of the rows that do not apply, and what to call them."""
    dropped = {k for name in ("status", "active") for k in _not_in_use(export, name)}
    if "valid_from" not in export and "valid_to" not in export:
        return dropped, "lines that are not current"
    shown = {order_shown(cell) for name in ("valid_from", "valid_to") for cell in export.cells(name)} - {None}
    order = export.options.date_order or (shown.pop() if len(shown) == 1 else None)
    try:
        today = _day(export.options.as_of, order) or dt.date.today()
    except BadCell as error:
        raise InputError(f"{option('as_of')}: {error}") from None
    starts, ends = (export.values(name, lambda cell: _day(cell, order), None) for name in ("valid_from", "valid_to"))
    for k, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if k in dropped:
            continue
        if start and start > today:
            export.changes.append(Change(start, str(export.table.place(k, export.headers["valid_from"]))))
        elif end and today <= end < dt.date.max:
            export.changes.append(Change(end + dt.timedelta(1), str(export.table.place(k, export.headers["valid_to"]))))
        if not (start or today) <= today <= (end or today):
            dropped.add(k)
    return dropped, f"lines that are not current on {today}"


def _day(cell: Any, order: str | None) -> dt.date | None:
    if is_blank(cell) or _NO_DATE.search(spelled(cell)):
        return None
    if (at := moment(cell, order)) is None or at.scale != "day":
        raise BadCell(f"{quote(cell)} is not a date; write it as 2026-01-31")
    return first_day(at)


def _not_in_use(export: Export, name: str) -> list[int]:
    if name not in export:
        return []
    header = export.headers[name]
    filters = [row_filter for row_filter in export.selection.filters if row_filter.header == header]
    if any(row_filter.equal for row_filter in filters):
        return []
    words = {spelled(cell) for cell in export.cells(name)}
    if name == "active" and "" in words and words & YES and not words & NO and not filters:
        ask(export.table, header, Risk.STATUS, choose_rows(header), export.findings)  # is a blank a "no"?

    def in_use(cell: Any) -> bool:
        if spelled(cell) not in _IN_USE | _NOT_IN_USE and not filters:
            raise BadCell(
                f"{quote(cell)} does not say whether the row applies; {choose_rows(header)}, "
                f"or use all with {option('ignore', header)}"
            )
        return spelled(cell) not in _NOT_IN_USE

    return [k for k, used in enumerate(export.values(name, in_use, True)) if not used]


def check_changes(changes: Sequence[Change], periods: Sequence[Label], order: str | None, findings: Findings) -> None:
    """One bom serves all periods, so it must not change before the horizon ends."""
    if not changes:
        return
    first, end = min(changes), last_day(periods, order)
    if end is None and first.day <= dt.date.today() + WORTH_A_WARNING:
        findings.warn(f"{first.place}: the bom changes on {first.day}, but the earlier one is used in all periods")
    elif end and first.day <= end:
        last = max(change.day for change in changes if change.day <= end)
        findings.fault(
            f"{first.place}: the bom changes on {first.day}, before the last period ends, and a plan has one bom. "
            f"Plan with the later one by {option('as_of', str(last))}, plan only the periods before that day, "
            "or take the change out of the file"
        )
