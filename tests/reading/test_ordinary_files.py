"""Faults that users of planning software have reported, each with its right value."""

import datetime

import openpyxl
import pytest
from problems import opened, shared

import unbuild

ODOO = "External ID,Product,Quantity,BoM Type,BoM Lines/Component,BoM Lines/Quantity|"
ERPNEXT = "ID,Item,Quantity,Is Active,Is Default,Item Code (Items),Qty (Items),UOM (Items)|"
INVENTREE = "Assembly,Component,Quantity,Reference,ID,Component.Ipn,Component.Name,BOM Level,Total Quantity|"
SAP = "Explosion level,Item Number,Component number,Object description,Comp. Qty (CUn),Component unit|"
CAD = "ITEM NO.,PART NUMBER,DESCRIPTION,QTY.|"
PLAIN = "parent,child,yield|"


A = {"product": "A"}
CASES = {
    "a batch, Odoo": (ODOO + "b1,[A] Pump,3,Manufacture this product,[B] Seal,5", "B:5", {}, {"A": 3}),
    "a batch, ERPNext": (ERPNEXT + "b1,A,3,1,1,B,5,Nos", "B:5", {}, {"A": 3}),
    "a batch, any table": ("parent,base qty,child,qty|A,3,B,5", "B:5", {}, {"A": 3}),
    "per parent": (SAP + ".1,10,S,,2,PC|..2,10,T,,3,PC|...3,10,P,,4,PC", "P:24", A, {"A": 1, "S": 2, "T": 6}),
    "cumulative": (
        SAP + "1,10,S,,2,PC|2,10,T,,6,PC|3,10,P,,24,PC",
        "P:24",
        A | {"quantities": "cumulative"},
        {"A": 1, "S": 2, "T": 6},
    ),
    "printed twice, SAP": (
        SAP + ".1,1,X,,1,PC|..2,1,S,,1,PC|...3,1,P,,2,PC|.1,2,S,,1,PC|..2,1,P,,2,PC",
        "P:4",
        A,
        None,
    ),
    "a shared part is no loop": (
        PLAIN + "A,B,1|A,C,1|B,C,1",
        "C:2",
        {"items": [{"item": "A", "operation_cost": 5}, {"item": "B", "operation_cost": 1}, {"item": "C"}]},
        {"A": 1, "B": 1},
    ),
    "leading zeros": (PLAIN + "A,0112,1|A,112,2", "0112:4", {}, {"A": 4}),
    "positions": (CAD + "1,W,,1|1.1,X,,1|1.10,Y,,1|1.10.1,Z,,1", "Z:1", A, {"A": 1, "W": 1, "Y": 1}),
    "a draft, ERPNext": (
        ERPNEXT + "b1,A,1,1,0,B,5,Nos|,,,,,C,1,Nos|b2,A,1,1,1,B,2,Nos|b3,A,1,0,1,B,9,Nos",
        "B:10",
        {},
        {"A": 5},
    ),
    "a draft, by status": ("parent,child,yield,Status|A,B,2,Current|A,B,5,Draft", "B:10", {}, {"A": 5}),
    "expired": (
        "parent,child,yield,Start Date,End Date|A,B,2,2020-01-01,|A,B,5,,2019-12-31|A,B,7,2999-01-01,",
        "B:10",
        {},
        {"A": 5},
    ),
    "as of a date": (
        "parent,child,yield,valid_from,valid_to|A,B,2,2020-01-01,|A,B,5,,2019-12-31",
        "B:10",
        {"as_of": "2019-06-01"},
        {"A": 2},
    ),
    "grams and kilograms": ("parent,child,yield,unit|A,Cu,2,g", "item,period,quantity,UOM|Cu,1,1,kg", {}, {"A": 500}),
    "a kit": (
        ODOO + "b1,[A] Pump,1,Manufacture this product,[K] Set,2|b2,[K] Set,1,Kit,[P] Part,3",
        "P:12",
        {},
        {"A": 2},
    ),
    "a decimal comma": ("parent;child;yield|A;B;13,75", "B:55", {}, {"A": 4}),
    "a yield of zero": (PLAIN + "A,B,1|A,C,0|A,D,2", "D:4", {}, {"A": 2}),
    "no drift": (PLAIN + "A,B,0.7", "B:21", {}, {"A": 30}),
    "a percentage": ("parent,child,yield,recovery|A,B,1,80%", "B:8", {}, {"A": 10}),
    "a share": ("parent,child,yield,recovery|A,B,1,0.8", "B:8", {}, {"A": 10}),
    "two depths": (PLAIN + "A,S,1|S,P,2", "S:3 P:4", {}, {"A": 5, "S": 2}),
    "continuation rows": (
        ODOO + "b1,Pump,1,,[B] Seal,1|,,,,[C] Motor,2|b2,Motor,1,,[D] Rotor,1",
        "D:4",
        {},
        {"Pump": 2, "C": 4},
    ),
    "a repeated set of lines": (ODOO + "b1,[A] x,1,,[B] y,2|,,,,[C] z,1|,,,,[B] y,2|,,,,[C] z,1", "B:10", {}, {"A": 5}),
    "a repeated bill": (ODOO + "b1,[A] x,1,,[B] y,2|b2,[A] x,1,,[B] y,2", "B:10", {}, {"A": 5}),
    "InvenTree": (
        INVENTREE + "7,8,1,,1,X,x,1,1|8,9,1,,2,S,s,2,1|9,3,2,,5,P,p,3,2|7,9,1,,3,S,s,1,1|9,3,2,,5,P,p,2,2",
        "P:4",
        A,
        {"A": 1, "X": 1, "S": 2},
    ),
    "a row for the product": ("Level,Part Number,Qty|0,A,|1,S,2|2,P,3", "P:6", {}, {"A": 1, "S": 2}),
    "mapped columns": (
        "Oben,Unten,Menge|A,B,2",
        "B:4",
        {"columns": {"parent": "oben", "child": "Unten", "yield": 3}},
        {"A": 2},
    ),
    "a quantity and a yield": (
        "parent,child,Qty,Yield|A,B,4,90%",
        "B:36",
        {"columns": {"yield": "Qty", "recovery": "Yield"}},
        {"A": 10},
    ),
    "a phantom on its parent's line": (
        "parent,child,qty,Type|T,A,1,|A,K,2,Phantom|A,C,1,|K,B,3,",
        "B:6",
        {},
        {"T": 1, "A": 1},
    ),
    "an obsolete branch": ("Level,Component,Qty,Status|1,S,1,obsolete|2,B,9,|1,B,5,active", "B:10", A, {"A": 2}),
    "Odoo's labels in demand": (ODOO + "b1,[A] Pump,1,,[B] Seal,2", "item,period,qty|[B] Seal,1,4", {}, {"A": 2}),
    "Odoo's field names": (
        "id,product_tmpl_id,bom_line_ids/product_id,bom_line_ids/product_qty|b1,A,B,2",
        "B:4",
        {},
        {"A": 2},
    ),
    "chosen rows": ("parent,child,yield,Plant|A,B,2,north|A,B,4,south", "B:4", {"where": ["Plant=South"]}, {"A": 1}),
}


