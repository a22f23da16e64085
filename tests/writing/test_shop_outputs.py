"""This period's work, the ledger, what stands in the way of demand, and the saving against the usual rules."""

import numpy as np
import pytest
from problems import EXAMPLES, loop

import unbuild
from unbuild import frames, solve, why
from unbuild.writing.json_files import result_record

SCRAP = {"disposal_cost": 0, "holding_cost": 1}

# Even with overtime, the saw can open only 5 A, which give too few B. K must be ordered, and N must be bought.
PLANT = loop(
    "A>B:1@0.9 A>W:1@0.02 A>X:1@0.75 A>CU:0.25",
    demand={"B": [7, 0], "K": [0, 3], "N": [2, 0]},
    returns={"A": [20]},
    items={
        "B": {"shortage_cost": 50},
        "W": SCRAP,
        "X": SCRAP,
        "CU": SCRAP | {"unit": "kg"},
        "N": {"purchase_cost": 4},
    },
    suppliers=[{"item": "K", "supplier": "Acme", "price": 2, "lead_time": 1}],
    capacity=[{"resource": "saw", "available": 4, "overtime": 1, "overtime_cost": 2}],
    routing=[{"item": "A", "resource": "saw", "unit_time": 1}],
)
TOO_FEW_RETURNS = loop("A>B:1", {"B": [7]}, returns={"A": [5]}, items={"B": {"shortage_cost": 50}})
TOO_SLOW = loop("A>B:1", {"B": [7, 0]}, items={"A": {"lead_time": 1}, "B": {"backlog_cost": 1}})
TOO_DEAR = loop("A>B:1", {"B": [7]}, items={"A": {"setup_cost": 99}, "B": {"shortage_cost": 1}})


def test_decisions_come_first_and_counted_items_are_whole():
    work = frames(solve(PLANT))["work"]

    *jobs, _note = work[["section", "action", "quantity", "item"]].itertuples(index=False, name=None)
    assert jobs == [
        ("Needs a decision", "Will miss", 3, "B"),
        ("Needs a decision", "Overtime", 1, "saw"),
        ("Needs a decision", "Order now", 3, "K"),
        ("saw (5 of 4 used)", "Take apart", 5, "A"),
        ("Buy", "Buy", 2, "N"),
        ("Scrap", "Scrap", 1.25, "CU"),
        ("Scrap", "Scrap", 4, "X"),
    ]
    assert work["detail"][3] == "gives 4 B, less than 1 W, 4 X and 1.25 kg CU"
    assert "average" in work["detail"].iloc[-1]


@pytest.mark.parametrize("example", ["battery-packs", "turbochargers"])
def test_each_ledger_balances_and_the_costs_add_up(example):
    result = solve(unbuild.read(EXAMPLES / example), gap=0.9)
    ledger = frames(result)["ledger"]
    periods = [str(period) for period in result.problem.periods]

    for _item, rows in ledger.groupby("item"):
        units = rows.set_index("entry")[periods]
        opening_and_flows = units.drop(["closing stock", "demand lost", "demand waiting"], errors="ignore")
        assert np.allclose(opening_and_flows.sum(), units.loc["closing stock"])

    overtime_cost = result.costs.get("overtime", 0)
    assert ledger["cost"].sum() + overtime_cost == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (PLANT, "saw is full in period 1"),
        (TOO_FEW_RETURNS, "all returns and stock of A up to then are in use"),
        (TOO_SLOW, "period 2 at the earliest"),
        (TOO_DEAR, "cheaper to pay the shortage_cost of 1"),
    ],
)
def test_why_says_what_stands_in_the_way(problem, reason):
    plan = solve(problem).plan

    trace = why(problem, plan, "B")

    assert reason in trace.unserved[0].reason


def test_the_saving_is_against_the_better_of_the_usual_rules():
    items = {
        "A": {"setup_cost": 10, "operation_cost": 1},
        "B": {"holding_cost": 1, "purchase_cost": 100},
    }
    result = solve(loop("A>B:1", {"B": [2, 2]}, returns={"A": [5, 5]}, items=items))

    record = result_record(result)
    assert [rule["cost"] for rule in record["rules"]] == [24, 20 + 10 + 3 + 6]
    assert record["baseline"] == {"name": "buying new", "cost": 400}

    note_on_cost = frames(result)["summary"]["note"][1]
    assert note_on_cost.startswith("It saves 8 (33.3%) against taking apart what each period needs")
