"""Tests of demand as the lines of orders, and of the warnings about slips of the hand."""

import pandas as pd
import polars as pl
import pytest
from problems import small

import unbuild

BOM = "parent,child,yield|A,B,1"


def total_demand(problem):
    return sum(row["quantity"] for row in problem.to_tables()["demand"])


@pytest.mark.parametrize(
    ("demand", "options", "quantity", "warning"),
    [
        ("item,period,qty,Status|B,1,3,Open|B,1,50,Cancelled|B,1,70,Quotation|B,1,9,Closed", {}, 3, "row 3, 4 and 5"),
        ("item,period,qty,Shipped|B,1,10,4|B,1,5,6|B,1,1,", {}, 7, "already delivered"),
        ("item,period,qty,Delivered,state|B,1,10,4,done|B,1,5,0,draft", {}, 6, "already delivered"),
        ("item,period,qty,Delivered,Open Qty|B,1,10,4,5", {}, 5, '"Open Qty" counts'),
        ("item,period,qty,Delivered,Open Qty|B,1,10,4,6", {"columns": {"quantity": "Open Qty"}}, 6, ""),
        ("item,period,qty,Geliefert|B,1,10,4", {"columns": {"delivered": "Geliefert"}}, 6, "already delivered"),
        ("item,period,qty,Status|B,1,3,hold|B,1,4,open|B,1,9,void", {"where": "Status!=hold"}, 4, ""),
        ("item,period,qty,Status|B,1,3,closed", {"ignore": "Status"}, 3, ""),
        ("item,period,qty,Customer,Unit Price|B,1,3,x,1|,1,0,x,|B,1,4,y,2", {}, 7, ""),
        ("Order,Status,Date,Item,Qty|S1,Cancelled,1,B,10|,,,B,7|S2,Open,2,B,5|,,,B,1", {}, 6, "row 2 and 3"),
        ("item,period,qty,State|B,1,3,TX|B,1,4,CA", {}, 7, ""),
        ("item,period,qty|B,1,4|B,1,3|B,1,-5", {}, 2, "credits"),
        ("item,period,qty,unit|B,1,2,Dozens|B,1,3,", {}, 27, ""),
        ("item,period,qty|B,1,2 kg|B,1,500 g", {}, 2.5, ""),
    ],
)
def test_only_what_is_still_open_counts(read, demand, options, quantity, warning):
    problem = read(BOM, demand, **options)
    assert total_demand(problem) == quantity
    assert warning in "\n".join(problem.warnings)


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ("item,period,qty,Status|B,1,3,open|B,1,4,on hold", 'row 3, column Status: is a line that is "on hold"'),
        ("item,period,qty,Status|B,1,3,closed", "no line is open"),
        ("item,period,qty,Cancelled|B,1,3,no|B,1,4,yes", 'column "Cancelled" matter'),
        ("item,period,qty,Sales UoM|B,1,3,box|B,1,4,pcs", 'column "Sales UoM" matter'),
        ("item,period,qty,% Delivered|B,1,10,40|B,1,5,0", 'column "% Delivered" matter'),
        ("item,period,qty,Open|B,1,10,1|B,1,5,0", 'column "Open" matter'),
        ("item,period,qty,Gelieferte Menge|B,1,10,4|B,1,5,0", '"delivered": "Gelieferte Menge"'),
        ("item,Key Figure,1,2|B,Forecast,3,3|B,Actuals,4,4", 'column "Key Figure" matter'),
        ("item,period,Qty|B,1,4|B,2,-1", "row 3, column Qty: .* more than the other lines"),
    ],
)
def test_what_may_change_the_demand_is_asked_about(read, demand, words):
    with pytest.raises(unbuild.InputError, match=words):
        read(BOM, demand)


def test_nothing_is_said_of_a_column_that_chose_the_rows(read):
    demand = "item,period,qty,Status,Site|B,1,3,open,N|B,1,9,closed,N"
    problem = read(BOM, demand, where=["Status=open", "Site=N"])
    for warning in problem.warnings:
        assert "Status" not in warning
        assert "Site" not in warning


def test_weeks_with_a_year_may_lie_far_apart(read):
    problem = read(BOM, "item,period,qty|B,2030-W03,1|B,2030-W45,1")
    assert len(problem.periods) == 43
    assert not any("year" in warning for warning in problem.warnings)


WEEKS = "item,period,qty|" + "|".join(f"B,2030-W{week},{week}" for week in range(10, 22))


