"""Tests each rule of the model alone, on a problem whose optimum can be worked out on paper."""

from typing import NamedTuple

import highspy
import pytest
from problems import EXAMPLES, opened, random_tables, small
from reference import plain_optimum

import unbuild


class Case(NamedTuple):
    """Holds a problem and its optimal cost."""

    problem: unbuild.Problem
    cost: float


HOLDING = {"holding_cost": 1}
ROUTING = [{"item": "A", "resource": "R", "setup_time": 2, "unit_time": 1}]
CASES = {
    "opening stock": Case(
        small("A>B:1", {"B": [5]}, items={"B": {"stock": 3}}),
        cost=2,
    ),
    "safety stock": Case(
        small("A>B:1", {"B": [5]}, items={"B": {"safety_stock": 2} | HOLDING}),
        cost=7 + 2,
    ),
    "storage limit": Case(
        small("A>B:1", {"B": [5, 5]}, items={"A": {"setup_cost": 20}, "B": {"max_stock": 4}}),
        cost=40 + 10,
    ),
    "returns of a part": Case(
        small("A>B:1", {"B": [5]}, returns={"A": [9], "B": [2]}),
        cost=3,
    ),
    "cost by period": Case(
        small(
            "A>B:1",
            {"B": [0, 5]},
            items={"B": HOLDING},
            costs=[{"item": "A", "period": 2, "operation_cost": 9}],
        ),
        cost=5 + 5,
    ),
    "recovery": Case(
        small("A>B:1@0.7", {"B": [21]}),
        cost=30,
    ),
    "fractional stock": Case(
        small("A>B:1@0.7", {"B": [1]}, items={"B": HOLDING}),
        cost=2 + 0.4,
    ),
    "lead time": Case(
        small(
            "A>B:1",
            {"B": [0, 5]},
            returns={"A": [5, 0]},
            items={"A": {"lead_time": 1} | HOLDING, "B": HOLDING},
        ),
        cost=5,
    ),
    "least lot": Case(
        small("A>B:1", {"B": [2]}, items={"A": {"min_lot": 6}, "B": HOLDING}),
        cost=6 + 4,
    ),
    "greatest lot": Case(
        small("A>B:1", {"B": [0, 5]}, items={"A": {"max_lot": 3}, "B": HOLDING}),
        cost=5 + 2,
    ),
    "capacity": Case(
        small(
            "A>B:1",
            {"B": [0, 5]},
            items={"B": HOLDING},
            routing=ROUTING,
            capacity=[{"resource": "R", "available": 6}],
        ),
        cost=5 + 1,
    ),
    "capacity by period": Case(
        small(
            "A>B:1",
            {"B": [0, 5]},
            items={"B": HOLDING},
            routing=ROUTING,
            capacity=[
                {"resource": "R", "available": 0, "period": 2},
                {"resource": "R", "available": 9},
            ],
        ),
        cost=5 + 5,
    ),
    "overtime": Case(
        small(
            "A>B:1",
            {"B": [5]},
            routing=ROUTING,
            capacity=[{"resource": "R", "available": 4, "overtime": 9, "overtime_cost": 2}],
        ),
        cost=5 + 3 * 2,
    ),
    "buying new": Case(
        small("A>B:1", {"B": [5]}, returns={"A": [3]}, items={"B": {"purchase_cost": 10}}),
        cost=3 + 20,
    ),
    "buying cores": Case(
        small("A>B:2", {"B": [6]}, returns={"A": [1]}, items={"A": {"purchase_cost": 4}}),
        cost=3 + 8,
    ),
    "a price for products on order": Case(
        small("A>B:1", {"B": [5]}, items={"A": {"purchase_cost": 2}}),
        cost=5 + 10,
    ),
    "disposal": Case(
        small("A>B:1 A>C:2", {"B": [5]}, items={"C": {"holding_cost": 3, "disposal_cost": 1}}),
        cost=5 + 10,
    ),
    "scrap revenue": Case(
        small("A>B:1 A>C:2", {"B": [1]}, returns={"A": [5]}, items={"C": {"disposal_cost": -3}}),
        cost=5 - 30,
    ),
    "lost sales": Case(
        small("A>B:1", {"B": [5]}, returns={"A": [3]}, items={"B": {"shortage_cost": 7}}),
        cost=3 + 14,
    ),
    "backlog": Case(
        small("A>B:1", {"B": [5, 0, 0]}, returns={"A": [3, 0, 2]}, items={"B": {"backlog_cost": 4}}),
        cost=5 + 2 * 2 * 4,
    ),
    "only demand waits": Case(
        small(
            "A>S:1 S>P:1",
            {"P": [1, 0], "S": [0, 0]},
            returns={"A": [0, 1]},
            items={"S": {"backlog_cost": 0}, "P": {"shortage_cost": 50}},
        ),
        cost=50,
    ),
    "two operations at once": Case(
        small(
            "A>B:2 A/cut>B:1",
            {"B": [7]},
            items={"A": {"max_lot": 2}},
            operations=[{"item": "A", "operation": "cut", "setup_cost": 10}],
        ),
        cost=10,
    ),
}


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", CASES)
def test_feature(name, method):
    case = CASES[name]
    result = unbuild.solve(case.problem, method)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(case.cost)
    assert sum(result.costs.values()) == pytest.approx(case.cost)


