"""Finds the hidden cells of a workbook in Excel's old binary format."""

import io

import xlrd

from .extent import check_extents
from .hidden_cells import HiddenCells, Merge


def hidden_in_xls(data: bytes, name: str) -> dict[str, HiddenCells]:
    """Return the hidden cells of each sheet in the file with this name. Calamine loads all of them at once."""
    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),  # Otherwise xlrd prints its remarks.
        ragged_rows=True,
        formatting_info=True,  # Otherwise xlrd does not list merged cells.
    )
    sheets = {sheet.name: _hidden_in_sheet(sheet) for sheet in book.sheets()}
    check_extents(name, {title: hidden.extent for title, hidden in sheets.items()})
    return sheets


def _hidden_in_sheet(sheet: xlrd.sheet.Sheet) -> HiddenCells:
    hidden = HiddenCells()
    for row in range(sheet.nrows):
        for column, cell_type in enumerate(sheet.row_types(row)):
            if cell_type not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                hidden.extent.include(row, column)
            if cell_type == xlrd.XL_CELL_ERROR:
                error_code = sheet.cell_value(row, column)
                hidden.errors[row, column] = xlrd.error_text_from_code.get(error_code, "#N/A")
    for first_row, row_after, first_column, _ in sheet.merged_cells:
        hidden.merged.append(Merge(first_row, row_after - 1, first_column))
    return hidden
