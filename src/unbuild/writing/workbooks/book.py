"""A workbook whose sheets are tables that are ready to read and to print.

Text is always written as text, so that nothing which a user named becomes a formula, a link or a number.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding, Place
from unbuild.writing.tables import Cells, Columns, from_rows, row_count, rows_of

MOST_ROWS = 1_048_575
"""Excel holds this many rows below a header."""

LONGEST_TEXT = 32_767
"""Excel holds this many characters in a cell. It counts UTF-16 units, of which an emoji has two."""

LONGEST_PAGE_TITLE = 200
"""Excel refuses a page header of more than 255 characters, its codes included."""

NARROWEST_COLUMN = 8
"""No column has room for fewer characters than this."""

WIDEST_COLUMN = 60
"""Text of more characters than this is wrapped."""

PAGE_WIDTH = 250
"""This many characters are still legible across a printed page."""

LEAST_WIDTH_BESIDE_FROZEN = 50
"""A printed page is taken to have room for this many characters beside the columns that each page repeats."""

_A4 = 9
"""Excel's number for this size of paper. What fits on A4 also fits on Letter."""

_NUMBER_STYLES = {
    "whole": "#,##0",
    "decimal": "#,##0.00",
    "percent": "0.00%",
    "plain": "General",
    "whole grid": '#,##0;-#,##0;"·"',
    "decimal grid": '#,##0.00;-#,##0.00;"·"',
}
"""Excel's format for each style of a column of numbers. A grid shows a dot for zero."""

_TEXT_STYLES = ("text", "wrapped")

_LEFT = {"align": "left", "indent": 1}
_RIGHT = {"align": "right", "indent": 2}  # The indent keeps a header clear of its filter button.


class Book:
    """A workbook that is being written. Add its sheets in order, and then close it."""

    def __init__(self, path: Path) -> None:
        # With constant memory, each row goes to disk as the next begins, so rows must be written from the top down.
        self.workbook = xlsxwriter.Workbook(path, {"constant_memory": True})
        self._formats: dict[str, Format] = {}
        for style, code in _NUMBER_STYLES.items():
            properties = {"num_format": code, "valign": "top", **_RIGHT}
            self._formats[style] = self.workbook.add_format(properties)
        for style in _TEXT_STYLES:
            properties = {"num_format": "@", "text_wrap": style == "wrapped", "valign": "top", **_LEFT}
            self._formats[style] = self.workbook.add_format(properties)

    def add_sheet(
        self,
        name: str,
        columns: Columns,
        styles: Sequence[str],
        *,
        frozen_columns: int = 0,
        optional_headers: Sequence[str] = (),
        header_notes: Sequence[str] = (),
        page_title: str = "",
        width_limits: Mapping[str, int] | None = None,
        percent_rows: Sequence[str] = (),
        has_filter: bool = True,
    ) -> Worksheet:
        """Write a table as the next sheet, and return that sheet.

        Parameters
        ----------
        styles
            The style of each column: "text", "wrapped", or one of `_NUMBER_STYLES`.
        frozen_columns
            This many columns stay in sight when the sheet is scrolled, and are repeated on each printed page.
        optional_headers
            These headers are light. The others are dark, to show that their columns are required.
        header_notes
            The notes that appear when the pointer rests on the headers, from the first header on.
        page_title
            The heading of each printed page. By default, it is the sheet's name.
        width_limits
            The most characters across a column, by header, where that is not `WIDEST_COLUMN`.
        percent_rows
            A row that starts with one of these texts has its numbers shown as percentages.
        has_filter
            Whether the headers have filter buttons.
        """
        sheet = self.workbook.add_worksheet(name)
        n_rows = row_count(columns)
        if n_rows > MOST_ROWS:
            message = f"the {name} table has {n_rows:,} rows, more than a sheet holds; write CSV files or JSON instead"
            raise InputError(Finding("too-many-rows-for-sheet", message, about=Place(name)))

        limits = width_limits or {}
        widths = []
        formats = []
        for column, header in enumerate(columns):
            style = styles[column]
            needed = _width_needed(header, columns[header], style)
            width = min(needed, limits.get(header, WIDEST_COLUMN))
            if style == "text" and needed > width:
                style = "wrapped"
            widths.append(width)
            formats.append(self._formats[style])
            sheet.set_column(column, column, width, self._formats[style])
            _write_text(sheet, 0, column, header, self._header_format(style, header in optional_headers))

        for column, note in enumerate(header_notes):
            sheet.write_comment(0, column, note, {"x_scale": 1.6})
        self._write_rows(sheet, columns, formats, percent_rows)

        sheet.freeze_panes(1, frozen_columns)
        if has_filter:
            sheet.autofilter(0, 0, n_rows, len(columns) - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        _set_up_printing(sheet, page_title or name, widths, frozen_columns)
        return sheet

    def close(self) -> None:
        """Finish the file. As with any other file, a failure is an `OSError`."""
        try:
            self.workbook.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(str(error)) from None

    def _header_format(self, style: str, is_optional: bool) -> Format:
        properties: dict[str, object] = {"bold": True, "num_format": "@"}
        if is_optional:
            properties["bg_color"] = "#dde7f0"
        else:
            properties["bg_color"] = "#1f5582"
            properties["font_color"] = "white"
        if style in _TEXT_STYLES:
            properties.update(_LEFT)
        else:
            properties.update(_RIGHT)
        return self.workbook.add_format(properties)

    def _write_rows(
        self, sheet: Worksheet, columns: Columns, formats: Sequence[Format], percent_rows: Sequence[str]
    ) -> None:
        """Write the cells below the header, each in the format of its column."""
        percent_formats = [self._formats["percent"]] * len(formats)
        for row, cells in enumerate(rows_of(columns), start=1):
            number_formats = formats
            if cells[0] in percent_rows:
                number_formats = percent_formats
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    _write_text(sheet, row, column, cell, formats[column])
                elif cell is not None:
                    sheet.write_number(row, column, cell, number_formats[column])


def write_plain(headers: Sequence[str], rows: Sequence[Cells], path: Path) -> None:
    """Write orders as a workbook of one sheet in which each cell is text, for another program to read."""
    columns = {}
    for header, cells in from_rows(headers, rows).items():
        columns[header] = [None if cell == "" else str(cell) for cell in cells]
    book = Book(path)
    book.add_sheet("orders", columns, styles=["text"] * len(columns))
    book.close()


def _write_text(sheet: Worksheet, row: int, column: int, text: str, cell_format: Format) -> None:
    length = _length_in_excel(text)
    if length > LONGEST_TEXT:
        message = (
            f"{quote(text)} is too long for a cell: Excel counts {length:,} characters in it, an emoji as two, "
            f"and holds {LONGEST_TEXT:,}; shorten it, or write CSV files or JSON instead"
        )
        raise InputError(Finding("text-too-long-for-cell", message, at=Place(sheet.name, rows=(row + 1,))))
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would pass such a text on as markup. In three pieces, it is escaped like any other.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], cell_format)
    else:
        sheet.write_string(row, column, text, cell_format)


