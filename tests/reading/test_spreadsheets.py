"""The example saved in the ways that people save it, and the workbooks that come out."""

import csv
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from msoffcrypto.format.ooxml import OOXMLFile
from problems import EXAMPLES, small

import unbuild

EXAMPLE = EXAMPLES / "battery-packs"
TABLES = {path.stem: list(csv.reader(path.read_text().splitlines())) for path in EXAMPLE.glob("*.csv")}
GOOD = {
    "items": "item,holding_cost|A,1|B,1",
    "bom": "parent,child,yield|A,B,2",
    "demand": "item,period,quantity|B,1,10",
}


def number(cell):
    return float(cell) if cell.lstrip("-").replace(".", "").isdigit() else cell


def cells(change):
    return lambda rows: [
        rows[0],
        *([change(c, h) if number(c) != c else c for c, h in zip(row, rows[0], strict=True)] for row in rows[1:]),
    ]


def by_period(rows):
    if rows[0] != ["item", "period", "quantity"]:
        return rows
    found, periods = {(i, t): n for i, t, n in rows[1:]}, sorted({row[1] for row in rows[1:]})
    return [
        ["Part No", *periods, "Total"],
        *([i, *(found.get((i, t), "") for t in periods), "9"] for i in dict.fromkeys(r[0] for r in rows[1:])),
    ]


SYNONYMS = {
    "item": "SKU",
    "quantity": "Qty",
    "child": "Component",
    "parent": "Assembly",
    "name": "Description",
    "period": "Week",
}
WAYS = {
    "a mark": {"encoding": "utf-8-sig"},
    "UTF-16": {"encoding": "utf-16", "delimiter": "\t"},
    "UTF-16 without a mark": {"encoding": "utf-16-le"},
    "old line ends": {"lineterminator": "\r"},
    "all quoted": {"quoting": csv.QUOTE_ALL},
    "European": {
        "delimiter": ";",
        "encoding": "cp1252",
        "change": cells(lambda c, h: c.replace(".", ",").replace("2600", "2.600,00") + " €" * ("cost" in h)),
    },
    "dollars": {"change": cells(lambda c, h: f"{'-' * (c[0] == '-')}${abs(float(c)):,.2f}" if "cost" in h else c)},
    "percentages": {"change": cells(lambda c, h: f"{float(c):.0%}" if h == "recovery" else c)},
    "titles": {"change": lambda rows: [["Export of 5 May, all plants"], [], *rows]},
    "empty rows and columns": {"change": lambda rows: [r for row in rows for r in (["", *row, ""], [" "] * len(row))]},
    "spaces": {"change": lambda rows: [[f" {cell}\u00a0" for cell in row] for row in rows]},
    "letter case": {
        "change": lambda rows: [[h.replace("_", " ").title() for h in rows[0]], *rows[1:]],
        "name": str.upper,
    },
    "synonyms": {"change": lambda rows: [[SYNONYMS.get(h, h) for h in rows[0]], *rows[1:]]},
    "totals": {"change": lambda rows: [*rows, ["Grand Total", *[""] * (len(rows[0]) - 2), "99"]]},
    "a column of remarks": {"change": lambda rows: [[*rows[0], "Remarks"], *([*row, "ok; fine"] for row in rows[1:])]},
    "one column for each period": {"change": by_period},
}


@pytest.mark.parametrize("way", WAYS)
def test_the_example_as_text(tmp_path, way):
    settings = dict(WAYS[way])
    change, rename, encoding = (
        settings.pop("change", list),
        settings.pop("name", str),
        settings.pop("encoding", "utf-8"),
    )
    for name, rows in TABLES.items():
        with (tmp_path / rename(f"{name}.csv")).open("w", encoding=encoding, newline="") as file:
            csv.writer(file, **settings).writerows(change(rows))
    assert unbuild.read(tmp_path) == unbuild.read(EXAMPLE)


def save_workbook(path, tables):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in tables.items():
            sheet = book.add_sheet(name)
            for r, c, cell in ((r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row)):
                sheet.row(r).set_cell_error(c, cell) if cell == "#N/A!" else sheet.write(r, c, cell)
        book.save(path)
    else:
        with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as writer:
            for name, rows in tables.items():
                pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(
                    writer, sheet_name=name, header=False, index=False
                )
    return path


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize("way", ["titles", "one column for each period", "totals"])
def test_the_example_as_a_workbook(tmp_path, ending, way):
    tables = {
        name.title(): [list(map(number, row)) for row in WAYS[way]["change"](rows)] for name, rows in TABLES.items()
    }
    assert unbuild.read(save_workbook(tmp_path / f"p.{ending}", tables)) == unbuild.read(EXAMPLE)


def tiny(cost=1, code="B"):
    return {
        "items": [["item", "holding_cost"], ["A", cost], [code]],
        "bom": [["parent", "child", "yield"], ["A", str(code), 1]],
        "demand": [["item", "period", "quantity"]],
    }


