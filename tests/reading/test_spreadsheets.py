"""Tests of an example saved in the many ways that people save it, and of the workbooks that come out."""

import csv
import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from msoffcrypto.format.ooxml import OOXMLFile
from problems import EXAMPLES, small

import unbuild

EXAMPLE = EXAMPLES / "battery-packs"
EXAMPLE_TABLES = {path.stem: list(csv.reader(path.read_text().splitlines())) for path in EXAMPLE.glob("*.csv")}
GOOD = {
    "items": "item,holding_cost|A,1|B,1",
    "bom": "parent,child,yield|A,B,2",
    "demand": "item,period,quantity|B,1,10",
}


def is_number(cell):
    return cell.lstrip("-").replace(".", "").isdigit()


def with_floats(row):
    """Turn the texts of numbers into floats, as a workbook holds them."""
    return [float(cell) if is_number(cell) else cell for cell in row]


def respell_numbers(rows, spell):
    """Return a table with each number replaced by `spell(cell, header)`."""
    headers, *body = rows
    changed = [headers]
    for row in body:
        cells = []
        for cell, header in zip(row, headers, strict=True):
            if is_number(cell):
                cell = spell(cell, header)
            cells.append(cell)
        changed.append(cells)
    return changed


def with_european_numbers(rows):
    def spell(cell, header):
        cell = cell.replace(".", ",").replace("2600", "2.600,00")
        if "cost" in header:
            return f"{cell} €"
        return cell

    return respell_numbers(rows, spell)


def with_dollars(rows):
    def spell(cell, header):
        if "cost" not in header:
            return cell
        dollars = f"${abs(float(cell)):,.2f}"
        if cell.startswith("-"):
            return f"-{dollars}"
        return dollars

    return respell_numbers(rows, spell)


def with_percentages(rows):
    def spell(cell, header):
        if header == "recovery":
            return f"{float(cell):.0%}"
        return cell

    return respell_numbers(rows, spell)


def with_title(rows):
    return [["Export of 5 May, all plants"], [], *rows]


def with_empty_rows_and_columns(rows):
    changed = []
    for row in rows:
        changed.append(["", *row, ""])
        changed.append([" "] * len(row))
    return changed


def with_spaces_around_cells(rows):
    changed = []
    for row in rows:
        changed.append([f" {cell}\u00a0" for cell in row])
    return changed


def with_capitalised_headers(rows):
    headers, *body = rows
    return [[header.replace("_", " ").title() for header in headers], *body]


def with_synonyms(rows):
    synonyms = {
        "item": "SKU",
        "quantity": "Qty",
        "child": "Component",
        "parent": "Assembly",
        "name": "Description",
        "period": "Week",
    }
    headers, *body = rows
    return [[synonyms.get(header, header) for header in headers], *body]


def with_grand_total(rows):
    blanks = [""] * (len(rows[0]) - 2)
    return [*rows, ["Grand Total", *blanks, "99"]]


def with_remarks(rows):
    headers, *body = rows
    changed = [[*headers, "Remarks"]]
    for row in body:
        changed.append([*row, "ok; fine"])
    return changed


def with_a_column_for_each_period(rows):
    """Turn demand or returns into one row for each item, with a column of totals. Other tables stay as they are."""
    headers, *body = rows
    if headers != ["item", "period", "quantity"]:
        return rows
    quantities = {(item, period): quantity for item, period, quantity in body}
    items = dict.fromkeys(item for item, _ in quantities)
    periods = sorted({period for _, period in quantities})

    changed = [["Part No", *periods, "Total"]]
    for item in items:
        cells = [quantities.get((item, period), "") for period in periods]
        changed.append([item, *cells, "9"])
    return changed


def unchanged(value):
    return value


@dataclass
class Way:
    """One way in which people save a table as text."""

    change_rows: Callable = unchanged
    change_file_name: Callable = unchanged
    encoding: str = "utf-8"
    csv_format: dict = field(default_factory=dict)


WAYS = {
    "a mark": Way(encoding="utf-8-sig"),
    "UTF-16": Way(encoding="utf-16", csv_format={"delimiter": "\t"}),
    "UTF-16 without a mark": Way(encoding="utf-16-le"),
    "old line ends": Way(csv_format={"lineterminator": "\r"}),
    "all quoted": Way(csv_format={"quoting": csv.QUOTE_ALL}),
    "European": Way(with_european_numbers, encoding="cp1252", csv_format={"delimiter": ";"}),
    "dollars": Way(with_dollars),
    "percentages": Way(with_percentages),
    "titles": Way(with_title),
    "empty rows and columns": Way(with_empty_rows_and_columns),
    "spaces": Way(with_spaces_around_cells),
    "letter case": Way(with_capitalised_headers, change_file_name=str.upper),
    "synonyms": Way(with_synonyms),
    "totals": Way(with_grand_total),
    "a column of remarks": Way(with_remarks),
    "one column for each period": Way(with_a_column_for_each_period),
}


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_the_example_is_the_same_however_it_is_saved_as_text(tmp_path, way):
    for name, rows in EXAMPLE_TABLES.items():
        path = tmp_path / way.change_file_name(f"{name}.csv")
        with path.open("w", encoding=way.encoding, newline="") as file:
            writer = csv.writer(file, **way.csv_format)
            writer.writerows(way.change_rows(rows))
    assert unbuild.read(tmp_path) == unbuild.read(EXAMPLE)