@pytest.mark.parametrize(
    ("bom", "demand", "words"),
    [
        (BOM, WEEKS.replace("2030-W12", "2031-W12"), 'row 4, column period: "2031-W12" is far from'),
        (BOM, WEEKS.replace("2030-W12", "2029-W12"), 'row 4, column period: "2029-W12" is far from'),
        (BOM, WEEKS + "|B,2030-W11,11|B,2030-W12,12|B,2030-W13,13", "rows 14 to 16: the same as rows 3 to 5"),
        (BOM, "item,1,2,3|B,4,5,6|A,1,1,1|B,4,5,6", "row 4: the same as row 2"),
        ("parent,child,yield|A,7.31235E+11,1", "A:1", "into a long number"),
        ("parent,child,yield|A,3-Mar,1", "A:1", "into a date"),
    ],
)
def test_slips_are_pointed_out(read, bom, demand, words):
    problem = read(bom, demand)
    assert words in "\n".join(problem.warnings)


def test_ordinary_rows_are_no_slip(read):
    demand = WEEKS + "|B,2030-W11,11|B,2030-W11,11|B,2030-W11,11|B,2030-W30,1"
    problem = read(BOM, demand)
    assert len(problem.warnings) == 2  # These say that there is no items table, and that costs are defaults.


def test_minutes_against_hours_are_pointed_out():
    capacity = [{"resource": "saw", "available": 40}]
    routing = [{"item": "A", "resource": "saw", "setup_time": 45, "unit_time": 6}]
    problem = small("A>B:1", {"B": [1]}, capacity=capacity, routing=routing)
    (warning,) = problem.warnings
    assert 'no lot fits the work centre "saw"' in warning
    assert "units of time" in warning


def test_terms_on_an_item_that_is_only_bought_are_pointed_out():
    items = {"B": {"purchase_cost": 2, "lead_time": 3, "min_lot": 50}}
    problem = small("A>B:1", {"B": [1]}, items=items)
    (warning,) = problem.warnings
    assert 'lead_time and min_lot will have no effect on "B"' in warning


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_are_taken_as_files_are(frame):
    tables = {
        "items": [{"item": "A"}, {"item": "B"}],
        "bom": [{"parent": "A", "child": "B", "yield": 1}],
        "demand": frame({"item": ["B"], "spring": [3], "autumn": [4]}),
        "periods": frame({"period": ["spring", "summer", "autumn"]}),
    }
    problem = unbuild.Problem.from_tables(**tables)
    assert problem.periods == ("spring", "summer", "autumn")
    assert total_demand(problem) == 7
    assert unbuild.read(**tables) == problem


def test_options_are_named_as_the_caller_writes_them(cli, folder):
    path = folder(items="item|A|B", bom=BOM, demand="item,Due date,Qty|B,01/02/2030,1")
    outcome = cli("check", path)
    assert "column Due date" in outcome.err
    assert "--date-order dmy" in outcome.err
    with pytest.raises(unbuild.InputError, match='date_order="dmy"') as refusal:
        unbuild.read(path)
    assert "--" not in str(refusal.value)


def test_check_shows_what_it_understood(cli, folder):
    path = folder(
        bom="Product,Active,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Unit,Created on"
        "|[A] Pump,True,[M] Motor,2,Units,x|[M] Motor,True,[W] Wire,0.4,kg,y|[M] Motor,False,[W] Wire,9,kg,z",
        demand="item,period,qty,Status|W,1,3,open|W,1,9,cancelled",
    )
    record = cli("check", path, "--tree", "A", "--json").json
    bom = record["tables"]["bom"]
    assert bom["file"] == "bom.csv"
    assert bom["layout"] == "an export of Odoo"
    assert bom["rows_used"] == 2
    assert bom["rows_left_out"][0]["rows"] == [4]
    assert bom["columns_not_used"] == ["Created on"]
    assert record["tables"]["demand"]["rows_left_out"] == [{"reason": "not an open order", "rows": [3]}]

    wire = record["trees"]["A"][2]
    assert wire["level"] == 2
    assert wire["item"] == "W"
    assert wire["quantity"] == 0.4
    assert wire["unit"] == "kg"

    shown = cli("check", path, "--tree", "A").out
    assert "2 rows used, 1 left out" in shown
    assert "      W  0.4 kg     Wire" in shown
    assert 'unknown item "Q"' in cli("check", path, "--tree", "Q").err
