"""This period's work, the ledger, what stands in the way of demand, and the saving against the usual rules."""

import numpy as np
import pytest
from problems import EXAMPLES, loop

import unbuild
from unbuild import frames, solve, why
from unbuild.writing.json_files import result_record

SAW = {
    "capacity": [{"resource": "saw", "available": 4, "overtime": 1, "overtime_cost": 2}],
    "routing": [{"item": "A", "resource": "saw", "unit_time": 1}],
}
SCRAP = {"disposal_cost": 0, "holding_cost": 1}
PLANT = loop(
    "A>B:1@0.9 A>W:1@0.02 A>X:1@0.75 A>CU:0.25",
    {"B": [7, 0], "K": [0, 3], "N": [2, 0]},
    {"A": [20]},
    {"B": {"shortage_cost": 50}, "W": SCRAP, "X": SCRAP, "CU": SCRAP | {"unit": "kg"}, "N": {"purchase_cost": 4}},
    suppliers=[{"item": "K", "supplier": "Acme", "price": 2, "lead_time": 1}],
    **SAW,
)


def test_decisions_come_first_and_counted_items_are_whole():
    work = frames(solve(PLANT))["work"]
    assert [tuple(row) for row in work[["section", "action", "quantity", "item"]].to_numpy()[:-1]] == [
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
    ledger, periods = frames(result)["ledger"], [str(period) for period in result.problem.periods]
    for _, lines in ledger.groupby("item"):
        lines = lines.set_index("entry")[periods].drop(["demand lost", "demand waiting"], errors="ignore")
        assert np.allclose(lines.drop("closing stock").sum(), lines.loc["closing stock"])
    assert ledger["cost"].sum() + result.costs.get("overtime", 0) == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (PLANT, "saw is full in period 1"),
        (
            loop("A>B:1", {"B": [7]}, {"A": [5]}, {"B": {"shortage_cost": 50}}),
            "all returns and stock of A up to then are in use",
        ),
        (
            loop("A>B:1", {"B": [7, 0]}, items={"A": {"lead_time": 1}, "B": {"backlog_cost": 1}}),
            "period 2 at the earliest",
        ),
        (
            loop("A>B:1", {"B": [7]}, items={"A": {"setup_cost": 99}, "B": {"shortage_cost": 1}}),
            "cheaper to pay the shortage_cost of 1",
        ),
    ],
)
def test_why_says_what_stands_in_the_way(problem, words):
    assert words in why(problem, solve(problem).plan, "B").unserved[0].reason


def test_the_saving_is_against_the_better_of_the_usual_rules():
    items = {"A": {"setup_cost": 10, "operation_cost": 1}, "B": {"holding_cost": 1, "purchase_cost": 100}}
    result = solve(loop("A>B:1", {"B": [2, 2]}, {"A": [5, 5]}, items))
    record = result_record(result)
    assert [rule["cost"] for rule in record["rules"]] == [24, 20 + 10 + 3 + 6]
    assert record["baseline"] == {"name": "buying new", "cost": 400}
    assert frames(result)["summary"]["note"][1].startswith(
        "It saves 8 (33.3%) against taking apart what each period needs"
    )
