"""Demand or returns with one column for each period, or with the year in a column of its own."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.remedies import option
from unbuild.model.schema import TABLES, fold, spellings

from .cells import BadCell, spelled
from .dates import moment
from .periods import CALENDAR
from .table import TOTAL, Table, is_blank, meaning

_KNOWN = spellings(TABLES["demand"])


def is_period(title: Any) -> bool:
    try:
        return not is_blank(title) and not str(title).startswith("column ") and moment(title, "dmy") is not None
    except BadCell:
        return True  # meant as one; what is wrong with it is reported where periods are read


def to_rows(table: Table, stated: set[str], findings: Findings) -> Table:
    """One row for each item and period. A table that is not laid out by period is returned as it is."""
    meanings = {title: meaning(title, _KNOWN) for title in table.columns}
    periods = [
        t for t, column in meanings.items() if not column and not TOTAL.fullmatch(t) and (is_period(t) or t in stated)
    ]
    if not periods or {"period", "quantity"} & set(meanings.values()):
        return _with_years(table, meanings)
    titles = list(table.columns)
    others = [t for t in titles if t not in periods and not TOTAL.fullmatch(t)]
    if totals := [quote(t) for t in titles if TOTAL.fullmatch(t)]:
        findings.warn(f"{table.source}: totals are not used: {listing(totals)}")
    for title in others:
        among = titles.index(title) > titles.index(periods[0]) or fold(title) in ("pastdue", "overdue", "backlog")
        if not meanings[title] and among and _numeric(table.columns[title]):
            raise InputError(
                f"{table.source}: column {quote(title)} stands among the periods but is not one; "
                f"rename it, or leave it out with {option('ignore', title)}"
            )
    cells = [(k, title) for k in range(len(table.rows)) for title in periods if not _nothing(table.columns[title][k])]
    quantities = [table.columns[title][k] for k, title in cells]
    if table.rows:  # a period with only blanks still belongs to the horizon
        empty = [(0, title) for title in periods if all(map(_nothing, table.columns[title]))]
        cells, quantities = cells + empty, quantities + [0] * len(empty)
    columns: dict[str, Sequence[Any]] = {
        t: [table.columns[t][k] for k, _ in cells] for t in others if fold(t) != "name"
    }
    headers = [title for _, title in cells]
    columns |= {"period": headers, "quantity": quantities}
    table.account.layout = "one column for each period"
    table.account.added += ["period", "quantity"]
    table.account.meanings[f"{periods[0]} to {periods[-1]}" if len(periods) > 1 else periods[0]] = "quantity"
    order = () if stated else _over_a_year_end(table.source, periods)
    return replace(table, columns=columns, rows=[table.rows[k] for k, _ in cells], headers=headers, horizon=order)


def _over_a_year_end(source: str, titles: list[str]) -> list[str]:
    """The titles, where they have no year and start again from the first, as in Nov, Dec, Jan."""
    try:
        moments = [at for title in titles if (at := moment(title, "dmy")) and at.scale not in CALENDAR]
    except BadCell:
        return []
    steps = [(one.position, other.position) for one, other in pairwise(moments)]
    if len(moments) < len(titles) or len({at.scale for at in moments}) > 1 or all(a < b for a, b in steps):
        return []
    first = 0 if moments[0].scale == "month name" else 1
    if all(b == a + 1 or (b == first and a + 1 - first in (4, 12, 13, 52, 53)) for a, b in steps):
        return titles
    raise InputError(
        f"{source}: the columns {listing(titles, 8)} are not in order; sort them, add the year to each, "
        "or list the periods in a periods table"
    )


def _with_years(table: Table, meanings: dict[str, str | None]) -> Table:
    year = next((title for title in table.columns if fold(title) in ("year", "fiscalyear", "fy")), None)
    period = next((title for title, column in meanings.items() if column == "period"), None)
    if not year or not period:
        return table
    columns, form = dict(table.columns), {"month": "{1} {0}", "week": "{0}-W{1}"}.get(fold(period))
    years, parts = (list(map(spelled, columns[title])) for title in (year, period))
    if not all(re.fullmatch(r"\d{1,2}|[^\W\d]+", part) for part in parts):
        return table
    if form is None:
        if len(set(years)) == 1:
            return table
        raise InputError(f"{table.source}: column {quote(period)} counts within {quote(year)}; call it Month or Week")
    labels = zip(years, parts, strict=True)
    columns[period] = [
        f"{y}-{int(p):02}" if p.isdecimal() and "W" not in form else form.format(y, p.title().zfill(2))
        for y, p in labels
    ]
    del columns[year]
    return replace(table, columns=columns)


def _nothing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip() in ("", "-", "–"))


def _numeric(cells: Sequence[Any]) -> bool:
    filled = [cell for cell in cells if not _nothing(cell)]
    return bool(filled) and all(not isinstance(cell, str) or cell.strip()[0].isdigit() for cell in filled)
