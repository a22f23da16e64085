"""Tests that input past a limit is refused, and that a workbook cannot end the process that reads it."""

import io
import json
import subprocess
import sys
import tracemalloc
import zipfile

import psutil
import pytest
import xlsxwriter
import xlwt

import unbuild
from unbuild.model.errors import Findings
from unbuild.model.parsing import sizes
from unbuild.reading import sheet, sources
from unbuild.reading.sheet import Tally
from unbuild.reading.text import read_delimited
from unbuild.reading.workbooks import cell_reader
from unbuild.reading.workbooks.sheets import sheets_of
from unbuild.web.app import create_application
from unbuild.web.server_state import ServerState

TABLES = {
    "items": [["item"], ["PUMP"], ["SEAL"]],
    "bom": [["parent", "child", "yield"], ["PUMP", "SEAL", "2"]],
    "demand": [["item", "period", "quantity"], ["SEAL", "1", "4"]],
}
PLANT = {name: "|".join(",".join(row) for row in rows) for name, rows in TABLES.items()}


def save_xlsx(path, stray_cells=()):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in TABLES.items():
            worksheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                worksheet.write_row(number, 0, row)
        for address in stray_cells:
            worksheet.write(address, "x")
    return path


def ods_cell(text, attributes=""):
    return f'<table:table-cell office:value-type="string" {attributes}><text:p>{text}</text:p></table:table-cell>'


def ods_row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def save_ods(path, below_demand):
    """Save the tables as an ods file, with this XML below the rows of the demand."""
    tables = ""
    for name, rows in TABLES.items():
        xml = "".join(ods_row("".join(map(ods_cell, row))) for row in rows)
        if name == "demand":
            xml += below_demand
        tables += f'<table:table table:name="{name}">{xml}</table:table>'
    prefixes = ("office", "table", "text")
    namespaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in prefixes)
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {namespaces}>{body}</office:document-content>")
    return path


def test_a_stray_cell_in_ods_is_refused_with_its_address(tmp_path):
    gap = ods_row("<table:table-cell/>", 899_997)
    stray = ods_row('<table:table-cell table:number-columns-repeated="701"/>' + ods_cell("x"))
    with pytest.raises(unbuild.InputError, match=r"sheet demand: .*cell ZZ900000, .*stray cells"):
        unbuild.read(save_ods(tmp_path / "plant.ods", gap + stray))


def test_a_value_that_ods_repeats_counts_in_every_place(tmp_path):
    block = ods_row(ods_cell("x", 'table:number-columns-repeated="1024"'), 99_998)
    with pytest.raises(unbuild.InputError, match="cell AMJ100000,"):
        unbuild.read(save_ods(tmp_path / "plant.ods", block))


def test_the_empty_cells_that_fill_up_an_ods_sheet_do_not_count(tmp_path):
    filling = ods_row('<table:table-cell table:number-columns-repeated="1024"/>', 1_048_000)
    assert unbuild.read(save_ods(tmp_path / "plant.ods", filling)).items == ("PUMP", "SEAL")


def test_two_stray_cells_in_xlsx_are_both_named(tmp_path):
    with pytest.raises(unbuild.InputError, match="cell B700000 below and cell XFD2 on the right"):
        unbuild.read(save_xlsx(tmp_path / "plant.xlsx", ["B700000", "XFD2"]))


def test_the_sheets_of_xls_count_together(tmp_path):
    book = xlwt.Workbook()
    for name in ("items", "bom", "demand", "notes"):
        book.add_sheet(name).write(65_535, 255, "x")
    book.save(tmp_path / "plant.xls")
    with pytest.raises(unbuild.InputError, match=r"sheet items: .*cell IV65536,"):
        unbuild.read(tmp_path / "plant.xls")


@pytest.fixture
def dying_reader(tmp_path, monkeypatch):
    """Have workbooks read by a program that ends without a word, as native code does when memory runs out."""
    program = tmp_path / "dying.py"
    program.write_text("import os; os._exit(134)")
    monkeypatch.setattr(cell_reader, "_SERVER", program)


def test_the_command_reports_a_reader_that_dies(cli, tmp_path, dying_reader):
    outcome = cli("check", save_xlsx(tmp_path / "plant.xlsx"))
    assert outcome.status == 2
    assert "plant.xlsx: is damaged, or needs more memory" in outcome.err


def test_the_page_outlives_a_reader_that_dies(tmp_path, dying_reader):
    content = io.BytesIO(save_xlsx(tmp_path / "plant.xlsx").read_bytes())
    client = create_application(ServerState(tmp_path), "key").test_client()
    client.post("/key/problems", data={"files": [(content, "plant.xlsx")]})
    assert "needs more memory" in client.get("/key/problems/1/data").text


def test_no_process_is_left_once_a_workbook_is_read(tmp_path):
    before = set(psutil.Process().children())
    unbuild.read(save_xlsx(tmp_path / "plant.xlsx"))
    assert set(psutil.Process().children()) <= before


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import sys, unbuild\nprint(len(unbuild.read(sys.argv[1]).items))")
    command = [sys.executable, script, save_xlsx(tmp_path / "plant.xlsx")]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "2\n"


