"""The hidden cells of a workbook in Excel's old binary format."""

import io

import xlrd

from .hidden_cells import HiddenCells, Merge


def hidden_in_xls(data: bytes) -> dict[str, HiddenCells]:
    """By sheet."""
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True, formatting_info=True)
    sheets = {}
    for sheet in book.sheets():
        errors = {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        merged = [Merge(first, end - 1, column) for first, end, column, _ in sheet.merged_cells]
        sheets[sheet.name] = HiddenCells(errors, merged)
    return sheets
