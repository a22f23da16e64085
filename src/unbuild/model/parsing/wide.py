"""Reshapes demand, returns or receipts that have one column for each period, or the year in a column of its own."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.remedies import option
from unbuild.model.schema import TABLES, fold, spellings

from .cells import BadCell, spelled
from .dates import Moment, moment
from .notation import DASHES
from .periods import CALENDAR
from .sizes import check_quantities
from .table import TOTAL, Table, is_blank, meaning

_KNOWN_HEADERS = spellings(TABLES["demand"])

_OVERDUE_HEADERS = ("pastdue", "overdue", "backlog")
"""A column with such a header holds quantities, even where it stands before the first period."""

_YEAR_HEADERS = ("year", "fiscalyear", "fy")

_YEAR_LENGTHS = (4, 12, 13, 52, 53)
"""The number of quarters, months, four-week periods or weeks after which labels can start again."""

_NO_QUANTITY = ("", *DASHES)


def is_period(title: Any) -> bool:
    """Tell whether a header names a period. "column 3", which stands in for a missing header, does not."""
    if is_blank(title) or str(title).startswith("column "):
        return False
    try:
        return moment(title, "dmy") is not None
    except BadCell:
        return True  # It is meant as a period. What is wrong with it is reported where periods are read.


def to_rows(table: Table, stated: set[str], findings: Findings) -> Table:
    """Return a table with one row for each item and period, and with the whole of the period in one cell.

    `stated` has the labels of the horizon, if the user gave them. Those count as periods, whatever they look like.
    """
    meanings = {title: meaning(title, _KNOWN_HEADERS) for title in table.columns}
    totals = []
    periods = []
    others = []
    for title in table.columns:
        if TOTAL.fullmatch(title):
            totals.append(title)
        elif not meanings[title] and (is_period(title) or title in stated):
            periods.append(title)
        else:
            others.append(title)

    is_by_row = "period" in meanings.values() or "quantity" in meanings.values()
    if is_by_row or not periods:
        return _join_years(table, meanings)

    if totals:
        message = f"totals are not used: {listing(quote(title) for title in totals)}"
        findings.warn(Finding("total-columns", message, at=Place(table.source, columns=tuple(totals))))
    for title in others:
        if not meanings[title]:
            _refuse_if_among_periods(table, title, periods[0])

    check_quantities(table, periods)
    by_row = _unpivot(table, periods, others)
    _enter_in_account(table, periods)
    if stated:
        return by_row
    return replace(by_row, horizon=_order_over_a_year_end(table.source, periods))


def _refuse_if_among_periods(table: Table, title: str, first_period: str) -> None:
    """Refuse an unknown column of numbers that stands among the periods, since its quantities would be lost."""
    titles = list(table.columns)
    is_among_periods = titles.index(title) > titles.index(first_period) or fold(title) in _OVERDUE_HEADERS
    if is_among_periods and _is_numeric(table.columns[title]):
        message = f"column {quote(title)} stands among the periods but is not one; rename it, or "
        remedy: Words = "remove it"
        if table.takes_options:
            remedy = ["leave it out with ", option("ignore", title)]
        place = Place(table.source, columns=(title,))
        raise InputError(Finding("column-among-periods", message, remedy, at=place))


def _unpivot(table: Table, periods: list[str], others: list[str]) -> Table:
    """Make a row of each quantity in the columns of the `periods`. It repeats its cells in the `others`."""
    source_rows = []
    headers = []
    quantities = []
    for row in range(len(table.rows)):
        for title in periods:
            cell = table.columns[title][row]
            if not _is_nothing(cell):
                source_rows.append(row)
                headers.append(title)
                quantities.append(cell)

    if table.rows:
        # A period with only blanks still belongs to the horizon, so the first item gets a 0 in it.
        for title in periods:
            if all(_is_nothing(cell) for cell in table.columns[title]):
                source_rows.append(0)
                headers.append(title)
                quantities.append(0)

    columns: dict[str, Sequence[Any]] = {}
    for title in others:
        if fold(title) != "name":
            cells = table.columns[title]
            columns[title] = [cells[row] for row in source_rows]
    columns["period"] = headers
    columns["quantity"] = quantities
    row_numbers = [table.rows[row] for row in source_rows]
    return replace(table, columns=columns, rows=row_numbers, headers=headers, horizon=())


def _enter_in_account(table: Table, periods: list[str]) -> None:
    """Record that the table has one column for each of these periods."""
    span = periods[0]
    if len(periods) > 1:
        span += f" to {periods[-1]}"
    table.account.layout = "one column for each period"
    table.account.added += ["period", "quantity"]
    table.account.meanings[span] = "quantity"


def _order_over_a_year_end(source: str, titles: list[str]) -> list[str]:
    """Return the titles if they have no year and start again, as Nov, Dec and Jan do, and else an empty list.

    Only the order of the columns then tells the order of the periods.
    """
    moments = []
    for title in titles:
        try:
            at = moment(title, "dmy")
        except BadCell:
            return []
        if at is None or at.scale in CALENDAR:
            return []
        moments.append(at)

    if len({at.scale for at in moments}) > 1:
        return []
    if all(earlier.position < later.position for earlier, later in pairwise(moments)):
        return []
    if all(_comes_next(earlier, later) for earlier, later in pairwise(moments)):
        return titles
    message = (
        f"the columns {listing(titles, most=8)} are not in order; sort them, add the year to each, "
        "or list the periods in a periods table"
    )
    raise InputError(Finding("period-columns-out-of-order", message, at=Place(source, columns=tuple(titles))))


def _comes_next(earlier: Moment, later: Moment) -> bool:
    """Tell whether one period follows straight on another, in the same year or as the first of the next."""
    if later.position == earlier.position + 1:
        return True
    first_of_year = 0 if earlier.scale == "month name" else 1
    periods_passed = earlier.position - first_of_year + 1
    return later.position == first_of_year and periods_passed in _YEAR_LENGTHS


def _join_years(table: Table, meanings: dict[str, str | None]) -> Table:
    """Join a column of years to one of months or weeks. A table without such columns is returned as it is."""
    year_title = next((title for title in table.columns if fold(title) in _YEAR_HEADERS), None)
    period_title = next((title for title in table.columns if meanings[title] == "period"), None)
    if not year_title or not period_title:
        return table

    years = [spelled(cell) for cell in table.columns[year_title]]
    parts = [spelled(cell) for cell in table.columns[period_title]]
    lack_years = all(re.fullmatch(r"\d{1,2}|[^\W\d]+", part) for part in parts)
    if not lack_years:
        return table

    unit = fold(period_title)
    if unit not in ("month", "week"):
        if len(set(years)) == 1:
            return table
        message = f"column {quote(period_title)} counts within {quote(year_title)}; call it Month or Week"
        place = Place(table.source, columns=(period_title,))
        raise InputError(Finding("unclear-period-of-year", message, at=place))

    columns = dict(table.columns)
    columns[period_title] = [_label_with_year(year, part, unit) for year, part in zip(years, parts, strict=True)]
    del columns[year_title]
    return replace(table, columns=columns)


def _label_with_year(year: str, part: str, unit: str) -> str:
    """Write a week or month of a year as "2026-W05", "2026-01" or "Jan 2026"."""
    padded = part.title().zfill(2)
    if unit == "week":
        return f"{year}-W{padded}"
    if part.isdecimal():
        return f"{year}-{int(part):02}"
    return f"{padded} {year}"


def _is_nothing(cell: Any) -> bool:
    """Tell whether a cell is blank or a dash."""
    return cell is None or (isinstance(cell, str) and cell.strip() in _NO_QUANTITY)


def _is_numeric(cells: Sequence[Any]) -> bool:
    """Tell whether a column has something in it, and all its texts start with a digit."""
    filled = [cell for cell in cells if not _is_nothing(cell)]
    texts = [cell.strip() for cell in filled if isinstance(cell, str)]
    return bool(filled) and all(text[0].isdigit() for text in texts)