@pytest.mark.parametrize(("limit", "words"), [("MAX_ROWS", "rows of input"), ("MAX_CELLS", "cells of input")])
def test_all_tables_count_together_in_every_kind_of_file(folder, tmp_path, monkeypatch, limit, words):
    records = {name: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]] for name, rows in TABLES.items()}
    (tmp_path / "plant.json").write_text(json.dumps(records))
    texts = {name: f"{text}|" for name, text in PLANT.items()}
    monkeypatch.setattr(sheet, limit, {"MAX_ROWS": 4, "MAX_CELLS": 9}[limit])
    for path in (folder(**texts), save_xlsx(tmp_path / "plant.xlsx"), tmp_path / "plant.json"):
        with pytest.raises(unbuild.InputError, match=f"{words} is past the limit"):
            unbuild.read(path)


def test_files_that_are_given_one_by_one_share_the_limit_on_bytes(folder, monkeypatch):
    path = folder(**PLANT)
    monkeypatch.setattr(sheet, "MAX_BYTES", 40)
    with pytest.raises(unbuild.InputError, match=r"demand\.csv: .*past the limit"):
        unbuild.read(bom=path / "bom.csv", demand=path / "demand.csv")


def test_a_line_with_an_emoji_counts_twice(folder, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_BYTES", 500)
    items = "item,name|PUMP,|SEAL," + "x" * 300
    unbuild.read(folder(**PLANT | {"items": items}))
    with pytest.raises(unbuild.InputError, match="a line with an emoji counts twice"):
        unbuild.read(folder(items=items + "🔧"))


def test_short_rows_count_as_long_as_the_longest(folder):
    receipts = "item,period,quantity" + "," * 10_000 + "|SEAL" * 10_000
    with pytest.raises(unbuild.InputError, match=r"receipts\.csv: .*cells of input is past the limit"):
        unbuild.read(folder(**PLANT, receipts=receipts))


def test_the_tables_of_the_plant_have_a_lower_limit_than_the_lines_of_orders(folder, monkeypatch):
    monkeypatch.setattr(sources, "MAX_MASTER_ROWS", 10)
    unbuild.read(folder(**PLANT, receipts="item,period,quantity" + "|SEAL,1,1" * 20))
    with pytest.raises(unbuild.InputError, match=r"suppliers\.csv: 26 rows outside demand"):
        unbuild.read(folder(suppliers="item,supplier,price" + "|SEAL,Acme,1" * 20))


def test_each_quantity_under_a_period_counts_as_a_row(folder, monkeypatch):
    monkeypatch.setattr(sizes, "MAX_ROWS", 2)
    unbuild.read(folder(**PLANT | {"demand": "item,1,2,3|SEAL,4,,6"}))
    with pytest.raises(unbuild.InputError, match=r"demand\.csv: 3 quantities is past the limit"):
        unbuild.read(folder(demand="item,1,2,3|SEAL,4,5,6"))


def test_work_centres_count_by_period(folder, monkeypatch):
    monkeypatch.setattr(sizes, "MAX_ITEM_PERIODS", 5)
    with pytest.raises(unbuild.InputError, match=r"capacity\.csv: 6 periods of work centres"):
        unbuild.read(folder(**PLANT, capacity="resource,available|bench,8|press,8"), periods=3)


def test_rows_that_repeat_their_cells_take_little_memory(folder):
    n_rows = 20_000
    path = folder(receipts="item,period,quantity" + "|SEAL,2031-W01,250" * n_rows) / "receipts.csv"
    tracemalloc.start()
    read_delimited(path, None, Findings(), Tally())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 120 * n_rows


ODS_COMMENT = "<office:annotation><text:p>#1 customer</text:p></office:annotation>"


def ods_formula(attributes, content):
    return f'<table:table-cell table:formula="of:=1/0" {attributes}>{content}</table:table-cell>'


def test_a_comment_in_ods_is_no_part_of_its_cell(tmp_path):
    item = f'<table:table-cell office:value-type="string">{ODS_COMMENT}<text:p>SEAL</text:p></table:table-cell>'
    seven = ods_formula('office:value-type="float" office:value="7"', f"{ODS_COMMENT}<text:p>7</text:p>")
    problem = unbuild.read(save_ods(tmp_path / "plant.ods", ods_row(item + ods_cell("2") + seven)))
    assert problem.to_tables()["demand"][1] == {"item": "SEAL", "period": 2, "quantity": 7}


@pytest.mark.parametrize(("content", "words"), [("<text:p>#DIV/0!</text:p>", "#DIV/0!"), ("", "no saved value")])
def test_a_comment_in_ods_does_not_hide_a_formula_without_a_value(tmp_path, content, words):
    formula = ods_formula("", ODS_COMMENT.replace("#", "No. ") + content)
    with pytest.raises(unbuild.InputError, match=words):
        unbuild.read(save_ods(tmp_path / "plant.ods", ods_row(ods_cell("SEAL") + ods_cell("2") + formula)))


def test_an_error_that_ods_repeats_stands_in_every_place(tmp_path):
    errors = ods_formula('table:number-columns-repeated="2"', "<text:p>#REF!</text:p>")
    path = save_ods(tmp_path / "plant.ods", ods_row(ods_cell("SEAL") + errors, repeats=2))
    assert sheets_of(path, Tally())["demand"]().rows[2:] == [["SEAL", "#REF!", "#REF!"]] * 2