@pytest.mark.parametrize("case", CASES)
def test_right_value(read, case):
    bom, demand, options, expected = CASES[case]
    problem = read(bom, demand, **options)
    assert opened(unbuild.solve(problem)) == (expected or {"A": 1, "X": 1, "S": 2})


def test_two_lines_are_added_with_a_warning(read):
    result = unbuild.solve(read(PLAIN + "A,B,2|A,B,3", "B:10"))
    assert opened(result) == {"A": 2}
    assert any("bom.csv rows 2 and 3" in warning for warning in result.warnings)


def test_quantities_that_look_cumulative_are_pointed_out(read):
    assert any('quantities="cumulative"' in warning for warning in read(CASES["cumulative"][0], "P:24", **A).warnings)


@pytest.mark.parametrize(
    ("bom", "demand", "words"),
    [
        (PLAIN + "A,B,1|B,A,1", "B:1", r"rows 2 and 3: (A > B > A|B > A > B) is a loop"),
        ("parent,child,yield,recovery|A,B,1,80", "B:8", "write 80% or 0.8"),
        ("parent,child,yield,unit|A,Cu,2,g", "item,period,quantity,unit|Cu,1,1,m", 'given in "m" but counted in "g"'),
        (SAP + "1,1,X,,1,PC|1,2,Y,,1,PC|2,1,P,,1,PC", "P:1", "CS11"),
        (SAP + "1,1,X,,1,PC|3,1,P,,1,PC", "P:1", "no level 2 above it"),
        (SAP + "1,1,S,,1,PC|2,1,P,,2,PC|1,1,X,,2,PC|2,1,S,,2,PC|3,1,P,,4,PC", "P:1", 'quantities="cumulative"'),
        (CAD + "1,W,,1|1.1,X,,1|1.1,Y,,1", "X:1", "export positions as text"),
        (ERPNEXT + "b1,A,1,1,0,B,2,Nos|b2,A,1,1,0,B,5,Nos", "B:1", "two different bills"),
        ("parent,child,yield,status|A,B,1,pending", "B:1", "where="),
        ("parent,child,Qty,Yield %|A,B,4,90", "B:1", '"recovery": "HEADER"'),
        ("Level,Component,Qty,Yield|1,B,4,90%", "B:1", '"recovery": "HEADER"'),
        (PLAIN + "A,B,1", "item,3,1,2|B,1,1,1", "are not in order"),
        (PLAIN + "A,B,1", "item,Past due,2027-W01|B,50,1", "stands among the periods"),
        (PLAIN + "A,B,1", "item,Year,period,qty|B,2026,12,1|B,2027,1,1", "call it Month or Week"),
        (PLAIN + "A,B,1|,C,1", "B:1", "row 3, column parent: it is blank"),
    ],
)
def test_refusals(read, bom, demand, words):
    with pytest.raises(unbuild.InputError, match=words):
        read(bom, demand)