@pytest.mark.parametrize("code", [112, "1E5", "NA", "007"])
def test_codes_stay_text(tmp_path, code):
    assert unbuild.read(save_workbook(tmp_path / "p.xlsx", tiny(code=code))).items == ("A", str(code))


@pytest.mark.parametrize(
    ("name", "cell", "words"),
    [("p.xlsx", "#DIV/0!", "formula error"), ("p.xlsx", "=1+1", "no saved value"), ("p.xls", "#N/A!", "formula error")],
)
def test_a_formula_without_a_value_is_not_a_blank(tmp_path, name, cell, words):
    with pytest.raises(unbuild.InputError, match=f"sheet items row 2, column holding_cost: .*{words}"):
        unbuild.read(save_workbook(tmp_path / name, tiny(cost=cell)))


@pytest.mark.parametrize(
    ("demand", "options", "quantity"),
    [
        ('item,period,quantity|B,1,"1,200"', {}, 'decimal="comma"'),
        ("item;period;quantity|B;1;1.200", {}, 'decimal="comma"'),
        ("item;period;quantity|B;1;1.200", {"decimal": "comma"}, 1200),
        ("item;period;quantity|B;1;1.200|B;1;0,5", {}, 1200.5),
        ("item,period,quantity|B,1,1.200", {}, 1.2),
        ("item;period;quantity|B;1;1 200|B;1;1'000", {}, 2200),
        ("item;period;quantity|B;1;1.5", {"decimal": "comma"}, "check the argument decimal"),
        ("item,period,quantity|B,1,1,200", {}, "more cells than the header"),
        ('item,period,quantity|B,1,"5|B,2,5', {}, "row 2: a quotation mark"),
        ("item,period,quantity|B,1,#REF!", {}, "formula error"),
        ("item,period,qty,demand|B,1,5,6", {}, 'columns={"quantity": "HEADER"}'),
        ("item,period,qty,demand|B,1,5,6", {"columns": {"quantity": "demand"}}, 6),
        ("item,1,Tow,3|B,1,2,3", {}, "stands among the periods"),
        ("item,1,2|B,1,x", {}, "row 2, column 2"),
        ("item,period,qty,Plant|B,1,5,N", {"where": "Plant=North"}, 'that column holds "n"'),
        ("item,period,quantity|B,1,-|B,1,2", {}, 2),
        ("", {}, "is empty"),
        ("sep=;|item;period;quantity|B;1;4", {}, 4),
    ],
)
def test_what_is_ambiguous_is_never_guessed(folder, demand, options, quantity):
    if isinstance(quantity, str):
        with pytest.raises(unbuild.InputError, match=quantity):
            unbuild.read(folder(**GOOD | {"demand": demand}), **options)
    else:
        assert (
            sum(
                row["quantity"]
                for row in unbuild.read(folder(**GOOD | {"demand": demand}), **options).to_tables()["demand"]
            )
            == quantity
        )


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1252", "Gehäuse für Pumpe"), ("cp1251", "Корпус водяного насоса в сборе")]
)
def test_code_pages(folder, encoding, name):
    problem = unbuild.read(folder(**GOOD | {"items": f"item,name\nA,{name}\nB,".encode(encoding)}))
    assert problem.to_tables()["items"][0]["name"] == name
    assert "argument encoding" in problem.warnings[0]


def test_merged_cells_count_in_each_row(tmp_path):
    book = openpyxl.load_workbook(save_workbook(tmp_path / "p.xlsx", tiny(cost=3)))
    book["items"].merge_cells("B2:B3")
    book.save(tmp_path / "p.xlsx")
    assert [row["holding_cost"] for row in unbuild.read(tmp_path / "p.xlsx").to_tables()["items"]] == [3, 3]