def save_workbook(path, tables):
    """Save tables, each a list of rows, as the kind of workbook that the path's ending names."""
    if path.suffix == ".xls":
        save_xls(path, tables)
        return path
    engines = {".ods": "odf", ".xlsx": "openpyxl"}
    with pd.ExcelWriter(path, engine=engines[path.suffix]) as writer:
        for name, rows in tables.items():
            frame = pd.DataFrame([dict(enumerate(row)) for row in rows])
            frame.to_excel(writer, sheet_name=name, header=False, index=False)
    return path


def save_xls(path, tables):
    """Save tables in Excel's old format. A cell "#N/A!" becomes that error, and not its text."""
    book = xlwt.Workbook()
    for name, rows in tables.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if cell == "#N/A!":
                    sheet.row(row).set_cell_error(column, cell)
                else:
                    sheet.write(row, column, cell)
    book.save(path)


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize("change_rows", [with_title, with_a_column_for_each_period, with_grand_total])
def test_the_example_is_the_same_as_a_workbook(tmp_path, ending, change_rows):
    tables = {}
    for name, rows in EXAMPLE_TABLES.items():
        tables[name.title()] = [with_floats(row) for row in change_rows(rows)]
    path = save_workbook(tmp_path / f"p.{ending}", tables)
    assert unbuild.read(path) == unbuild.read(EXAMPLE)


def tiny(cost=1, code="B"):
    """Return the rows of a tiny problem, in which A has this holding cost and gives the item with this code."""
    return {
        "items": [["item", "holding_cost"], ["A", cost], [code]],
        "bom": [["parent", "child", "yield"], ["A", str(code), 1]],
        "demand": [["item", "period", "quantity"]],
    }


@pytest.mark.parametrize("code", [112, "1E5", "NA", "007"])
def test_codes_stay_text(tmp_path, code):
    path = save_workbook(tmp_path / "p.xlsx", tiny(code=code))
    assert unbuild.read(path).items == ("A", str(code))


@pytest.mark.parametrize(
    ("name", "cell", "words"),
    [("p.xlsx", "#DIV/0!", "formula error"), ("p.xlsx", "=1+1", "no saved value"), ("p.xls", "#N/A!", "formula error")],
)
def test_a_formula_without_a_value_is_not_a_blank(tmp_path, name, cell, words):
    path = save_workbook(tmp_path / name, tiny(cost=cell))
    with pytest.raises(unbuild.InputError, match=f"sheet items row 2, column holding_cost: .*{words}"):
        unbuild.read(path)


@pytest.mark.parametrize(
    ("demand", "options", "quantity"),
    [
        ("item;period;quantity|B;1;1.200", {"decimal": "comma"}, 1200),
        ("item;period;quantity|B;1;1.200|B;1;0,5", {}, 1200.5),
        ("item,period,quantity|B,1,1.200", {}, 1.2),
        ("item;period;quantity|B;1;1 200|B;1;1'000", {}, 2200),
        ("item,period,qty,demand|B,1,5,6", {"columns": {"quantity": "demand"}}, 6),
        ("item,period,quantity|B,1,-|B,1,2", {}, 2),
        ("sep=;|item;period;quantity|B;1;4", {}, 4),
    ],
)
def test_what_the_file_or_an_option_settles_is_read(folder, demand, options, quantity):
    path = folder(**GOOD | {"demand": demand})
    rows = unbuild.read(path, **options).to_tables()["demand"]
    assert sum(row["quantity"] for row in rows) == quantity