@pytest.mark.parametrize(
    ("last", "bucket", "label"), [("2026-03-01", None, "2026-03-01"), ("2026-03-31", "month", "2026-03")]
)
def test_demand_on_the_very_last_date(read, last, bucket, label):
    problem = read(
        PLAIN + "A,B,1", f"item,date,qty|B,2026-01-01,0|B,{last},7", bucket=bucket, defaults={"holding_cost": 1}
    )
    assert (len(problem.periods), unbuild.solve(problem).plan.orders) == (3, (("A", None, label, 7),))


@pytest.mark.parametrize(
    ("demand", "periods"),
    [
        ("item,Q3,Q4,Q1|B,1,2,3", ("Q3", "Q4", "Q1")),
        ("item,51,52,1|B,1,2,3", (51, 52, 1)),
        ("item,Nov,Dec,Jan|B,1,2,3", ("Nov", "Dec", "Jan")),
        ("item,Year,Month,qty|B,2027,1,3|B,2026,11,1|B,2026,12,2", ("2026-11", "2026-12", "2027-01")),
        ("item,Year,Week,qty|B,2027,1,3|B,2026,52,1|B,2026,53,2", ("2026-W52", "2026-W53", "2027-W01")),
    ],
)
def test_over_the_end_of_a_year(read, demand, periods):
    result = unbuild.solve(read(PLAIN + "A,B,1", demand, defaults={"holding_cost": 1}))
    assert [order[2:] for order in result.plan.orders] == list(zip(periods, (1, 2, 3), strict=True))
    assert result.problem.periods == periods


def test_an_earlier_plan_is_matched_by_date_not_by_spelling(read):
    earlier = unbuild.solve(read(PLAIN + "A,B,1", "item,date,qty|B,2027-01-11,9")).plan
    problem = read(PLAIN + "A,B,1", "item,date,qty|B,11.01.2027,2|B,18.01.2027,2")
    assert unbuild.solve(problem, start=earlier, freeze=1).plan.orders == (("A", None, "11.01.2027", 9),)
    with pytest.raises(unbuild.InputError, match="nothing to freeze"):
        unbuild.solve(read(PLAIN + "A,B,1", "B:1"), start=earlier, freeze=1)


