"""From a grid of cells to a table: the header found, and what is not data left out."""

import re
from collections.abc import Callable, Container, Sequence
from itertools import zip_longest
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.parsing.account import Account
from unbuild.model.parsing.cells import BadCell, hashable, spelled
from unbuild.model.parsing.periods import label_of
from unbuild.model.parsing.table import TOTAL, Table, is_blank

from .sheet import Sheet

HEADER_WITHIN = 50  # rows


def to_table(
    sheet: Sheet,
    score: Callable[[Sequence[Any]], float] | None,
    findings: Findings,
    matters: Callable[[str], bool] = lambda header: True,
) -> Table:
    """The row that scores best is the header. Without a `score` there is none, and columns go by their numbers.

    A header may stand twice unless it `matters`.
    """
    numbers = [n for n, row in enumerate(sheet.rows, 1) if any(row) or 0 in row]
    rows = [sheet.rows[n - 1] for n in numbers]
    header: Sequence[Any] = range(1, max(map(len, rows), default=0) + 1)
    if score and rows:
        top = _header_row(rows[:HEADER_WITHIN], score)
        if above := [n for n, row in zip(numbers[:top], rows, strict=False) if _filled(row) > 2]:
            findings.warn(f"{sheet.source}: what is above the header is not used: row {listing(above)}")
        header, rows, numbers = rows[top], rows[top + 1 :], numbers[top + 1 :]
    columns: dict[str, Sequence[Any]] = {}
    width = max((n for n, title in enumerate(header, 1) if not is_blank(title)), default=0)
    for n, (title, cells) in enumerate(zip_longest(header, _transposed(rows)), 1):
        cells = cells or [None] * len(rows)
        name = _title(title) or f"column {n}"
        if is_blank(title) and all(map(is_blank, cells)):
            continue
        if n > width and sheet.delimiter:
            row = numbers[next(k for k, cell in enumerate(cells) if not is_blank(cell))]
            raise InputError(
                f"{sheet.source} row {row}: has more cells than the header has names; name the column, or put "
                f"quotation marks around a cell that holds {quote(sheet.delimiter)}"
            )
        if name in columns:
            if matters(name):
                raise InputError(f"{sheet.source}: two columns are called {quote(name)}; rename or remove one")
            name = f"{name} (column {n})"
        columns[name] = cells
    usual_decimal = "." if sheet.delimiter == "," else None
    return Table(sheet.source, columns, numbers, usual_decimal=usual_decimal, account=Account(rows=len(numbers)))


def _header_row(rows: list[Sequence[Any]], score: Callable[[Sequence[Any]], float]) -> int:
    best = max(range(len(rows)), key=lambda n: (score(rows[n]), score(rows[n]) or _filled(rows[n]) > 1))
    if score(rows[best]) > 1 or not _has_number(rows[best]):
        return best
    # One known word beside a number is a row of data, under a header that is not known.
    wide_enough = (n for n in range(best) if _filled(rows[n]) >= _filled(rows[best]) and not _has_number(rows[n]))
    return next(wide_enough, best)


def _has_number(row: Sequence[Any]) -> bool:
    return any(re.fullmatch(r"-?\d[\d.,]*", spelled(cell)) for cell in row)


def _transposed(rows: list[Sequence[Any]]) -> list[Sequence[Any]]:
    width = max(map(len, rows), default=0)
    if min(map(len, rows), default=0) == width:
        return [[row[n] for row in rows] for n in range(width)]
    return [[row[n] if n < len(row) else None for row in rows] for n in range(width)]


def _filled(row: Sequence[Any]) -> int:
    return sum(not is_blank(cell) for cell in row)


def _title(cell: Any) -> str:
    try:
        return str(label_of(cell))
    except BadCell:
        return str(cell)


def without_totals(table: Table, keys: Sequence[str], codes: Container[str], findings: Findings) -> Table:
    """Leaves out rows of spaces, repeated headers and totals. `keys` say what a row is about; `codes` are items."""
    suspects: set[int] = set()
    for key in keys:
        cells = hashable(table.columns[key])
        odd = {
            c for c in set(cells) if is_blank(c) or (isinstance(c, str) and (c == key or TOTAL.fullmatch(c.strip())))
        }
        suspects.update(k for k, cell in enumerate(cells if odd else ()) if cell in odd)
    empty, totals = [], []
    for k in sorted(suspects):
        row = {title: cells[k] for title, cells in table.columns.items() if not is_blank(cells[k])}
        labels = [
            c.strip()
            for title, c in row.items()
            if isinstance(c, str) and (title in keys or not row.keys() & set(keys))
        ]
        if not row or (len(row) > 1 and all(_title(cell) == title for title, cell in row.items())):
            empty.append(table.rows[k])
        elif any(TOTAL.fullmatch(label) and label not in codes for label in labels):
            totals.append(table.rows[k])
    if totals:
        findings.warn(f"{table.source}: totals are not used: row {listing(totals)}")
    table.account.leave_out(totals, "totals")
    dropped = {*empty, *totals}
    return table.without([k for k in suspects if table.rows[k] in dropped], "empty, or the header again")