@pytest.mark.parametrize(
    ("demand", "options", "words"),
    [
        ('item,period,quantity|B,1,"1,200"', {}, 'decimal="comma"'),
        ("item;period;quantity|B;1;1.200", {}, 'decimal="comma"'),
        ("item;period;quantity|B;1;1.5", {"decimal": "comma"}, "check the argument decimal"),
        ("item,period,quantity|B,1,1,200", {}, "more cells than the header"),
        ('item,period,quantity|B,1,"5|B,2,5', {}, "row 2: a quotation mark"),
        ("item,period,quantity|B,1,#REF!", {}, "formula error"),
        ("item,period,qty,demand|B,1,5,6", {}, 'columns={"quantity": "HEADER"}'),
        ("item,1,Tow,3|B,1,2,3", {}, "stands among the periods"),
        ("item,1,2|B,1,x", {}, "row 2, column 2"),
        ("item,period,qty,Plant|B,1,5,N", {"where": "Plant=North"}, 'that column holds "n"'),
        ("", {}, "is empty"),
    ],
)
def test_what_is_ambiguous_is_never_guessed(folder, demand, options, words):
    path = folder(**GOOD | {"demand": demand})
    with pytest.raises(unbuild.InputError, match=words):
        unbuild.read(path, **options)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1252", "Gehäuse für Pumpe"), ("cp1251", "Корпус водяного насоса в сборе")]
)
def test_a_code_page_is_read_with_a_warning(folder, encoding, name):
    items = f"item,name\nA,{name}\nB,".encode(encoding)
    problem = unbuild.read(folder(**GOOD | {"items": items}))
    assert problem.to_tables()["items"][0]["name"] == name
    assert "argument encoding" in problem.warnings[0]


def holding_costs(problem):
    return [row["holding_cost"] for row in problem.to_tables()["items"]]


def test_merged_cells_count_in_each_row(tmp_path):
    path = save_workbook(tmp_path / "p.xlsx", tiny(cost=3))
    book = openpyxl.load_workbook(path)
    book["items"].merge_cells("B2:B3")
    book.save(path)
    assert holding_costs(unbuild.read(path)) == [3, 3]


def save_ods_with_cost_cell(folder, cell):
    """Save the tiny problem as an ods file, with this XML for the attributes and the text of A's holding cost."""
    plain = save_workbook(folder / "a.ods", tiny(cost=77))
    changed = folder / "b.ods"
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            xml = re.sub(r"<table:table-cell [^>]*><text:p>77</text:p>", f"<table:table-cell {cell}", xml)
            new.writestr(name, xml)
    return changed


def test_a_formula_error_in_ods_is_refused(tmp_path):
    cell = 'table:formula="of:=1/0" office:value-type="string" office:string-value=""><text:p>#DIV/0!</text:p>'
    path = save_ods_with_cost_cell(tmp_path, cell)
    with pytest.raises(unbuild.InputError, match=r"row 2, column holding_cost: .*formula error"):
        unbuild.read(path)


def test_merged_cells_in_ods_count_in_each_row(tmp_path):
    cell = 'table:number-rows-spanned="2" office:value-type="float" office:value="3"><text:p>3</text:p>'
    path = save_ods_with_cost_cell(tmp_path, cell)
    assert holding_costs(unbuild.read(path)) == [3, 3]


def test_returns_of_nothing_are_not_products_on_order(folder):
    problem = unbuild.read(folder(**GOOD, returns="item,1|A,-"))
    assert unbuild.solve(problem).status == "infeasible"


def test_a_number_that_may_have_lost_its_zeros_is_pointed_out(tmp_path):
    tables = tiny(code=112)
    tables["items"].append(["0112"])
    tables["demand"].append([112, 1, 1])
    problem = unbuild.read(save_workbook(tmp_path / "p.xlsx", tables))
    assert 'if it stands for "0112"' in problem.warnings[0]


def test_the_workbook_of_an_infeasible_run_is_no_plan(tmp_path):
    problem = small("A>B:1", {"B": [3]}, {"A": [1]})
    unbuild.write(unbuild.solve(problem), tmp_path / "none.xlsx")
    with pytest.raises(unbuild.InputError, match="holds no plan"):
        unbuild.read_plan(tmp_path / "none.xlsx")


def test_an_unknown_column_is_reported_once(folder):
    problem = unbuild.read(folder(**GOOD | {"items": "item,Buyer|A,x|B,y"}))
    assert problem.warnings == ('items.csv: not used, as the format has no such column: "Buyer"',)


def test_one_table_comes_from_a_named_sheet(folder, tmp_path):
    sheets = {
        "May": [["item", "period", "qty"], ["B", 1, 3]],
        "June": [["item", "period", "qty"], ["B", 1, 4]],
    }
    book = save_workbook(tmp_path / "b.xlsx", sheets)
    path = folder(**GOOD)
    problem = unbuild.read(path, demand=f"{book}#june")
    assert problem.to_tables()["demand"][0]["quantity"] == 4
    with pytest.raises(unbuild.InputError, match=r"b\.xlsx#SHEET"):
        unbuild.read(path, demand=book)