def test_codes_stay_apart_in_the_output_workbook(read, tmp_path):
    unbuild.write(unbuild.solve(read(PLAIN + "A,0112,1|A,112,2|A,=1+1,1", "0112:3 112:1")), tmp_path / "plan.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["stock"].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [("112", "s"), ("=1+1", "s")]


def test_the_summary_says_that_costs_are_defaults(cli, folder):
    path = folder(bom=PLAIN + "A,B,2", demand="item,period,quantity|B,1,4")
    assert "default costs are used where an item has none: setup_cost 9" in cli("plan", path, "--setup-cost", 9).out


def test_adventureworks_as_published(cli, tmp_path):
    options = [
        "--no-header",
        "bom",
        "--map",
        "parent=2",
        "--map",
        "child=3",
        "--map",
        "yield=8",
        "--where",
        "2!=",
        "--where",
        "5=",
    ]
    assert (
        cli(
            "convert", "--bom", shared("adventureworks/raw/BillOfMaterials.csv"), *options, "-o", tmp_path / "p.json"
        ).status
        == 0
    )
    assert len(unbuild.read(tmp_path / "p.json").to_tables()["bom"]) == 2383


@pytest.mark.parametrize(
    ("cells", "options", "periods"),
    [
        (["2026-01-19", "2026-01-05"], {}, ("2026-01-05", "2026-01-12", "2026-01-19")),
        (["31.01.2026", "31.03.2026"], {}, ("31.01.2026", "2026-02-28", "31.03.2026")),
        (["1/2/2026", "1/4/2026"], {"date_order": "dmy"}, ("1/2/2026", "2026-03-01", "1/4/2026")),
        (["1/2/2026", "1/16/2026"], {}, ("1/2/2026", "2026-01-09", "1/16/2026")),
        (["5 Jan 2026", "January 12, 2026"], {}, ("5 Jan 2026", "January 12, 2026")),
        ([datetime.datetime(2026, 1, 5, 8), "2026-01-06 00:00:00"], {}, ("2026-01-05", "2026-01-06 00:00:00")),
        (["2027-W01", "2026-W52"], {}, ("2026-W52", "2026-W53", "2027-W01")),
        (["Feb 2027", "Dec-26"], {}, ("Dec-26", "2027-01", "Feb 2027")),
        (["Q4 2026", "2027-Q2"], {}, ("Q4 2026", "2027-Q1", "2027-Q2")),
        (["Week 10", "Week 8"], {}, ("Week 8", "Week 9", "Week 10")),
        (["Mar", "Jan"], {}, ("Jan", "Feb", "Mar")),
        (["spring", "autumn"], {"periods": ["spring", "summer", "autumn"]}, ("spring", "summer", "autumn")),
        (["2026-01-04", "2026-01-05", "2026-01-14"], {"bucket": "week"}, ("2026-W01", "2026-W02", "2026-W03")),
        (["1/2/2026", "1/4/2026"], {}, "date_order="),
        (["13/2/2026", "2/14/2026"], {}, "all dates one way"),
        (["2026-01-05", "2026-01-08", "2026-02-11"], {}, "bucket="),
        (["2026-02-30"], {}, "not on the calendar"),
        (["2026-01", 3], {}, "different kinds"),
        (["Nov", "Dec", "Jan"], {}, "end of a year"),
        ([202601], {}, "2026-W05"),
        ([1, 2], {"bucket": "week"}, "needs dates"),
    ],
)
def test_periods(tmp_path, cells, options, periods):
    tables = {
        "bom": [{"parent": "A", "child": "B", "yield": 1}],
        "demand": [{"item": "B", "period": c, "quantity": 1} for c in cells],
    }
    if isinstance(periods, str):
        with pytest.raises(unbuild.InputError, match=periods):
            unbuild.read(**tables, **options)
        return
    problem = unbuild.read(**tables, **options)
    unbuild.write(problem, tmp_path / "saved")
    assert problem.periods == periods
    assert unbuild.read(tmp_path / "saved") == problem