def exported_optimum(problem, path):
    """Export the problem's model to a file, and return the optimum that HiGHS finds for that file."""
    unbuild.write(problem, path)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.run()
    return solver.getObjectiveValue()


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("name", CASES)
def test_the_exported_model_has_the_same_optimum(name, ending, tmp_path):
    case = CASES[name]
    optimum = exported_optimum(case.problem, tmp_path / f"model.{ending}")
    assert optimum == pytest.approx(case.cost)


@pytest.mark.parametrize("seed", [1, 3, 4, 6])
def test_the_exported_model_of_a_mix(seed, tmp_path):
    tables = random_tables(seed, items=6, periods=3)
    for row in tables["items"]:
        row |= {"shortage_cost": 30, "disposal_cost": 1, "safety_stock": 0}
    problem = unbuild.Problem.from_tables(**tables)
    optimum = exported_optimum(problem, tmp_path / "m.mps")
    assert optimum == pytest.approx(plain_optimum(tables))


def test_levels_differ_between_units_of_one_product():
    problem = small("A>S:1 S>P:2", {"S": [3], "P": [4]})
    result = unbuild.solve(problem)
    levels = unbuild.levels(problem, result.plan)
    found = [(level.product, level.depth, level.units, level.opened, level.whole) for level in levels]
    assert opened(result) == {"A": 5, "S": 2}
    assert found == [
        ("A", 1, 3, (), ("S",)),
        ("A", 2, 2, ("S",), ()),
    ]


def test_levels_trace_a_shared_subassembly_first_in_first_out():
    problem = small(
        "A>S:1 B>S:1 S>P:1",
        {"S": [0, 0, 2], "P": [0, 3, 0]},
        returns={"A": [3], "B": [0, 3]},
    )
    orders = [
        {"item": "A", "period": 1, "quantity": 2},
        {"item": "B", "period": 2, "quantity": 3},
        {"item": "S", "period": 2, "quantity": 3},
    ]
    levels = unbuild.levels(problem, unbuild.Plan.from_tables(orders=orders))
    units = {(level.product, level.depth): level.units for level in levels}
    assert units == {("A", 0): 1, ("A", 2): 2, ("B", 1): 2, ("B", 2): 1}


@pytest.mark.parametrize("example", ["laptops", "battery-packs"])
def test_levels_account_for_every_unit_opened(example):
    problem = unbuild.read(EXAMPLES / example)
    result = unbuild.solve(problem, time_limit=1)
    levels = unbuild.levels(problem, result.plan)
    products = {level.product for level in levels}
    for product in products:
        product_levels = [level for level in levels if level.product == product]
        units_opened = sum(level.units for level in product_levels if level.depth > 0)
        assert units_opened == opened(result)[product]
