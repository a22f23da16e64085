"""Each rule of the model alone, with its value worked out by hand."""

import highspy
import pytest
from problems import EXAMPLES, opened, random_tables, small
from reference import plain_optimum

import unbuild

HELD = {"holding_cost": 1}
BENCH = [{"item": "A", "resource": "R", "setup_time": 2, "unit_time": 1}]
CASES = {
    "opening stock": (small("A>B:1", {"B": [5]}, items={"B": {"stock": 3}}), 2),
    "safety stock": (small("A>B:1", {"B": [5]}, items={"B": {"safety_stock": 2} | HELD}), 7 + 2),
    "storage limit": (small("A>B:1", {"B": [5, 5]}, items={"A": {"setup_cost": 20}, "B": {"max_stock": 4}}), 40 + 10),
    "returns of a part": (small("A>B:1", {"B": [5]}, {"A": [9], "B": [2]}), 3),
    "cost by period": (
        small("A>B:1", {"B": [0, 5]}, items={"B": HELD}, costs=[{"item": "A", "period": 2, "operation_cost": 9}]),
        5 + 5,
    ),
    "recovery": (small("A>B:1@0.7", {"B": [21]}), 30),
    "fractional stock": (small("A>B:1@0.7", {"B": [1]}, items={"B": HELD}), 2 + 0.4),
    "lead time": (small("A>B:1", {"B": [0, 5]}, {"A": [5, 0]}, {"A": {"lead_time": 1} | HELD, "B": HELD}), 5),
    "least lot": (small("A>B:1", {"B": [2]}, items={"A": {"min_lot": 6}, "B": HELD}), 6 + 4),
    "greatest lot": (small("A>B:1", {"B": [0, 5]}, items={"A": {"max_lot": 3}, "B": HELD}), 5 + 2),
    "capacity": (
        small("A>B:1", {"B": [0, 5]}, items={"B": HELD}, routing=BENCH, capacity=[{"resource": "R", "available": 6}]),
        5 + 1,
    ),
    "capacity by period": (
        small(
            "A>B:1",
            {"B": [0, 5]},
            items={"B": HELD},
            routing=BENCH,
            capacity=[{"resource": "R", "available": 0, "period": 2}, {"resource": "R", "available": 9}],
        ),
        5 + 5,
    ),
    "overtime": (
        small(
            "A>B:1",
            {"B": [5]},
            routing=BENCH,
            capacity=[{"resource": "R", "available": 4, "overtime": 9, "overtime_cost": 2}],
        ),
        5 + 3 * 2,
    ),
    "buying new": (small("A>B:1", {"B": [5]}, {"A": [3]}, {"B": {"purchase_cost": 10}}), 3 + 20),
    "buying cores": (small("A>B:2", {"B": [6]}, {"A": [1]}, {"A": {"purchase_cost": 4}}), 3 + 8),
    "a price for products on order": (small("A>B:1", {"B": [5]}, items={"A": {"purchase_cost": 2}}), 5 + 10),
    "disposal": (small("A>B:1 A>C:2", {"B": [5]}, items={"C": {"holding_cost": 3, "disposal_cost": 1}}), 5 + 10),
    "scrap revenue": (small("A>B:1 A>C:2", {"B": [1]}, {"A": [5]}, {"C": {"disposal_cost": -3}}), 5 - 30),
    "lost sales": (small("A>B:1", {"B": [5]}, {"A": [3]}, {"B": {"shortage_cost": 7}}), 3 + 14),
    "backlog": (small("A>B:1", {"B": [5, 0, 0]}, {"A": [3, 0, 2]}, {"B": {"backlog_cost": 4}}), 5 + 2 * 2 * 4),
    "only demand waits": (
        small(
            "A>S:1 S>P:1",
            {"P": [1, 0], "S": [0, 0]},
            {"A": [0, 1]},
            {"S": {"backlog_cost": 0}, "P": {"shortage_cost": 50}},
        ),
        50,
    ),
    "two operations at once": (
        small(
            "A>B:2 A/cut>B:1",
            {"B": [7]},
            items={"A": {"max_lot": 2}},
            operations=[{"item": "A", "operation": "cut", "setup_cost": 10}],
        ),
        10,
    ),
}


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("case", CASES)
def test_feature(case, method):
    problem, cost = CASES[case]
    result = unbuild.solve(problem, method)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert sum(result.costs.values()) == pytest.approx(cost)


def exported_optimum(problem, path):
    unbuild.write(problem, path)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.run()
    return solver.getObjectiveValue()


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("case", CASES)
def test_the_exported_model_has_the_same_optimum(case, ending, tmp_path):
    assert exported_optimum(CASES[case][0], tmp_path / f"model.{ending}") == pytest.approx(CASES[case][1])


@pytest.mark.parametrize("seed", [1, 3, 4, 6])
def test_the_exported_model_of_a_mix(seed, tmp_path):
    tables = random_tables(seed, items=6, periods=3)
    for row in tables["items"]:
        row |= {"shortage_cost": 30, "disposal_cost": 1, "safety_stock": 0}
    assert exported_optimum(unbuild.Problem.from_tables(**tables), tmp_path / "m.mps") == pytest.approx(
        plain_optimum(tables)
    )


def test_levels_differ_between_units_of_one_product():
    problem = small("A>S:1 S>P:2", {"S": [3], "P": [4]})
    result = unbuild.solve(problem)
    found = [
        (level.product, level.depth, level.units, level.opened, level.whole)
        for level in unbuild.levels(problem, result.plan)
    ]
    assert opened(result) == {"A": 5, "S": 2}
    assert found == [("A", 1, 3, (), ("S",)), ("A", 2, 2, ("S",), ())]


def test_levels_trace_a_shared_subassembly_first_in_first_out():
    problem = small("A>S:1 B>S:1 S>P:1", {"S": [0, 0, 2], "P": [0, 3, 0]}, {"A": [3], "B": [0, 3]})
    orders = [{"item": i, "period": t, "quantity": n} for i, t, n in (("A", 1, 2), ("B", 2, 3), ("S", 2, 3))]
    found = {
        (level.product, level.depth): level.units
        for level in unbuild.levels(problem, unbuild.Plan.from_tables(orders=orders))
    }
    assert found == {("A", 0): 1, ("A", 2): 2, ("B", 1): 2, ("B", 2): 1}


@pytest.mark.parametrize("example", ["laptops", "battery-packs"])
def test_levels_account_for_every_unit_opened(example):
    problem = unbuild.read(EXAMPLES / example)
    result = unbuild.solve(problem, time_limit=1)
    levels = unbuild.levels(problem, result.plan)
    for product in {level.product for level in levels}:
        assert (
            sum(level.units for level in levels if level.product == product and level.depth) == opened(result)[product]
        )
