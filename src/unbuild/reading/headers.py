"""From a grid of cells to a table: the header found, the user's options applied, and what is not data left out."""

import re
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.parsing.cells import BadCell, hashable, spelled
from unbuild.model.parsing.periods import label_of
from unbuild.model.parsing.table import TOTAL, Table, is_blank, meaning
from unbuild.model.remedies import option
from unbuild.model.schema import fold

from .options import Options, for_table
from .sheet import Sheet

HEADER_WITHIN = 50  # rows


def to_table(sheet: Sheet, score: Callable[[Sequence[Any]], float] | None, findings: Findings) -> Table:
    """The row that scores best is the header. Without a `score` there is none, and columns go by their numbers."""
    numbers = [n for n, row in enumerate(sheet.rows, 1) if any(row) or 0 in row]
    rows = [sheet.rows[n - 1] for n in numbers]
    header: Sequence[Any] = range(1, max(map(len, rows), default=0) + 1)
    if score and rows:
        top = max(
            range(min(len(rows), HEADER_WITHIN)), key=lambda n: (score(rows[n]), score(rows[n]) or _filled(rows[n]) > 1)
        )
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
            raise InputError(f"{sheet.source}: two columns are called {quote(name)}; rename or remove one")
        columns[name] = cells
    return Table(sheet.source, columns, numbers, usual_decimal="." if sheet.delimiter == "," else None)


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


def apply_options(table: Table, name: str, known: dict[str, str], options: Options) -> Table:
    """`where`, `ignore` and `columns`, in that order."""

    def find(header: Any, by_number: bool) -> str | None:
        titles = list(table.columns)
        match = next((title for title in titles if fold(title) == fold(header)), None)
        if match is None and by_number and str(header).isdecimal() and 1 <= int(header) <= len(titles):
            return titles[int(header) - 1]
        return match

    for setting in options.where:
        rule = re.fullmatch(r"(.+?)(!?=)(.*)", for_table(setting, name) or "")
        if rule and (title := find(rule[1], setting != rule[0])):
            options.applied.add(setting)
            wanted = rule[3].strip().casefold()
            cells = list(map(spelled, table.columns[title]))
            table = table.select([k for k, cell in enumerate(cells) if (cell == wanted) == (rule[2] == "=")])
            if cells and not table.rows:
                found = listing(map(quote, dict.fromkeys(cells)), 8)
                raise InputError(
                    f"{table.source}: no row is left by {option('where', setting)}; that column holds {found}"
                )
    columns, mapped = dict(table.columns), {}
    for setting in options.ignore:
        if (header := for_table(setting, name)) and (title := find(header, header != setting)):
            options.applied.add(setting)
            columns.pop(title, None)
    for setting, source in options.columns.items():
        column = known.get(fold(for_table(setting, name) or ""))
        if column and (title := find(source, "." in setting or name == "bom")):
            options.applied.add(setting)
            mapped[column] = table.columns[title]
            columns.pop(title, None)
    # A mapped column takes the place of any other that would have had its meaning.
    rest = {title: cells for title, cells in columns.items() if meaning(title, known) not in mapped}
    return replace(table, columns=mapped | ({} if name in options.no_header and mapped else rest), decimal=options.mark)


def without_totals(table: Table, keys: Sequence[str], codes: Container[str], findings: Findings) -> Table:
    """Leaves out rows of spaces, repeated headers and totals. `keys` say what a row is about; `codes` are items."""
    suspects: set[int] = set()
    for key in keys:
        cells = hashable(table.columns[key])
        odd = {
            c for c in set(cells) if is_blank(c) or (isinstance(c, str) and (c == key or TOTAL.fullmatch(c.strip())))
        }
        suspects.update(k for k, cell in enumerate(cells if odd else ()) if cell in odd)
    dropped, totals = set(), []
    for k in sorted(suspects):
        row = {title: cells[k] for title, cells in table.columns.items() if not is_blank(cells[k])}
        labels = [
            c.strip()
            for title, c in row.items()
            if isinstance(c, str) and (title in keys or not row.keys() & set(keys))
        ]
        if not row or (len(row) > 1 and all(_title(cell) == title for title, cell in row.items())):
            dropped.add(k)
        elif any(TOTAL.fullmatch(label) and label not in codes for label in labels):
            dropped.add(k)
            totals.append(table.rows[k])
    if totals:
        findings.warn(f"{table.source}: totals are not used: row {listing(totals)}")
    return table.select([k for k in range(len(table.rows)) if k not in dropped]) if dropped else table