def test_workbooks_that_cannot_be_read_are_refused_with_the_reason(cli, tmp_path):
    good = save_workbook(tmp_path / "good.xlsx", tiny()).read_bytes()
    (tmp_path / "cut.xlsx").write_bytes(good[: len(good) // 2])
    (tmp_path / "empty.xls").write_bytes(b"")
    with (tmp_path / "locked.xlsx").open("wb") as file:
        OOXMLFile(io.BytesIO(good)).encrypt("secret", file)
    with zipfile.ZipFile(tmp_path / "huge.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "x")
        archive.infolist()[0].file_size = 600_000_000
    with xlsxwriter.Workbook(tmp_path / "stray.xlsx") as book:
        sheet = book.add_worksheet("items")
        sheet.write(0, 0, "item")
        sheet.write(1_000_000, 16_000, 1)
    expected = {
        "cut.xlsx": "cut short",
        "empty.xls": "not a workbook",
        "locked.xlsx": "password",
        "huge.xlsx": "500 MB",
        "stray.xlsx": "stray cells",
    }
    for name, words in expected.items():
        outcome = cli("plan", tmp_path / name)
        assert outcome.status == 2, outcome.err
        assert words in outcome.err


def test_init_gives_a_working_example_with_notes_and_validation(cli, tmp_path):
    path = tmp_path / "new.xlsx"
    assert cli("init", path).status == 0

    record = cli("plan", path, "--json").json
    assert record["status"] == "optimal"
    assert record["warnings"] == []

    sheet = openpyxl.load_workbook(path)["bom"]
    header_cells = sheet[1]
    assert all(cell.comment.text for cell in header_cells)
    assert {rule.type for rule in sheet.data_validations.dataValidation} == {"list", "decimal"}
    assert "already exists" in cli("init", path).err


def test_init_fills_in_an_export(cli, folder, tmp_path):
    export = folder(bom="Product,Quantity,BoM Lines/Component,BoM Lines/Quantity|[A] Pump,2,[007] Seal,4") / "bom.csv"
    assert cli("init", "--bom", export, "-o", tmp_path / "new.xlsx").status == 0
    tables = unbuild.read(tmp_path / "new.xlsx").to_tables()
    assert [(row["item"], row["name"]) for row in tables["items"]] == [("A", "Pump"), ("007", "Seal")]
    assert tables["bom"] == [{"parent": "A", "child": "007", "yield": 2}]


@pytest.fixture
def result():
    """Solve a problem whose plan has two orders, of an item with a name like a formula."""
    items = {
        "A": {"name": "=1+1", "holding_cost": 9, "purchase_cost": 2},
        "B": {"holding_cost": 1},
    }
    return unbuild.solve(small("A>B:2", {"B": [4, 4]}, items=items))


@pytest.fixture
def book(result, tmp_path):
    """Save that result as a workbook, and open it as a user would to edit it."""
    unbuild.write(result, tmp_path / "plan.xlsx")
    return openpyxl.load_workbook(tmp_path / "plan.xlsx")


def test_the_workbook_csv_files_and_frames_hold_the_same_tables(result, book, tmp_path):
    folder = tmp_path / "tables"
    unbuild.write(result, folder)
    frames = unbuild.frames(result)
    names = [
        "work",
        "summary",
        "orders",
        "order_grid",
        "levels",
        "purchases",
        "disposals",
        "shortages",
        "backlog",
        "stock",
        "ledger",
        "load",
    ]
    assert book.sheetnames == names
    assert list(frames) == names
    assert list(unbuild.frames(result, "polars")) == names
    assert {path.stem for path in folder.iterdir()} == set(names)

    orders = book["orders"]
    assert orders["B2"].value == "=1+1"
    assert orders["B2"].data_type == "s"
    assert orders.freeze_panes == "A2"
    assert orders.auto_filter.ref == "A1:E3"

    csv_lines = (folder / "orders.csv").read_text().splitlines()
    assert csv_lines[1] == "A,'=1+1,,1,2"
    grid = frames["order_grid"][["1", "2"]]
    assert grid.to_numpy().tolist() == [[2, 2]]


def test_edited_orders_are_priced(result, book, tmp_path):
    book["orders"]["E2"] = 4
    book["orders"]["E3"] = 0
    book.save(tmp_path / "edited.xlsx")
    plan = unbuild.read_plan(tmp_path / "edited.xlsx")
    evaluation = unbuild.evaluate(result.problem, plan)
    assert evaluation.feasible
    assert evaluation.cost == result.cost + 4


def test_an_edit_of_the_grid_is_not_passed_over(book, tmp_path):
    book["order_grid"]["D2"] = 4
    book["order_grid"]["E2"] = 0
    book.save(tmp_path / "edited.xlsx")
    with pytest.raises(unbuild.InputError, match="make the change in the orders sheet"):
        unbuild.read_plan(tmp_path / "edited.xlsx")
