"""Turns a grid of cells into a table, by finding its header and leaving out the rows that are not data."""

import re
from collections.abc import Callable, Container, Sequence
from itertools import zip_longest
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.account import Account
from unbuild.model.parsing.cells import BadCell, hashable, spelled
from unbuild.model.parsing.periods import label_of
from unbuild.model.parsing.table import TOTAL, Table, is_blank

from .sheet import Sheet

Row = Sequence[Any]

HEADER_WITHIN = 50
"""The header is looked for among so many rows at the top."""
_MOST_CELLS_OF_A_TITLE = 2
"""A row above the header with no more cells than this is a title, which needs no warning."""


def to_table(
    sheet: Sheet,
    score: Callable[[Row], float] | None,
    findings: Findings,
    matters: Callable[[str], bool] = lambda header: True,
) -> Table:
    """Make a table of a sheet, with the row that has the best `score` as its header.

    Without a `score` the sheet has no header, and its columns go by their numbers. A header may stand twice unless it
    `matters`. Empty rows and columns are left out.
    """
    # A row that holds only zeros is not empty.
    numbers = [number for number, row in enumerate(sheet.rows, 1) if any(row) or 0 in row]
    rows = [sheet.rows[number - 1] for number in numbers]

    header: Row
    if score and rows:
        position = _find_header(rows[:HEADER_WITHIN], score)
        _warn_of_rows_above(sheet, numbers[:position], findings)
        header = rows[position]
        rows = rows[position + 1 :]
        numbers = numbers[position + 1 :]
    else:
        header = range(1, _widest(rows) + 1)

    columns = _columns_under(header, rows, numbers, sheet, matters)
    usual_decimal = "." if sheet.delimiter == "," else None
    return Table(sheet.source, columns, numbers, usual_decimal=usual_decimal, account=Account(rows=len(numbers)))


def _find_header(rows: list[Row], score: Callable[[Row], float]) -> int:
    """Return the position of the first row with the best score. If none scores, take the first with several cells."""
    scores = [score(row) for row in rows]
    best = scores.index(max(scores))
    if scores[best] == 0:
        with_several_cells = [position for position, row in enumerate(rows) if _count_filled(row) > 1]
        best = min(with_several_cells, default=0)
    if scores[best] > 1 or not _has_number(rows[best]):
        return best

    # One known word beside a number is a row of data, under a header that is not known.
    for position, row in enumerate(rows[:best]):
        if _count_filled(row) >= _count_filled(rows[best]) and not _has_number(row):
            return position
    return best


def _warn_of_rows_above(sheet: Sheet, numbers: list[int], findings: Findings) -> None:
    """Warn of those rows above the header that hold more than a title."""
    unused = [number for number in numbers if _count_filled(sheet.rows[number - 1]) > _MOST_CELLS_OF_A_TITLE]
    if unused:
        message = f"what is above the header is not used: row {listing(unused)}"
        place = Place(sheet.source, tuple(unused))
        findings.warn(Finding("rows-above-header", message, at=Place(sheet.source), about=place))


def _columns_under(
    header: Row, rows: list[Row], numbers: list[int], sheet: Sheet, matters: Callable[[str], bool]
) -> dict[str, Sequence[Any]]:
    """Return the cells of each column by its header. `numbers` are those of the rows in the sheet."""
    named_columns = [number for number, title in enumerate(header, 1) if not is_blank(title)]
    last_named_column = max(named_columns, default=0)

    columns: dict[str, Sequence[Any]] = {}
    for number, (title, cells) in enumerate(zip_longest(header, _transpose(rows)), 1):
        if cells is None:
            cells = [None] * len(rows)
        if is_blank(title) and all(is_blank(cell) for cell in cells):
            continue
        if number > last_named_column and sheet.delimiter:
            raise InputError(_too_many_cells(sheet, cells, numbers))

        name = _title_text(title) or f"column {number}"
        if name in columns:
            if matters(name):
                message = f"two columns are called {quote(name)}; rename or remove one"
                raise InputError(Finding("header-stands-twice", message, at=Place(sheet.source, columns=(name,))))
            name = f"{name} (column {number})"
        columns[name] = cells
    return columns


