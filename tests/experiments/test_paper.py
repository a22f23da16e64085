"""The paper's worked example, its heuristic and its experiment, and published optima."""

import csv
import math

import pytest
from problems import opened, random_tables, shared, small

import unbuild
from unbuild.experiments import paper


def worked_example():
    """Make the paper's example, in which products 1 and 2 give the parts 3 and 4."""
    problem = small(
        "1>3:10 1>4:4 2>4:10",
        demand={"3": [13, 4, 7], "4": [3, 10, 9]},
        returns={"1": [5, 5, 5], "2": [5, 5, 5]},
    )
    tables = problem.to_tables()
    tables["items"] = [
        {"item": "1", "setup_cost": 20, "operation_cost": 2, "holding_cost": 1},
        {"item": "2", "setup_cost": 20, "operation_cost": 2, "holding_cost": 1},
        {"item": "3", "holding_cost": 5},
        {"item": "4", "holding_cost": 5},
    ]
    return unbuild.Problem.from_tables(**tables)


def by_period(records, item):
    """Sum an item's quantities for each of the example's three periods."""
    totals = [0, 0, 0]
    for record in records:
        if record.item == item:
            totals[record.period - 1] += record.quantity
    return totals


@pytest.mark.parametrize(
    ("method", "orders", "stock"),
    [
        ("greedy", [[2, 0, 1], [1, 0, 1]], [[3, 8, 12], [4, 9, 13], [7, 3, 6], [15, 5, 10]]),
        ("two-phase", [[2, 0, 1], [0, 1, 0]], [[3, 8, 12], [5, 9, 14], [7, 3, 6], [5, 5, 0]]),
    ],
)
def test_worked_example(method, orders, stock):
    result = unbuild.solve(worked_example(), method)
    assert [by_period(result.plan.orders, item) for item in ("1", "2")] == orders
    assert [by_period(result.stock, item) for item in ("1", "2", "3", "4")] == stock
    assert result.status == "feasible"
    assert result.bound is None
    assert result.gap is None


def four_period_lot_sizing():
    items = {"P": {"setup_cost": 500, "operation_cost": 0}, "C": {"holding_cost": 2}}
    return small("P>C:1", {"C": [90, 120, 80, 70]}, items=items)


def wagner_whitin():
    demand = [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56]
    setups = [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114]
    costs = [{"item": "P", "period": t, "setup_cost": cost} for t, cost in enumerate(setups, 1)]
    items = {"P": {"operation_cost": 0}, "C": {"holding_cost": 1}}
    return small("P>C:1", {"C": demand}, items=items, costs=costs)


def eight_period_lot_sizing():
    demand = [400, 400, 800, 800, 1200, 1200, 1200, 1200]
    items = {"P": {"setup_cost": 5000, "operation_cost": 100}, "C": {"holding_cost": 5, "stock": 200}}
    return small("P>C:1", {"C": demand}, items=items)


def set_covering_41():
    return unbuild.read(shared("published/scp41.json"))


def set_covering_61():
    return unbuild.read(shared("published/scp61.json"))


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(
    ("make_problem", "optimum"),
    [
        (four_period_lot_sizing, 1380),
        (wagner_whitin, 864),
        (eight_period_lot_sizing, 736000),
        (set_covering_41, 429),
        (set_covering_61, 138),
    ],
)
def test_published_optima(make_problem, optimum, method):
    result = unbuild.solve(make_problem(), method, time_limit=120)
    assert result.status == "optimal"
    assert result.cost == optimum
    assert result.bound == optimum
    assert result.gap == 0


@pytest.mark.parametrize("seed", range(60))
def test_each_method_is_no_dearer_than_the_one_before(seed):
    tables = random_tables(seed, items=9, periods=4, features=False)
    problem = unbuild.Problem.from_tables(**tables)
    costs = []
    for method in ("greedy", "two-phase", "auto"):
        result = unbuild.solve(problem, method, time_limit=60)
        if result.plan is None:
            costs.append(math.inf)
        else:
            costs.append(result.cost)
            assert unbuild.evaluate(problem, result.plan).feasible
    assert costs == sorted(costs, reverse=True)


def test_the_heuristic_turns_to_the_next_parent_when_returns_run_out():
    problem = small("A>S:1 S>C:5 B>C:1", demand={"C": [8]}, returns={"A": [1], "B": [9]})
    assert opened(unbuild.solve(problem, "greedy")) == {"A": 1, "S": 1, "B": 3}


def test_the_heuristic_proves_nothing_when_it_fails():
    problem = small("A>B:1", demand={"B": [3]}, returns={"A": [1]})
    result = unbuild.solve(problem, "two-phase")
    assert result.status == "no_plan"
    assert result.plan is None
    assert result.cost is None


def test_the_heuristic_names_what_it_cannot_honour():
    problem = small("A>B:1", {"B": [0, 3]}, items={"A": {"lead_time": 1}, "B": {"disposal_cost": 1}})
    with pytest.raises(unbuild.InputError, match="cannot honour lead times and disposal; use method auto"):
        unbuild.solve(problem, "greedy")


@pytest.mark.parametrize("kind", ["paper", "batching", "plant"])
def test_generated_problems_repeat(kind):
    problem = unbuild.generate(kind, seed=3)
    assert problem == unbuild.generate(kind, seed=3)
    assert problem != unbuild.generate(kind, seed=4)


def test_the_generator_keeps_to_its_parameters():
    problem = unbuild.generate(products=4, items=40, periods=5, common=0.05, yields=(2, 3))
    tables = problem.to_tables()
    children = [link["child"] for link in tables["bom"]]
    assert len(tables["items"]) == 40
    assert tables["periods"] == 5
    assert len(set(children)) == 36
    assert len(children) == 38
    assert {link["yield"] for link in tables["bom"]} == {2, 3}


def test_the_generator_refuses_a_negative_number_of_items():
    with pytest.raises(unbuild.InputError, match="items must be a whole number from 2 to"):
        unbuild.generate(items=-4)


def test_the_study_has_810_problems_with_different_seeds():
    cases = paper.cases()
    assert len(cases) == 810
    assert len({case["seed"] for case in cases}) == 810


def test_the_study_gives_its_table_rows_and_figure(cli, tmp_path):
    folder = tmp_path / "study"
    outcome = cli("bench", "paper", "--repeats", 1, "-o", folder)

    assert "81 of 81 optima proved" in outcome.out
    lines = (folder / "problems.csv").read_text().splitlines()
    for row in csv.DictReader(lines):
        assert 0 <= float(row["phase_2_percent"]) <= float(row["phase_1_percent"])
    assert "Mean deviation" in (folder / "figure.html").read_text(encoding="utf-8")