@pytest.mark.parametrize(
    ("cell", "outcome"),
    [
        (
            'table:formula="of:=1/0" office:value-type="string" office:string-value=""><text:p>#DIV/0!</text:p>',
            "formula error",
        ),
        ('table:number-rows-spanned="2" office:value-type="float" office:value="3"><text:p>3</text:p>', [3, 3]),
    ],
)
def test_errors_and_merged_cells_in_ods(tmp_path, cell, outcome):
    with (
        zipfile.ZipFile(save_workbook(tmp_path / "a.ods", tiny(cost=77))) as old,
        zipfile.ZipFile(tmp_path / "b.ods", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name,
                re.sub(
                    r"<table:table-cell [^>]*><text:p>77</text:p>", f"<table:table-cell {cell}", old.read(name).decode()
                ),
            )
    if isinstance(outcome, str):
        with pytest.raises(unbuild.InputError, match=f"row 2, column holding_cost: .*{outcome}"):
            unbuild.read(tmp_path / "b.ods")
    else:
        assert [row["holding_cost"] for row in unbuild.read(tmp_path / "b.ods").to_tables()["items"]] == outcome


def test_returns_of_nothing_are_not_products_on_order(folder):
    assert unbuild.solve(unbuild.read(folder(**GOOD, returns="item,1|A,-"))).status == "infeasible"


def test_a_number_that_may_have_lost_its_zeros_is_pointed_out(tmp_path):
    tables = tiny(code=112)
    tables["items"].append(["0112"])
    tables["demand"].append([112, 1, 1])
    assert 'if it stands for "0112"' in unbuild.read(save_workbook(tmp_path / "p.xlsx", tables)).warnings[0]


def test_the_workbook_of_an_infeasible_run_is_no_plan(tmp_path):
    unbuild.write(unbuild.solve(small("A>B:1", {"B": [3]}, {"A": [1]})), tmp_path / "none.xlsx")
    with pytest.raises(unbuild.InputError, match="holds no plan"):
        unbuild.read_plan(tmp_path / "none.xlsx")


def test_an_unknown_column_is_reported_once(folder):
    warnings = unbuild.read(folder(**GOOD | {"items": "item,Buyer|A,x|B,y"})).warnings
    assert warnings == ('items.csv: not used, as the format has no such column: "Buyer"',)


def test_one_table_from_a_named_sheet(folder, tmp_path):
    book = save_workbook(
        tmp_path / "b.xlsx", {name: [["item", "period", "qty"], ["B", 1, n]] for name, n in (("May", 3), ("June", 4))}
    )
    assert unbuild.read(folder(**GOOD), demand=f"{book}#june").to_tables()["demand"][0]["quantity"] == 4
    with pytest.raises(unbuild.InputError, match=r"b\.xlsx#SHEET"):
        unbuild.read(folder(**GOOD), demand=book)


def test_workbooks_that_cannot_be_read(cli, tmp_path):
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
        assert (outcome.status, words in outcome.err) == (2, True), outcome.err


def test_init_gives_a_working_example_with_notes_and_validation(cli, tmp_path):
    assert cli("init", tmp_path / "new.xlsx").status == 0
    record, sheet = (
        cli("plan", tmp_path / "new.xlsx", "--json").json,
        openpyxl.load_workbook(tmp_path / "new.xlsx")["bom"],
    )
    assert (record["status"], record["warnings"]) == ("optimal", [])
    assert all(cell.comment.text for cell in sheet[1])
    assert {rule.type for rule in sheet.data_validations.dataValidation} == {"list", "decimal"}
    assert "already exists" in cli("init", tmp_path / "new.xlsx").err


def test_init_fills_in_an_export(cli, folder, tmp_path):
    export = folder(bom="Product,Quantity,BoM Lines/Component,BoM Lines/Quantity|[A] Pump,2,[007] Seal,4") / "bom.csv"
    assert cli("init", "--bom", export, "-o", tmp_path / "new.xlsx").status == 0
    tables = unbuild.read(tmp_path / "new.xlsx").to_tables()
    assert [(row["item"], row["name"]) for row in tables["items"]] == [("A", "Pump"), ("007", "Seal")]
    assert tables["bom"] == [{"parent": "A", "child": "007", "yield": 2}]


@pytest.fixture
def planned(tmp_path):
    problem = small(
        "A>B:2",
        {"B": [4, 4]},
        items={"A": {"name": "=1+1", "holding_cost": 9, "purchase_cost": 2}, "B": {"holding_cost": 1}},
    )
    unbuild.write(result := unbuild.solve(problem), tmp_path / "plan.xlsx")
    return result, openpyxl.load_workbook(tmp_path / "plan.xlsx")


def test_the_workbook_csv_files_and_frames_hold_the_same_tables(planned, tmp_path):
    result, book = planned
    unbuild.write(result, tmp_path / "tables")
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
    assert book.sheetnames == list(unbuild.frames(result)) == list(unbuild.frames(result, "polars")) == names
    assert {path.stem for path in (tmp_path / "tables").iterdir()} == set(names)
    assert (book["orders"]["B2"].value, book["orders"]["B2"].data_type) == ("=1+1", "s")
    assert (book["orders"].freeze_panes, book["orders"].auto_filter.ref) == ("A2", "A1:E3")
    assert (tmp_path / "tables" / "orders.csv").read_text().splitlines()[1] == "A,'=1+1,,1,2"
    assert unbuild.frames(result)["order_grid"][["1", "2"]].to_numpy().tolist() == [[2, 2]]


def test_edited_orders_are_priced(planned, tmp_path):
    result, book = planned
    book["orders"]["E2"], book["orders"]["E3"] = 4, 0
    book.save(tmp_path / "edited.xlsx")
    evaluation = unbuild.evaluate(result.problem, unbuild.read_plan(tmp_path / "edited.xlsx"))
    assert (evaluation.feasible, evaluation.cost) == (True, result.cost + 4)


def test_an_edit_of_the_grid_is_not_passed_over(planned, tmp_path):
    book = planned[1]
    book["order_grid"]["D2"], book["order_grid"]["E2"] = 4, 0
    book.save(tmp_path / "edited.xlsx")
    with pytest.raises(unbuild.InputError, match="make the change in the orders sheet"):
        unbuild.read_plan(tmp_path / "edited.xlsx")
