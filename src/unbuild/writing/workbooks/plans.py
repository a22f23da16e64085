"""Writes the tables of a result as a workbook."""

from collections.abc import Mapping
from pathlib import Path

from xlsxwriter.worksheet import Worksheet

from unbuild.model.file_marks import grid_check
from unbuild.model.parsing.periods import Label
from unbuild.writing.tables import Cells, Columns, row_count, rows_of

from .book import Book

TITLES = {
    "work": "This period's work",
    "summary": "Summary",
    "changes": "Changes against the earlier plan",
    "orders": "What to take apart",
    "builds": "What to build",
    "supplier_orders": "What to order from suppliers",
    "substitutions": "What to use in place of what",
    "order_grid": "What to take apart, by period",
    "levels": "How deep each product is taken apart",
    "purchases": "What to buy at once",
    "disposals": "What to scrap, on average",
    "shortages": "Demand that is lost",
    "backlog": "Demand that waits, at the end of each period",
    "stock": "Closing stock, by period",
    "ledger": "Each item's ledger, by period",
    "load": "Time used on each work centre",
}
"""The heading of each sheet's printed pages."""

VIEW_ONLY = "A view only. To change the plan, edit the orders sheet."

WORK_WIDTHS = {"section": 22, "quantity": 12, "unit": 8, "name": 28, "time": 12, "detail": 46}
"""The columns of this period's work are kept narrow, so that the sheet is printed large."""

_GRIDS = {"order_grid": 2, "stock": 2, "ledger": 4}
"""The sheets that have a column for each period, and how many of their first columns stay in sight."""

_ORDER_GRID_LABELS = 3
"""The order grid has this many columns before its periods: the item, its name and the operation."""

_WRAPPED_COLUMNS = ("note", "opened", "whole", "detail", "reason")
_TEXT_COLUMNS = (
    "item",
    "name",
    "operation",
    "product",
    "resource",
    "what",
    "supplier",
    "substitute",
    "used_in",
    "unit",
)
_NUMBER_COLUMNS = {
    "utilisation": "percent",
    "period": "plain",
    "arrives": "plain",
    "price": "decimal",
    "time": "decimal",
    "value": "decimal",
}
"""The columns of numbers whose style does not depend on their cells."""


def write_result(tables: Mapping[str, Columns], path: Path, first_period: Label) -> None:
    """Write each table of a result as a sheet."""
    book = Book(path)
    for name, columns in tables.items():
        title = f"{TITLES[name]}: plan from period {first_period}"
        if name == "work":
            _add_work(book, columns, first_period)
        elif name == "summary":
            styles = _styles(columns)
            book.add_sheet(name, columns, styles, page_title=title, percent_rows=["gap"], has_filter=False)
        elif name == "order_grid":
            _add_order_grid(book, columns, title)
        else:
            styles = _styles(columns, is_grid=name in _GRIDS)
            sheet = book.add_sheet(name, columns, styles, page_title=title, frozen_columns=_GRIDS.get(name, 0))
            if name == "ledger":
                _draw_lines_between_groups(book, sheet, columns)
    book.close()


def _add_work(book: Book, columns: Columns, period: Label) -> None:
    """Add the sheet of this period's work."""
    styles = _styles(columns)
    # Pieces and kilograms stand in one column, so each quantity shows just the decimals that it has.
    styles[list(columns).index("quantity")] = "plain"
    title = f"{TITLES['work']}: period {period}"
    sheet = book.add_sheet("work", columns, styles, page_title=title, width_limits=WORK_WIDTHS)
    _draw_lines_between_groups(book, sheet, columns)


def _add_order_grid(book: Book, columns: Columns, title: str) -> None:
    """Add the teardowns by period, as a protected view.

    A hidden column has a check of each row's quantities. By that, the reader notices an edit that it would ignore.
    """
    checks = [grid_check(row[_ORDER_GRID_LABELS:]) for row in rows_of(columns)]
    columns = {**columns, "check": checks}
    sheet = book.add_sheet(
        "order_grid",
        columns,
        _styles(columns, is_grid=True),
        page_title=title,
        frozen_columns=_GRIDS["order_grid"],
        header_notes=[VIEW_ONLY],
    )
    last_column = len(columns) - 1
    sheet.set_column(last_column, last_column, options={"hidden": True})
    sheet.protect(options={"autofilter": True, "format_columns": True})


def _draw_lines_between_groups(book: Book, sheet: Worksheet, columns: Columns) -> None:
    """Draw a line above each row whose first cell differs from the one above it."""
    line_above = book.workbook.add_format({"top": 1})
    rule = {"type": "formula", "criteria": "=$A2<>$A1", "format": line_above}
    last_row = max(row_count(columns), 1)
    last_column = len(columns) - 1
    sheet.conditional_format(1, 0, last_row, last_column, rule)


def _styles(columns: Columns, is_grid: bool = False) -> list[str]:
    """Choose the style of each column. The numbers of a grid all get the same style, so that they line up."""
    grid_style = None
    if is_grid:
        has_fractions = any(_has_fractions(cells) for cells in columns.values())
        grid_style = "decimal grid" if has_fractions else "whole grid"
    return [_style(header, cells, grid_style) for header, cells in columns.items()]


def _style(header: str, cells: Cells, grid_style: str | None) -> str:
    if header in _WRAPPED_COLUMNS:
        return "wrapped"
    starts_with_text = len(cells) > 0 and isinstance(cells[0], str)
    if header in _TEXT_COLUMNS or starts_with_text:
        return "text"
    if grid_style:
        return grid_style
    if header in _NUMBER_COLUMNS:
        return _NUMBER_COLUMNS[header]
    if _has_fractions(cells):
        return "decimal"
    return "whole"


def _has_fractions(cells: Cells) -> bool:
    return any(isinstance(cell, float) for cell in cells)