def _too_many_cells(sheet: Sheet, cells: Sequence[Any], numbers: list[int]) -> Finding:
    """Make the fault for a column of a text file beyond the last header. Most often a cell holds the delimiter."""
    first_filled = next(position for position, cell in enumerate(cells) if not is_blank(cell))
    message = (
        "has more cells than the header has names; name the column, or put "
        f"quotation marks around a cell that holds {quote(sheet.delimiter)}"
    )
    return Finding("more-cells-than-headers", message, at=Place(sheet.source, (numbers[first_filled],)))


def _transpose(rows: list[Row]) -> list[list[Any]]:
    """Turn rows into columns. Short rows are filled up with blanks."""
    width = _widest(rows)
    shortest = min(map(len, rows), default=0)
    columns = []
    for index in range(width):
        if index < shortest:
            columns.append([row[index] for row in rows])
        else:
            columns.append([row[index] if index < len(row) else None for row in rows])
    return columns


def _widest(rows: list[Row]) -> int:
    return max(map(len, rows), default=0)


def _has_number(row: Row) -> bool:
    return any(re.fullmatch(r"-?\d[\d.,]*", spelled(cell)) for cell in row)


def _count_filled(row: Row) -> int:
    return sum(not is_blank(cell) for cell in row)


def _title_text(cell: Any) -> str:
    """Return a header's cell as text. A date or a number is written as the period that it may stand for."""
    try:
        return str(label_of(cell))
    except BadCell:
        return str(cell)


def without_totals(table: Table, keys: Sequence[str], codes: Container[str], findings: Findings) -> Table:
    """Return the table without its totals, its rows of spaces and its repeated headers.

    `keys` are the headers of the columns that say what a row is about. `codes` are those of the items, which are
    never taken for the label of a total.
    """
    suspects = _rows_with_odd_keys(table, keys)
    empty_rows = []
    total_rows = []
    for position in sorted(suspects):
        filled = {header: cells[position] for header, cells in table.columns.items() if not is_blank(cells[position])}
        if not filled or _repeats_the_header(filled):
            empty_rows.append(table.rows[position])
        elif _is_total(filled, keys, codes):
            total_rows.append(table.rows[position])

    if total_rows:
        message = f"totals are not used: row {listing(total_rows)}"
        place = Place(table.source, tuple(total_rows))
        findings.warn(Finding("total-rows", message, at=Place(table.source), about=place))
    table.account.leave_out(total_rows, "totals")  # The account keeps the first reason that it is given for a row.
    dropped_rows = {*empty_rows, *total_rows}
    dropped = [position for position in suspects if table.rows[position] in dropped_rows]
    return table.without(dropped, "empty, or the header again")


def _rows_with_odd_keys(table: Table, keys: Sequence[str]) -> set[int]:
    """Return the positions of the rows that need a closer look. Each distinct cell is judged only once, for speed."""
    positions: set[int] = set()
    for key in keys:
        cells = hashable(table.columns[key])
        odd_cells = {cell for cell in set(cells) if _is_odd_key(cell, key)}
        if odd_cells:
            positions.update(position for position, cell in enumerate(cells) if cell in odd_cells)
    return positions


def _is_odd_key(cell: Any, header: str) -> bool:
    """Tell whether a cell is blank, repeats its header, or reads like the label of a total."""
    if is_blank(cell):
        return True
    if not isinstance(cell, str):
        return False
    return cell == header or bool(TOTAL.fullmatch(cell.strip()))


def _repeats_the_header(filled: dict[str, Any]) -> bool:
    return len(filled) > 1 and all(_title_text(cell) == header for header, cell in filled.items())


def _is_total(filled: dict[str, Any], keys: Sequence[str], codes: Container[str]) -> bool:
    """Tell whether a row has the label of a total in a key column, or in any column if its keys are all blank."""
    candidates = [filled[key] for key in keys if key in filled]
    if not candidates:
        candidates = list(filled.values())
    labels = [cell.strip() for cell in candidates if isinstance(cell, str)]
    return any(TOTAL.fullmatch(label) and label not in codes for label in labels)
