"""Workbooks out: a plan, a problem, or a problem to fill in."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xlsxwriter

from unbuild.model.errors import InputError
from unbuild.model.file_marks import grid_check
from unbuild.model.parsing.periods import Label
from unbuild.model.schema import COLUMNS, TABLES

Columns = Mapping[str, Sequence[Any]]
MOST_ROWS, LONGEST_TEXT = 1_048_575, 32_767
TEMPLATE_ROWS = 20_000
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
PAGE_WIDTH = 250  # characters that are still legible across a printed page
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


class _Book:
    def __init__(self, path: Path) -> None:
        self.book = xlsxwriter.Workbook(path, {"constant_memory": True})
        numbers = {"whole": "#,##0", "decimal": "#,##0.00", "percent": "0.00%", "plain": "General"}
        numbers |= {"whole grid": '#,##0;-#,##0;"·"', "decimal grid": '#,##0.00;-#,##0.00;"·"'}
        self.formats = {
            name: self.book.add_format({"num_format": code, "align": "right", "indent": 2, "valign": "top"})
            for name, code in numbers.items()
        }
        for name, wraps in (("text", False), ("wrapped", True)):
            self.formats[name] = self.book.add_format(
                {"num_format": "@", "text_wrap": wraps, "align": "left", "indent": 1, "valign": "top"}
            )

    def _header(self, over_text: bool, optional: bool) -> Any:
        colours = {"bg_color": "#dde7f0"} if optional else {"bg_color": "#1f5582", "font_color": "white"}
        place = (
            {"align": "left", "indent": 1} if over_text else {"align": "right", "indent": 2}
        )  # clear of the filter button
        return self.book.add_format({"bold": True, "num_format": "@"} | colours | place)

    def sheet(
        self,
        name: str,
        columns: Columns,
        styles: Sequence[str],
        frozen: int = 0,
        optional: Sequence[str] = (),
        notes: Sequence[str] = (),
        title_line: str = "",
    ) -> Any:
        """Text is always written as text, so nothing that a user named becomes a formula, link or number."""
        sheet, count = self.book.add_worksheet(name), len(next(iter(columns.values())))
        if count > MOST_ROWS:
            raise InputError(
                f"the {name} table has {count:,} rows, more than a sheet holds; write CSV files or JSON instead"
            )
        formats, widths = [self.formats[style] for style in styles], []
        for n, (title, cells) in enumerate(columns.items()):
            width = max(
                len(title) + (4 if "grid" in styles[n] else 6),
                8,
                *(len(f"{c:,.2f}" if isinstance(c, int | float) else c or "") + 4 for c in _widest(cells)),
            )
            widths.append(min(width, 60 if name != "work" else WORK_WIDTHS.get(title, 18)))
            if width > widths[-1] and styles[n] == "text":
                formats[n] = self.formats["wrapped"]
            sheet.set_column(n, n, widths[-1], formats[n])
            sheet.write_string(0, n, title, self._header(styles[n] in ("text", "wrapped"), title in optional))
        for n, note in enumerate(notes):
            sheet.write_comment(0, n, note, {"x_scale": 1.6})
        for row, cells in enumerate(zip(*columns.values(), strict=True), 1):
            for n, cell in enumerate(cells):
                if isinstance(cell, str):
                    if len(cell) > LONGEST_TEXT:
                        raise InputError(
                            f"{name} row {row}: a text is too long for a cell; write CSV files or JSON instead"
                        )
                    self._text(sheet, row, n, cell, formats[n])
                elif cell is not None:
                    sheet.write_number(
                        row, n, cell, self.formats["percent"] if name == "summary" and cells[0] == "gap" else formats[n]
                    )
        sheet.freeze_panes(1, frozen)
        if name not in ("summary", "notes"):
            sheet.autofilter(0, 0, count, len(columns) - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.set_landscape()
        sheet.set_paper(9)  # A4, which also fits on Letter
        sheet.set_margins(0.4, 0.4, 0.7, 0.6)
        beyond_one_page, beside_frozen = max(sum(widths) - PAGE_WIDTH, 0), max(PAGE_WIDTH - sum(widths[:frozen]), 50)
        sheet.fit_to_pages(1 + math.ceil(beyond_one_page / beside_frozen) if frozen else 1, 0)
        sheet.repeat_rows(0)
        if frozen:
            sheet.repeat_columns(0, frozen - 1)
        sheet.set_header("&L&B" + (title_line or name).replace("&", "&&")[:200])
        sheet.set_footer("&L&F&RPage &P of &N")
        return sheet

    def _text(self, sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass this on as markup
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)

    def close(self) -> None:
        try:
            self.book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(str(error)) from None


def _widest(cells: Sequence[Any]) -> list[Any]:
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    texts = [cell for cell in cells if isinstance(cell, str)]
    return [max(numbers, default=0), min(numbers, default=0), max(texts, key=len, default="")]


def write_result(tables: Mapping[str, Columns], path: Path, first_period: Label) -> None:
    book = _Book(path)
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


def write_plain(rows: Sequence[Sequence[Any]], path: Path) -> None:
    """One sheet of text cells, for another program to read."""
    book = _Book(path)
    columns = {
        title: [None if cell == "" else str(cell) for cell in cells] for title, *cells in zip(*rows, strict=True)
    }
    book.sheet("orders", columns, ["text"] * len(columns))
    book.close()


def write_problem(tables: Mapping[str, Columns], path: Path, note: str | None = None) -> None:
    """With a `note`, it is a workbook to fill in: every table and column is there, explained and validated."""
    book = _Book(path)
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
