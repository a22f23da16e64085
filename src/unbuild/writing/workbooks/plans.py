"""A plan as a workbook."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from unbuild.model.file_marks import grid_check
from unbuild.model.parsing.periods import Label

from .book import Book, Columns

VIEW_ONLY = "A view only. To change the plan, edit the orders sheet."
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
WORK_WIDTHS = {"section": 22, "quantity": 12, "unit": 8, "name": 28, "time": 12, "detail": 46}  # to print it large


def write_result(tables: Mapping[str, Columns], path: Path, first_period: Label) -> None:
    book = Book(path)
    for name, columns in tables.items():
        is_grid = name in ("order_grid", "stock", "ledger")
        if name == "order_grid":
            columns = {**columns, "check": [grid_check(row) for row in zip(*list(columns.values())[3:], strict=True)]}
        whole = all(not isinstance(cell, float) for cells in columns.values() for cell in cells)
        styles = [_style(title, cells, is_grid, whole) for title, cells in columns.items()]
        if name == "work":
            styles[list(columns).index("quantity")] = "plain"
        sheet = book.sheet(
            name,
            columns,
            styles,
            frozen=4 if name == "ledger" else 2 if is_grid else 0,
            widest=WORK_WIDTHS if name == "work" else None,
            title_line=f"{TITLES[name]}: {'period' if name == 'work' else 'plan from period'} {first_period}",
            notes=[VIEW_ONLY] * (name == "order_grid"),
        )
        if name in ("work", "ledger"):  # a rule above each section or item
            rule = {"type": "formula", "criteria": "=$A2<>$A1", "format": book.book.add_format({"top": 1})}
            sheet.conditional_format(1, 0, max(len(next(iter(columns.values()))), 1), len(columns) - 1, rule)
        if name == "order_grid":
            sheet.set_column(len(columns) - 1, len(columns) - 1, None, None, {"hidden": True})
            sheet.protect(options={"autofilter": True, "format_columns": True})
    book.close()


def _style(title: str, cells: Sequence[Any], is_grid: bool, whole: bool) -> str:
    if title in ("note", "opened", "whole", "detail", "reason"):
        return "wrapped"
    if title in (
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
    ) or any(isinstance(cell, str) for cell in cells[:1]):
        return "text"
    if is_grid:
        return "whole grid" if whole else "decimal grid"
    special = {
        "utilisation": "percent",
        "period": "plain",
        "arrives": "plain",
        "price": "decimal",
        "time": "decimal",
        "value": "decimal",
    }
    return special.get(title, "decimal" if any(isinstance(cell, float) for cell in cells) else "whole")
