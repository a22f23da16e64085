"""`auto` and `exact` against answers that share nothing with them, and properties that any optimum has."""

import copy
import math
import random

import pytest
from agreement import agrees
from problems import opened, random_tables, small
from reference import exhaustive_optimum, plain_optimum

import unbuild

METHODS = ("auto", "exact")


def optimum(tables):
    result = unbuild.solve(unbuild.Problem.from_tables(**tables), time_limit=120)
    return {"optimal": result.cost, "infeasible": math.inf, "unbounded": -math.inf}[result.status]


@pytest.mark.parametrize("features", [False, True])
@pytest.mark.parametrize("seed", range(50))
def test_against_exhaustive_search(seed, features):
    tables = random_tables(seed, items=4, periods=2, size=2, features=features, gains=(1, 2, 0.5), most_ops=2)
    for method in METHODS:
        result = unbuild.solve(unbuild.Problem.from_tables(**tables), method, time_limit=120)
        if result.status == "unbounded":
            assert plain_optimum(tables) is None
            continue
        # The search goes past the largest order of the plan, so it must find the same cost.
        most = max([5, *(order.quantity + 1 for order in (result.plan or unbuild.Plan()).orders)])
        assert result.status in ("optimal", "infeasible")
        assert (math.inf if result.cost is None else result.cost) == pytest.approx(
            exhaustive_optimum(tables, min(most, 14))
        )


@pytest.mark.parametrize("features", [False, True])
@pytest.mark.parametrize("seed", range(60))
def test_against_the_plain_model(seed, features):
    tables = random_tables(seed, items=8, periods=4, features=features)
    expected = plain_optimum(tables)
    for method in METHODS:
        agrees(tables, method, expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("option", [{}, {"disposal_cost": 7}])
@pytest.mark.parametrize("seed", range(12))
def test_millions_beside_single_units(seed, option, method):
    """A setup must not slip through on the solver's tolerance. The answer is Wagner and Whitin's recursion."""
    rng = random.Random(seed)
    demand, setup = [rng.choice([1, 2, 3_000_000, 40_000_001]) for _ in range(6)], rng.choice([3, 50, 10**6])
    best = [0]
    for end in range(1, 7):
        best.append(min(best[k] + setup + sum((t - k) * demand[t] for t in range(k, end)) for k in range(end)))
    problem = small("A>B:1", {"B": demand}, items={"A": {"setup_cost": setup}, "B": {"holding_cost": 1} | option})
    result = unbuild.solve(problem, method, time_limit=60)
    assert (result.status, result.cost) == ("optimal", best[-1] + sum(demand))


@pytest.mark.parametrize("method", METHODS)
def test_a_whole_that_is_dearer_to_hold_is_opened_without_demand(method):
    problem = small("A>B:1 A>S:5 S>P:1", {"B": [4]}, items={"S": {"holding_cost": 10}, "P": {"holding_cost": 1}})
    result = unbuild.solve(problem, method)
    assert (opened(result), result.cost) == ({"A": 4, "S": 20}, 4 + 20 + 20)


@pytest.mark.parametrize("method", METHODS)
def test_opening_more_than_is_needed_can_clear_a_costly_fraction(method):
    problem = small("A>B:1 A>S:0.7 S>P:1", {"B": [1]}, items={"S": {"holding_cost": 1000}})
    result = unbuild.solve(problem, method)
    assert (opened(result), result.cost, result.status) == ({"A": 10, "S": 7}, 17, "optimal")


@pytest.mark.parametrize("seed", range(100, 125))
def test_properties_of_the_optimum(seed):
    tables, rng = random_tables(seed, items=7, periods=3), random.Random(seed)
    base = optimum(tables)

    richer = copy.deepcopy(tables)
    rng.choice(richer["items"][-2:]).setdefault(rng.choice(["disposal_cost", "shortage_cost", "backlog_cost"]), 2)
    assert optimum(richer) <= base + 1e-6

    for factor in (1e-4, 1e3):
        scaled = {
            n: [{c: v * factor if c.endswith("_cost") else v for c, v in r.items()} for r in t] if n != "periods" else t
            for n, t in tables.items()
        }
        assert optimum(scaled) == pytest.approx(base * factor, rel=1e-7, abs=1e-9)

    names = {row["item"]: f"x{rng.random()}" for row in tables["items"]}
    renamed = {
        n: [{c: names.get(v, v) for c, v in r.items()} for r in rng.sample(t, len(t))] if n != "periods" else t
        for n, t in tables.items()
    }
    assert optimum(renamed) == pytest.approx(base)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unused", [{}, {"purchase_cost": 1000}, {"max_stock": 1e9}])
def test_bulk_demand_beside_a_tiny_one(method, unused):
    """HiGHS's MIP solver cuts this optimum off. Open P once, 166,675 units, and S in both periods."""
    items = {"P": {"setup_cost": 10}, "S": {"holding_cost": 1, "setup_cost": 3}, "A": {"holding_cost": 12}}
    items["W"] = {"holding_cost": 1} | unused
    problem = small("P>W:1 P>S:1 S>A:3", {"A": [0, 500_020, 3]}, {"P": [8, 2_700_057, 2_400_019]}, items)
    result = unbuild.solve(problem, method, time_limit=60)
    assert (result.status, result.cost) == ("optimal", 10 + 2 * 3 + 4 * 166_675 + 1 + 12 * (2 + 2))


@pytest.mark.parametrize("seed", range(15))
def test_bulk_and_tiny_demands_in_both_formulations(seed):
    """A storage limit that never binds sends a problem to the other formulation, which must agree."""
    tables, rng = random_tables(seed, items=4, periods=4, features=False), random.Random(seed)
    tables.pop("returns", None)
    for row in tables["demand"]:
        row["quantity"] *= rng.choice([1, 100_003, 9_000_007])
    limited = tables | {"items": [row | {"max_stock": 1e11} for row in tables["items"]]}
    one, other = (unbuild.solve(unbuild.Problem.from_tables(**t), time_limit=3) for t in (tables, limited))
    assert max(one.bound, other.bound) <= min(one.cost, other.cost) + 0.01
