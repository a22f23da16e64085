"""A workbook of tables that are ready to read and to print."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xlsxwriter

from unbuild.model.errors import InputError

Columns = Mapping[str, Sequence[Any]]
MOST_ROWS, LONGEST_TEXT = 1_048_575, 32_767
WIDEST = 60  # characters in a column; longer text is wrapped
PAGE_WIDTH = 250  # characters that are still legible across a printed page


class Book:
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
        widest: Mapping[str, int] | None = None,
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
            widths.append(min(width, (widest or {}).get(title, WIDEST)))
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


def write_plain(rows: Sequence[Sequence[Any]], path: Path) -> None:
    """One sheet of text cells, for another program to read."""
    book = Book(path)
    columns = {
        title: [None if cell == "" else str(cell) for cell in cells] for title, *cells in zip(*rows, strict=True)
    }
    book.sheet("orders", columns, ["text"] * len(columns))
    book.close()
