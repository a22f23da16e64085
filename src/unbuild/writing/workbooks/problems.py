"""A problem as a workbook, plain or to fill in."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from unbuild.model.schema import COLUMNS, TABLES

from .book import Book, Columns

TEMPLATE_ROWS = 20_000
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


def write_problem(tables: Mapping[str, Columns], path: Path, note: str | None = None) -> None:
    """With a `note`, it is a workbook to fill in: every table and column is there, explained and validated."""
    book = Book(path)
    if note:
        book.sheet("notes", {"topic": ["This workbook", *NOTES], "note": [note, *NOTES.values()]}, ["text", "wrapped"])
    for name, shape in TABLES.items():
        if name in tables or note:
            given = tables.get(name, {})
            blank = [None] * len(next(iter(given.values()), ()))
            titles = [
                title for title in shape.columns if title in given or (note and (title != "unit" or name == "items"))
            ]
            columns = {title: [_exact(cell) for cell in given.get(title, blank)] for title in titles}
            styles = ["text" if COLUMNS[title].kind in ("text", "item") else "plain" for title in titles]
            notes = [COLUMNS[title].note for title in titles if note]
            sheet = book.sheet(name, columns, styles, int(name == "items"), shape.optional, notes)
            for n, title in enumerate(titles if note else ()):
                if rule := _validation(name, title):
                    sheet.data_validation(1, n, len(blank) + TEMPLATE_ROWS, n, rule)
    if "format" in tables:
        book.sheet("format", tables["format"], ["plain"])
    book.close()


def _exact(cell: Any) -> Any:
    """A number as text where the 16 digits that are written would change it."""
    return repr(cell) if isinstance(cell, float) and float(f"{cell:.16g}") != cell else cell


def _validation(table: str, column: str) -> dict[str, Any] | None:
    at_least_0 = {"criteria": ">=", "value": 0}
    if COLUMNS[column].kind == "item" and table != "items":
        return {
            "validate": "list",
            "source": "=items!$A$2:$A$100001",
            "error_message": "Add the item to the items sheet first.",
        }
    rules: dict[str, dict[str, Any]] = {
        "whole": {"validate": "integer", "error_message": "Enter a whole number, 0 or more."} | at_least_0,
        "share": {
            "validate": "decimal",
            "criteria": "between",
            "minimum": 0,
            "maximum": 1,
            "error_message": "Enter 0 to 1, or 80%.",
        },
        "signed cost": {"validate": "decimal", "criteria": ">=", "value": -1e12, "error_message": "Enter a number."},
    }
    rules |= dict.fromkeys(
        ("amount", "cost", "ratio"), {"validate": "decimal", "error_message": "Enter a number, 0 or more."} | at_least_0
    )
    return rules.get(COLUMNS[column].kind)
