"""Tests of the misreadings that users of planning software have reported, each with its right value."""

import datetime
from dataclasses import dataclass, field

import openpyxl
import pytest
from problems import opened, shared

import unbuild

# The header row of each kind of bill. In all tables here, | stands for a line end.
ODOO = "External ID,Product,Quantity,BoM Type,BoM Lines/Component,BoM Lines/Quantity|"
ERPNEXT = "ID,Item,Quantity,Is Active,Is Default,Item Code (Items),Qty (Items),UOM (Items)|"
INVENTREE = "Assembly,Component,Quantity,Reference,ID,Component.Ipn,Component.Name,BOM Level,Total Quantity|"
SAP = "Explosion level,Item Number,Component number,Object description,Comp. Qty (CUn),Component unit|"
CAD = "ITEM NO.,PART NUMBER,DESCRIPTION,QTY.|"
PLAIN = "parent,child,yield|"


@dataclass
class Case:
    """A bill and a demand, and how many of each item the best plan takes apart if they are read rightly."""

    bom: str
    demand: str
    taken_apart: dict
    options: dict = field(default_factory=dict)


CASES = {
    "a batch, Odoo": Case(
        bom=ODOO + "b1,[A] Pump,3,Manufacture this product,[B] Seal,5",
        demand="B:5",
        taken_apart={"A": 3},
    ),
    "a batch, ERPNext": Case(
        bom=ERPNEXT + "b1,A,3,1,1,B,5,Nos",
        demand="B:5",
        taken_apart={"A": 3},
    ),
    "a batch, any table": Case(
        bom="parent,base qty,child,qty|A,3,B,5",
        demand="B:5",
        taken_apart={"A": 3},
    ),
    "per parent": Case(
        bom=SAP + ".1,10,S,,2,PC|..2,10,T,,3,PC|...3,10,P,,4,PC",
        demand="P:24",
        options={"product": "A"},
        taken_apart={"A": 1, "S": 2, "T": 6},
    ),
    "cumulative": Case(
        bom=SAP + "1,10,S,,2,PC|2,10,T,,6,PC|3,10,P,,24,PC",
        demand="P:24",
        options={"product": "A", "quantities": "cumulative"},
        taken_apart={"A": 1, "S": 2, "T": 6},
    ),
    "printed twice, SAP": Case(
        bom=SAP + ".1,1,X,,1,PC|..2,1,S,,1,PC|...3,1,P,,2,PC|.1,2,S,,1,PC|..2,1,P,,2,PC",
        demand="P:4",
        options={"product": "A"},
        taken_apart={"A": 1, "X": 1, "S": 2},
    ),
    "a shared part is no loop": Case(
        bom=PLAIN + "A,B,1|A,C,1|B,C,1",
        demand="C:2",
        options={"items": [{"item": "A", "operation_cost": 5}, {"item": "B", "operation_cost": 1}, {"item": "C"}]},
        taken_apart={"A": 1, "B": 1},
    ),
    "leading zeros": Case(
        bom=PLAIN + "A,0112,1|A,112,2",
        demand="0112:4",
        taken_apart={"A": 4},
    ),
    "positions": Case(
        bom=CAD + "1,W,,1|1.1,X,,1|1.10,Y,,1|1.10.1,Z,,1",
        demand="Z:1",
        options={"product": "A"},
        taken_apart={"A": 1, "W": 1, "Y": 1},
    ),
    "a draft, ERPNext": Case(
        bom=ERPNEXT + "b1,A,1,1,0,B,5,Nos|,,,,,C,1,Nos|b2,A,1,1,1,B,2,Nos|b3,A,1,0,1,B,9,Nos",
        demand="B:10",
        taken_apart={"A": 5},
    ),
    "a draft, by status": Case(
        bom="parent,child,yield,Status|A,B,2,Current|A,B,5,Draft",
        demand="B:10",
        taken_apart={"A": 5},
    ),
    "expired": Case(
        bom="parent,child,yield,Start Date,End Date|A,B,2,2020-01-01,|A,B,5,,2019-12-31|A,B,7,2999-01-01,",
        demand="B:10",
        taken_apart={"A": 5},
    ),
    "as of a date": Case(
        bom="parent,child,yield,valid_from,valid_to|A,B,2,2020-01-01,|A,B,5,,2019-12-31",
        demand="B:10",
        options={"as_of": "2019-06-01"},
        taken_apart={"A": 2},
    ),
    "grams and kilograms": Case(
        bom="parent,child,yield,unit|A,Cu,2,g",
        demand="item,period,quantity,UOM|Cu,1,1,kg",
        taken_apart={"A": 500},
    ),
    "a kit": Case(
        bom=ODOO + "b1,[A] Pump,1,Manufacture this product,[K] Set,2|b2,[K] Set,1,Kit,[P] Part,3",
        demand="P:12",
        taken_apart={"A": 2},
    ),
    "a decimal comma": Case(
        bom="parent;child;yield|A;B;13,75",
        demand="B:55",
        taken_apart={"A": 4},
    ),
    "a yield of zero": Case(
        bom=PLAIN + "A,B,1|A,C,0|A,D,2",
        demand="D:4",
        taken_apart={"A": 2},
    ),
    "no drift": Case(
        bom=PLAIN + "A,B,0.7",
        demand="B:21",
        taken_apart={"A": 30},
    ),
    "a percentage": Case(
        bom="parent,child,yield,recovery|A,B,1,80%",
        demand="B:8",
        taken_apart={"A": 10},
    ),
    "a share": Case(
        bom="parent,child,yield,recovery|A,B,1,0.8",
        demand="B:8",
        taken_apart={"A": 10},
    ),
    "two depths": Case(
        bom=PLAIN + "A,S,1|S,P,2",
        demand="S:3 P:4",
        taken_apart={"A": 5, "S": 2},
    ),
    "continuation rows": Case(
        bom=ODOO + "b1,Pump,1,,[B] Seal,1|,,,,[C] Motor,2|b2,Motor,1,,[D] Rotor,1",
        demand="D:4",
        taken_apart={"Pump": 2, "C": 4},
    ),
    "a repeated set of lines": Case(
        bom=ODOO + "b1,[A] x,1,,[B] y,2|,,,,[C] z,1|,,,,[B] y,2|,,,,[C] z,1",
        demand="B:10",
        taken_apart={"A": 5},
    ),
    "a repeated bill": Case(
        bom=ODOO + "b1,[A] x,1,,[B] y,2|b2,[A] x,1,,[B] y,2",
        demand="B:10",
        taken_apart={"A": 5},
    ),
    "InvenTree": Case(
        bom=INVENTREE + "7,8,1,,1,X,x,1,1|8,9,1,,2,S,s,2,1|9,3,2,,5,P,p,3,2|7,9,1,,3,S,s,1,1|9,3,2,,5,P,p,2,2",
        demand="P:4",
        options={"product": "A"},
        taken_apart={"A": 1, "X": 1, "S": 2},
    ),
    "a row for the product": Case(
        bom="Level,Part Number,Qty|0,A,|1,S,2|2,P,3",
        demand="P:6",
        taken_apart={"A": 1, "S": 2},
    ),
    "mapped columns": Case(
        bom="Oben,Unten,Menge|A,B,2",
        demand="B:4",
        options={"columns": {"parent": "oben", "child": "Unten", "yield": 3}},
        taken_apart={"A": 2},
    ),
    "a quantity and a yield": Case(
        bom="parent,child,Qty,Yield|A,B,4,90%",
        demand="B:36",
        options={"columns": {"yield": "Qty", "recovery": "Yield"}},
        taken_apart={"A": 10},
    ),
    "a phantom on its parent's line": Case(
        bom="parent,child,qty,Type|T,A,1,|A,K,2,Phantom|A,C,1,|K,B,3,",
        demand="B:6",
        taken_apart={"T": 1, "A": 1},
    ),
    "an obsolete branch": Case(
        bom="Level,Component,Qty,Status|1,S,1,obsolete|2,B,9,|1,B,5,active",
        demand="B:10",
        options={"product": "A"},
        taken_apart={"A": 2},
    ),
    "Odoo's labels in demand": Case(
        bom=ODOO + "b1,[A] Pump,1,,[B] Seal,2",
        demand="item,period,qty|[B] Seal,1,4",
        taken_apart={"A": 2},
    ),
    "Odoo's field names": Case(
        bom="id,product_tmpl_id,bom_line_ids/product_id,bom_line_ids/product_qty|b1,A,B,2",
        demand="B:4",
        taken_apart={"A": 2},
    ),
    "chosen rows": Case(
        bom="parent,child,yield,Plant|A,B,2,north|A,B,4,south",
        demand="B:4",
        options={"where": ["Plant=South"]},
        taken_apart={"A": 1},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_right_quantities_are_taken_apart(read, name):
    case = CASES[name]
    problem = read(case.bom, case.demand, **case.options)
    result = unbuild.solve(problem)
    assert opened(result) == case.taken_apart


def test_two_lines_are_added_with_a_warning(read):
    result = unbuild.solve(read(PLAIN + "A,B,2|A,B,3", "B:10"))
    assert opened(result) == {"A": 2}
    assert any("bom.csv rows 2 and 3" in warning for warning in result.warnings)


def test_quantities_that_look_cumulative_are_pointed_out(read):
    problem = read(CASES["cumulative"].bom, "P:24", product="A")
    assert any('quantities="cumulative"' in warning for warning in problem.warnings)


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
def test_what_cannot_be_read_with_certainty_is_refused(read, bom, demand, words):
    with pytest.raises(unbuild.InputError, match=words):
        read(bom, demand)


@pytest.mark.parametrize(
    ("last", "bucket", "label"), [("2026-03-01", None, "2026-03-01"), ("2026-03-31", "month", "2026-03")]
)
def test_demand_on_the_very_last_date_is_met(read, last, bucket, label):
    demand = f"item,date,qty|B,2026-01-01,0|B,{last},7"
    problem = read(PLAIN + "A,B,1", demand, bucket=bucket, defaults={"holding_cost": 1})
    assert len(problem.periods) == 3
    assert unbuild.solve(problem).plan.orders == (("A", None, label, 7),)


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
def test_periods_keep_their_order_over_the_end_of_a_year(read, demand, periods):
    problem = read(PLAIN + "A,B,1", demand, defaults={"holding_cost": 1})
    result = unbuild.solve(problem)
    assert [order.period for order in result.plan.orders] == list(periods)
    assert [order.quantity for order in result.plan.orders] == [1, 2, 3]
    assert result.problem.periods == periods


def test_an_earlier_plan_is_matched_by_date_not_by_spelling(read):
    bom = PLAIN + "A,B,1"
    earlier_problem = read(bom, "item,date,qty|B,2027-01-11,9")
    earlier_plan = unbuild.solve(earlier_problem).plan

    dated_problem = read(bom, "item,date,qty|B,11.01.2027,2|B,18.01.2027,2")
    result = unbuild.solve(dated_problem, start=earlier_plan, freeze=1)
    assert result.plan.orders == (("A", None, "11.01.2027", 9),)

    numbered_problem = read(bom, "B:1")
    with pytest.raises(unbuild.InputError, match="nothing to freeze"):
        unbuild.solve(numbered_problem, start=earlier_plan, freeze=1)


def test_codes_stay_apart_in_the_output_workbook(read, tmp_path):
    problem = read(PLAIN + "A,0112,1|A,112,2|A,=1+1,1", "0112:3 112:1")
    unbuild.write(unbuild.solve(problem), tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["stock"]
    code_cells = sheet["A"][1:]
    assert [cell.value for cell in code_cells] == ["112", "=1+1"]
    assert [cell.data_type for cell in code_cells] == ["s", "s"]


def test_the_summary_says_that_costs_are_defaults(cli, folder):
    path = folder(bom=PLAIN + "A,B,2", demand="item,period,quantity|B,1,4")
    outcome = cli("plan", path, "--setup-cost", 9)
    assert "default costs are used where an item has none: setup_cost 9" in outcome.out


def test_adventureworks_is_read_as_published(cli, tmp_path):
    export = shared("adventureworks/raw/BillOfMaterials.csv")
    options = "--no-header bom --map parent=2 --map child=3 --map yield=8 --where 2!= --where 5="
    outcome = cli("convert", "--bom", export, *options.split(), "-o", tmp_path / "p.json")
    assert outcome.status == 0
    tables = unbuild.read(tmp_path / "p.json").to_tables()
    assert len(tables["bom"]) == 2383


def read_demand_in(cells, options):
    """Read a problem that has one unit of demand for each of these cells of the period column."""
    bom = [{"parent": "A", "child": "B", "yield": 1}]
    demand = [{"item": "B", "period": cell, "quantity": 1} for cell in cells]
    return unbuild.read(bom=bom, demand=demand, **options)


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
    ],
)
def test_periods_give_a_horizon_that_is_saved_with_the_problem(tmp_path, cells, options, periods):
    problem = read_demand_in(cells, options)
    unbuild.write(problem, tmp_path / "saved")
    assert problem.periods == periods
    assert unbuild.read(tmp_path / "saved") == problem


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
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
def test_periods_that_give_no_clear_horizon_are_refused(cells, options, words):
    with pytest.raises(unbuild.InputError, match=words):
        read_demand_in(cells, options)
