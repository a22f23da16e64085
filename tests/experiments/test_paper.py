"""The paper's worked example, its heuristic and its experiment, and published optima."""

import csv
import math

import pytest
from problems import opened, random_tables, shared, small

import unbuild
from unbuild.experiments import paper


def worked_example():
    product = {"setup_cost": 20, "operation_cost": 2, "holding_cost": 1}
    items = {"1": product, "2": product, "3": {"holding_cost": 5}, "4": {"holding_cost": 5}}
    links = [{"parent": p, "child": c, "yield": n} for p, c, n in (("1", "3", 10), ("1", "4", 4), ("2", "4", 10))]
    tables = small("1>3:1 2>4:1", {"3": [13, 4, 7], "4": [3, 10, 9]}, {"1": [5] * 3, "2": [5] * 3}).to_tables()
    return unbuild.Problem.from_tables(
        **tables | {"items": [{"item": i} | row for i, row in items.items()], "bom": links}
    )


def by_period(records, item):
    return [sum(r.quantity for r in records if (r.item, r.period) == (item, t)) for t in (1, 2, 3)]


@pytest.mark.parametrize(
    ("method", "orders", "stock"),
    [
        ("greedy", [[2, 0, 1], [1, 0, 1]], [[3, 8, 12], [4, 9, 13], [7, 3, 6], [15, 5, 10]]),
        ("two-phase", [[2, 0, 1], [0, 1, 0]], [[3, 8, 12], [5, 9, 14], [7, 3, 6], [5, 5, 0]]),
    ],
)
def test_worked_example(method, orders, stock):
    result = unbuild.solve(worked_example(), method)
    assert [by_period(result.plan.orders, item) for item in "12"] == orders
    assert [by_period(result.stock, item) for item in "1234"] == stock
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)


def wagner_whitin():
    setups = [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114]
    costs = [{"item": "P", "period": t, "setup_cost": cost} for t, cost in enumerate(setups, 1)]
    items = {"P": {"operation_cost": 0}, "C": {"holding_cost": 1}}
    return small("P>C:1", {"C": [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56]}, items=items, costs=costs)


def lot_sizing(demand, product, part):
    return small("P>C:1", {"C": demand}, items={"P": product, "C": part})


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (lambda: lot_sizing([90, 120, 80, 70], {"setup_cost": 500, "operation_cost": 0}, {"holding_cost": 2}), 1380),
        (wagner_whitin, 864),
        (
            lambda: lot_sizing(
                [400, 400, 800, 800] + [1200] * 4,
                {"setup_cost": 5000, "operation_cost": 100},
                {"holding_cost": 5, "stock": 200},
            ),
            736000,
        ),
        (lambda: unbuild.read(shared("published/scp41.json")), 429),
        (lambda: unbuild.read(shared("published/scp61.json")), 138),
    ],
)
def test_published_optima(problem, optimum, method):
    result = unbuild.solve(problem(), method, time_limit=120)
    assert (result.status, result.cost, result.bound, result.gap) == ("optimal", optimum, optimum, 0)


@pytest.mark.parametrize("seed", range(60))
def test_each_method_is_no_dearer_than_the_one_before(seed):
    problem = unbuild.Problem.from_tables(**random_tables(seed, items=9, periods=4, features=False))
    results = [unbuild.solve(problem, method, time_limit=60) for method in ("greedy", "two-phase", "auto")]
    costs = [math.inf if result.plan is None else result.cost for result in results]
    assert costs == sorted(costs, reverse=True)
    assert all(unbuild.evaluate(problem, result.plan).feasible for result in results if result.plan)


def test_the_heuristic_turns_to_the_next_parent_when_returns_run_out():
    problem = small("A>S:1 S>C:5 B>C:1", {"C": [8]}, {"A": [1], "B": [9]})
    assert opened(unbuild.solve(problem, "greedy")) == {"A": 1, "S": 1, "B": 3}


def test_the_heuristic_proves_nothing_when_it_fails():
    result = unbuild.solve(small("A>B:1", {"B": [3]}, {"A": [1]}), "two-phase")
    assert (result.status, result.plan, result.cost) == ("no_plan", None, None)


def test_the_heuristic_names_what_it_cannot_honour():
    problem = small("A>B:1", {"B": [0, 3]}, items={"A": {"lead_time": 1}, "B": {"disposal_cost": 1}})
    with pytest.raises(unbuild.InputError, match="cannot honour lead times and disposal; use method auto"):
        unbuild.solve(problem, "greedy")


@pytest.mark.parametrize("kind", ["paper", "batching", "plant"])
def test_generated_problems_repeat(kind):
    assert unbuild.generate(kind, seed=3) == unbuild.generate(kind, seed=3) != unbuild.generate(kind, seed=4)


def test_the_generator_keeps_to_its_parameters():
    tables = unbuild.generate(products=4, items=40, periods=5, common=0.05, yields=(2, 3)).to_tables()
    children = [link["child"] for link in tables["bom"]]
    assert (len(tables["items"]), tables["periods"], len(set(children)), len(children)) == (40, 5, 36, 38)
    assert {link["yield"] for link in tables["bom"]} == {2, 3}
    assert len(paper.cases()) == len({case["seed"] for case in paper.cases()}) == 810


def test_the_study_gives_its_table_rows_and_figure(cli, tmp_path):
    outcome = cli("bench", "paper", "--repeats", 1, "-o", tmp_path / "study")
    rows = list(csv.DictReader((tmp_path / "study" / "problems.csv").read_text().splitlines()))
    assert "81 of 81 optima proved" in outcome.out
    assert all(0 <= float(row["phase_2_percent"]) <= float(row["phase_1_percent"]) for row in rows)
    assert "Mean deviation" in (tmp_path / "study" / "figure.html").read_text(encoding="utf-8")
