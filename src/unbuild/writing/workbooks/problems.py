"""Writes a problem as a workbook: either plain, or as one for a planner to fill in."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from unbuild.model.schema import COLUMNS, TABLES
from unbuild.writing.tables import Columns, row_count

from .book import Book

TEMPLATE_ROWS = 20_000
"""Excel checks what is typed in this many rows below those that are filled already."""

NOTES = {
    "How to use": (
        "Fill in items, demand, and bom or builds. Empty the other sheets that you do not need. "
        "Then run: unbuild plan THIS-FILE -o plan.xlsx"
    ),
    "Columns": "Dark headers are required. Rest the pointer on a header for its meaning.",
    "items": "One row for each product, subassembly and part. Blank costs of setup, operation and holding are 0.",
    "bom": "What comes out of one parent when it is taken apart.",
    "demand": "What is needed, and when.",
    "returns": "What comes back, and when. With no returns, builds or suppliers, products are available on order.",
    "operations": "Other ways to treat an item, such as a quick cut. Name them in the bom's operation column.",
    "costs": "A cost that differs in one period.",
    "capacity": "The time that each work centre has.",
    "routing": "The time that each operation takes on a work centre.",
    "scenarios": "Alternative futures, named in the scenario column of demand and returns.",
    "builds": "What goes into one unit that is built or rebuilt. Give it another code than its core.",
    "suppliers": "What can be ordered, at what price and how long ahead. A quantity break is a second row.",
    "substitutes": "What may be used in place of what.",
    "receipts": "What is already on its way: open purchase orders, and the output of work under way.",
    "firm": "Teardowns and builds that must be in the plan just so. A quantity of 0 forbids one.",
    "periods": "The periods in order. If empty, they end with the last demand, return, receipt or firm order.",
}
"""The first sheet of a workbook to fill in, by topic."""

# What Excel lets the planner type in a cell, as XlsxWriter's options for data validation.
_KNOWN_ITEM = {
    "validate": "list",
    "source": "=items!$A$2:$A$100001",
    "error_message": "Add the item to the items sheet first.",
}
_WHOLE_NUMBER = {
    "validate": "integer",
    "criteria": ">=",
    "value": 0,
    "error_message": "Enter a whole number, 0 or more.",
}
_SHARE = {
    "validate": "decimal",
    "criteria": "between",
    "minimum": 0,
    "maximum": 1,
    "error_message": "Enter 0 to 1, or 80%.",
}
_ANY_NUMBER = {
    "validate": "decimal",
    "criteria": ">=",
    "value": -1e12,
    "error_message": "Enter a number.",
}
_NOT_NEGATIVE = {
    "validate": "decimal",
    "criteria": ">=",
    "value": 0,
    "error_message": "Enter a number, 0 or more.",
}
_VALIDATION_BY_KIND: dict[str, Mapping[str, object]] = {
    "item": _KNOWN_ITEM,
    "whole": _WHOLE_NUMBER,
    "share": _SHARE,
    "signed cost": _ANY_NUMBER,
    "amount": _NOT_NEGATIVE,
    "cost": _NOT_NEGATIVE,
    "ratio": _NOT_NEGATIVE,
}


def write_problem(tables: Mapping[str, Columns], path: Path, note: str | None = None) -> None:
    """Write each table of a problem as a sheet.

    With a `note`, it is a workbook to fill in: every table and column is there, explained and validated.
    """
    book = Book(path)
    if note:
        notes = {"topic": ["This workbook", *NOTES], "note": [note, *NOTES.values()]}
        book.add_sheet("notes", notes, styles=["text", "wrapped"], has_filter=False)
        for name in TABLES:
            _add_table(book, name, tables.get(name, {}), to_fill_in=True)
    else:
        for name in TABLES:
            if name in tables:
                _add_table(book, name, tables[name], to_fill_in=False)

    if "format" in tables:
        book.add_sheet("format", tables["format"], styles=["plain"])
    book.close()


def _add_table(book: Book, name: str, given: Columns, to_fill_in: bool) -> None:
    """Add a sheet with the given columns. One to fill in also has the table's other columns, which are blank."""
    shape = TABLES[name]
    n_rows = row_count(given)
    columns = {}
    for header in shape.columns:
        if header in given:
            columns[header] = [_without_rounding(cell) for cell in given[header]]
        elif to_fill_in and _is_offered(name, header):
            columns[header] = [None] * n_rows

    header_notes = []
    if to_fill_in:
        header_notes = [COLUMNS[header].note for header in columns]

    sheet = book.add_sheet(
        name,
        columns,
        styles=[_style(header) for header in columns],
        frozen_columns=1 if name == "items" else 0,
        optional_headers=shape.optional,
        header_notes=header_notes,
    )
    if to_fill_in:
        for column, header in enumerate(columns):
            if rule := _validation(name, header):
                sheet.data_validation(1, column, n_rows + TEMPLATE_ROWS, column, dict(rule))


def _is_offered(table: str, header: str) -> bool:
    """Tell whether a workbook to fill in has this column even when it is blank. Units are asked for only in items."""
    return header != "unit" or table == "items"


def _style(header: str) -> str:
    if COLUMNS[header].kind in ("text", "item"):
        return "text"
    return "plain"


def _without_rounding(cell: Any) -> Any:
    """Turn a number into text if the 16 digits that XlsxWriter writes would change it."""
    if isinstance(cell, float) and float(f"{cell:.16g}") != cell:
        return repr(cell)
    return cell


def _validation(table: str, header: str) -> Mapping[str, object] | None:
    """Return the rule for what may be typed in a column, if it has one."""
    kind = COLUMNS[header].kind
    if kind == "item" and table == "items":
        return None  # This is where new codes are entered.
    return _VALIDATION_BY_KIND.get(kind)
