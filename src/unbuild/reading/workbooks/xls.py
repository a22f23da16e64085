"""Finds the hidden cells of a workbook in Excel's old binary format."""

import io

import xlrd

from .hidden_cells import HiddenCells, Merge


def hidden_in_xls(data: bytes) -> dict[str, HiddenCells]:
    """Return the hidden cells of each sheet, by its name."""
    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),  # Otherwise xlrd prints its remarks.
        ragged_rows=True,
        formatting_info=True,  # Otherwise xlrd does not list merged cells.
    )
    return {sheet.name: _hidden_in_sheet(sheet) for sheet in book.sheets()}


def _hidden_in_sheet(sheet: xlrd.sheet.Sheet) -> HiddenCells:
    hidden = HiddenCells()
    for row in range(sheet.nrows):
        for column, cell_type in enumerate(sheet.row_types(row)):
            if cell_type == xlrd.XL_CELL_ERROR:
                error_code = sheet.cell_value(row, column)
                hidden.errors[row, column] = xlrd.error_text_from_code.get(error_code, "#N/A")
    for first_row, row_after, first_column, _ in sheet.merged_cells:
        hidden.merged.append(Merge(first_row, row_after - 1, first_column))
    return hidden
