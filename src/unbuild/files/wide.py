"""Demand or returns with one column for each period."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

from ..model.cells import BadCell
from ..model.dates import moment
from ..model.errors import Findings, InputError, listing, quote
from ..model.schema import TABLES, fold, spellings
from ..model.table import Table, is_blank, meaning
from .headers import TOTAL

_KNOWN = spellings(TABLES["demand"])


def is_period(title: Any) -> bool:
    try:
        return not is_blank(title) and not str(title).startswith("column ") and moment(title, "dmy") is not None
    except BadCell:
        return True  # meant as one; what is wrong with it is reported where periods are read


def to_rows(table: Table, stated: Container[str], findings: Findings) -> Table:
    """One row for each item and period. A table that is not laid out by period is returned as it is."""
    meanings = {title: meaning(title, _KNOWN) for title in table.columns}
    periods = [
        t for t, column in meanings.items() if not column and not TOTAL.fullmatch(t) and (is_period(t) or t in stated)
    ]
    if not periods or {"period", "quantity"} & set(meanings.values()):
        return table
    titles = list(table.columns)
    others = [t for t in titles if t not in periods and not TOTAL.fullmatch(t)]
    if totals := [quote(t) for t in titles if TOTAL.fullmatch(t)]:
        findings.warn(f"{table.source}: column {listing(totals)} is a total, and is not used")
    for title in others:
        if not meanings[title] and titles.index(title) > titles.index(periods[0]) and _numeric(table.columns[title]):
            raise InputError(
                f"{table.source}: column {quote(title)} stands among the periods but is not one; "
                f"rename it, or leave it out with --ignore {quote(title)}"
            )
    cells = [(k, title) for k in range(len(table.rows)) for title in periods if not _nothing(table.columns[title][k])]
    quantities = [table.columns[title][k] for k, title in cells]
    if cells:  # a period with only blanks still belongs to the horizon
        empty = [(cells[0][0], title) for title in periods if all(map(_nothing, table.columns[title]))]
        cells, quantities = cells + empty, quantities + [0] * len(empty)
    columns: dict[str, Sequence[Any]] = {
        t: [table.columns[t][k] for k, _ in cells] for t in others if fold(t) != "name"
    }
    headers = [title for _, title in cells]
    columns |= {"period": headers, "quantity": quantities}
    return replace(table, columns=columns, rows=[table.rows[k] for k, _ in cells], headers=headers)


def _nothing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip() in ("", "-", "–"))


def _numeric(cells: Sequence[Any]) -> bool:
    filled = [cell for cell in cells if not _nothing(cell)]
    return bool(filled) and all(not isinstance(cell, str) or cell.strip()[0].isdigit() for cell in filled)
