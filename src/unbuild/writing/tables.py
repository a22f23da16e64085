"""Tables are held by column while they are written. This module turns them to and from rows, and into CSV files."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from unbuild.model.file_marks import as_text

Cells = Sequence[Any]
"""The texts and numbers of one row or one column. None is a blank cell."""

Columns = Mapping[str, Cells]
"""A table: the cells of each column, by its header."""


def rows_of(columns: Columns) -> Iterator[Cells]:
    """Iterate over the rows of a table, without its header."""
    return zip(*columns.values(), strict=True)


def row_count(columns: Columns) -> int:
    """Count the rows of a table, without its header."""
    first_column = next(iter(columns.values()), ())
    return len(first_column)


def from_rows(headers: Sequence[str], rows: Iterable[Cells]) -> Columns:
    """Make a table of rows that each have one cell for each header."""
    columns: dict[str, list[Any]] = {header: [] for header in headers}
    for row in rows:
        for header, cell in zip(headers, row, strict=True):
            columns[header].append(cell)
    return columns


def write_csv(columns: Columns, path: Path) -> None:
    """Write a table as a CSV file that is safe to open in a spreadsheet: no text in it is taken for a formula."""
    rows = [list(columns)]
    rows += [list(row) for row in rows_of(columns)]

    # Excel takes a file for UTF-8 only by its byte order mark. Plain ASCII needs none.
    encoding = "utf-8"
    for row in rows:
        for position, cell in enumerate(row):
            if isinstance(cell, str):
                row[position] = as_text(cell)
                if not cell.isascii():
                    encoding = "utf-8-sig"

    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows(rows)


def write_csv_folder(tables: Mapping[str, Columns], folder: Path) -> None:
    """Make a folder with one CSV file for each table."""
    folder.mkdir()
    for name, columns in tables.items():
        write_csv(columns, folder / f"{name}.csv")