def _length_in_excel(text: str) -> int:
    """Count a text's UTF-16 units."""
    if text.isascii():
        return len(text)
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def _page_title(title: str) -> str:
    """Write a title for the head of a printed page. One that is too long ends in an ellipsis."""
    shown = title[:LONGEST_PAGE_TITLE]
    while _length_in_excel(shown) + shown.count("&") > LONGEST_PAGE_TITLE:
        shown = shown[:-1]
    if shown != title:
        shown += "…"
    return shown.replace("&", "&&")


def _width_needed(header: str, cells: Cells, style: str) -> int:
    """Return the characters that a column needs to show its header and its longest cell on one line."""
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    texts = [cell for cell in cells if isinstance(cell, str)]
    largest = max(numbers, default=0)
    smallest = min(numbers, default=0)
    longest_text = max(texts, key=len, default="")
    longest_cell = max(len(f"{largest:,.2f}"), len(f"{smallest:,.2f}"), len(longest_text))

    # The margins leave room for the indent and the filter button. A grid has many columns, so it gets less.
    cell_margin = 4
    header_margin = 4 if "grid" in style else 6
    return max(len(header) + header_margin, longest_cell + cell_margin, NARROWEST_COLUMN)


def _set_up_printing(sheet: Worksheet, title: str, widths: Sequence[int], frozen_columns: int) -> None:
    """Print the sheet in landscape, with its title, its header row and its frozen columns on each page."""
    sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.set_margins(left=0.4, right=0.4, top=0.7, bottom=0.6)
    sheet.fit_to_pages(_pages_across(widths, frozen_columns), 0)  # The 0 allows any number of pages down.
    sheet.repeat_rows(0)
    if frozen_columns:
        sheet.repeat_columns(0, frozen_columns - 1)

    # In Excel's codes, &L and &R are left and right, &B is bold, &F is the file, and &P is the page out of &N.
    sheet.set_header("&L&B" + _page_title(title))
    sheet.set_footer("&L&F&RPage &P of &N")


def _pages_across(widths: Sequence[int], frozen_columns: int) -> int:
    """Count the pages that a sheet needs side by side. Without frozen columns to name its rows, it is kept to one."""
    if not frozen_columns:
        return 1
    beyond_first_page = max(sum(widths) - PAGE_WIDTH, 0)
    frozen_width = sum(widths[:frozen_columns])
    room_on_each_page = max(PAGE_WIDTH - frozen_width, LEAST_WIDTH_BESIDE_FROZEN)
    return 1 + math.ceil(beyond_first_page / room_on_each_page)
