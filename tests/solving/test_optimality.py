"""Tests `auto` and `exact` against answers that share nothing with them, and for properties that any optimum has."""

import copy
import math
import random

import pytest
from agreement import agrees
from exhaustive import exhaustive_optimum
from problems import opened, random_tables, small
from reference import plain_optimum

import unbuild

METHODS = ("auto", "exact")


def solve_tables(tables, method="auto", time_limit=120):
    """Make a problem of the tables, and solve it."""
    problem = unbuild.Problem.from_tables(**tables)
    return unbuild.solve(problem, method, time_limit=time_limit)


def optimum(tables):
    """Return the proven optimum, which is infinity if the problem is infeasible and minus infinity if unbounded."""
    result = solve_tables(tables)
    if result.status == "infeasible":
        return math.inf
    if result.status == "unbounded":
        return -math.inf
    assert result.status == "optimal"
    return result.cost


def exhaustive_lot_limit(plan):
    """Choose lots for the exhaustive search that go past the plan's largest order, so that it must find the same cost.

    The limit is from 5 to 14, which keeps the search quick.
    """
    limit = 5
    if plan is not None:
        for order in plan.orders:
            limit = max(limit, order.quantity + 1)
    return min(limit, 14)


@pytest.mark.parametrize("features", [False, True])
@pytest.mark.parametrize("seed", range(50))
def test_against_exhaustive_search(seed, features):
    tables = random_tables(seed, items=4, periods=2, size=2, features=features, gains=(1, 2, 0.5), most_ops=2)
    for method in METHODS:
        result = solve_tables(tables, method)
        if result.status == "unbounded":
            assert plain_optimum(tables) is None
            continue
        assert result.status in ("optimal", "infeasible")
        cost = math.inf if result.cost is None else result.cost
        expected = exhaustive_optimum(tables, most=exhaustive_lot_limit(result.plan))
        assert cost == pytest.approx(expected)


@pytest.mark.parametrize("features", [False, True])
@pytest.mark.parametrize("seed", range(60))
def test_against_the_plain_model(seed, features):
    tables = random_tables(seed, items=8, periods=4, features=features)
    expected = plain_optimum(tables)
    for method in METHODS:
        agrees(tables, method, expected)


def wagner_whitin(demand, setup_cost):
    """Return the least cost of setups and holding by Wagner and Whitin's recursion, at a holding cost of 1."""
    best = [0]  # best[n] is the least cost of the first n periods.
    for end in range(1, len(demand) + 1):
        costs = []
        for last_setup in range(end):
            holding = sum((t - last_setup) * demand[t] for t in range(last_setup, end))
            costs.append(best[last_setup] + setup_cost + holding)
        best.append(min(costs))
    return best[-1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("part_terms", [{}, {"disposal_cost": 7}])
@pytest.mark.parametrize("seed", range(12))
def test_millions_beside_single_units(seed, part_terms, method):
    """A setup must not slip through on the solver's tolerance."""
    rng = random.Random(seed)
    demand = [rng.choice([1, 2, 3_000_000, 40_000_001]) for _ in range(6)]
    setup_cost = rng.choice([3, 50, 10**6])
    items = {
        "A": {"setup_cost": setup_cost},
        "B": {"holding_cost": 1} | part_terms,
    }
    problem = small("A>B:1", {"B": demand}, items=items)
    result = unbuild.solve(problem, method, time_limit=60)
    assert result.status == "optimal"
    assert result.cost == wagner_whitin(demand, setup_cost) + sum(demand)


@pytest.mark.parametrize("method", METHODS)
def test_an_assembly_that_is_dearer_to_hold_is_opened_without_demand(method):
    items = {"S": {"holding_cost": 10}, "P": {"holding_cost": 1}}
    problem = small("A>B:1 A>S:5 S>P:1", {"B": [4]}, items=items)
    result = unbuild.solve(problem, method)
    assert opened(result) == {"A": 4, "S": 20}
    assert result.cost == 4 + 20 + 20


@pytest.mark.parametrize("method", METHODS)
def test_opening_more_than_is_needed_can_clear_a_costly_fraction(method):
    problem = small("A>B:1 A>S:0.7 S>P:1", {"B": [1]}, items={"S": {"holding_cost": 1000}})
    result = unbuild.solve(problem, method)
    assert opened(result) == {"A": 10, "S": 7}
    assert result.cost == 17
    assert result.status == "optimal"


def all_rows(tables):
    """Yield the rows of all the tables."""
    for name, table in tables.items():
        if name != "periods":
            yield from table


def with_another_option(tables, rng):
    """Return a copy in which one of the last two items may be scrapped, lost or delayed, if it could not be before."""
    tables = copy.deepcopy(tables)
    row = rng.choice(tables["items"][-2:])
    column = rng.choice(["disposal_cost", "shortage_cost", "backlog_cost"])
    row.setdefault(column, 2)
    return tables


def with_scaled_costs(tables, factor):
    """Return a copy in which every cost is multiplied by the factor."""
    tables = copy.deepcopy(tables)
    for row in all_rows(tables):
        for column in row:
            if column.endswith("_cost"):
                row[column] *= factor
    return tables


def with_new_codes_and_order(tables, rng):
    """Return a copy in which the items have random codes, and the rows of each table are shuffled."""
    tables = copy.deepcopy(tables)
    new_codes = {row["item"]: f"x{rng.random()}" for row in tables["items"]}
    for row in all_rows(tables):
        for column, value in row.items():
            row[column] = new_codes.get(value, value)
    for name, table in tables.items():
        if name != "periods":
            tables[name] = rng.sample(table, len(table))
    return tables


@pytest.mark.parametrize("seed", range(100, 125))
def test_properties_of_the_optimum(seed):
    """Another option never raises the optimum, which scales with the costs and depends on neither codes nor order."""
    tables = random_tables(seed, items=7, periods=3)
    rng = random.Random(seed)
    base = optimum(tables)

    assert optimum(with_another_option(tables, rng)) <= base + 1e-6

    for factor in (1e-4, 1e3):
        scaled = with_scaled_costs(tables, factor)
        assert optimum(scaled) == pytest.approx(base * factor, rel=1e-7, abs=1e-9)

    renamed = with_new_codes_and_order(tables, rng)
    assert optimum(renamed) == pytest.approx(base)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unused_terms", [{}, {"purchase_cost": 1000}, {"max_stock": 1e9}])
def test_bulk_demand_beside_a_tiny_one(method, unused_terms):
    """HiGHS's MIP solver cuts this optimum off. It opens 166,675 units of P at once, and opens S in both periods."""
    problem = small(
        "P>W:1 P>S:1 S>A:3",
        {"A": [0, 500_020, 3]},
        returns={"P": [8, 2_700_057, 2_400_019]},
        items={
            "P": {"setup_cost": 10},
            "S": {"holding_cost": 1, "setup_cost": 3},
            "A": {"holding_cost": 12},
            "W": {"holding_cost": 1} | unused_terms,
        },
    )
    result = unbuild.solve(problem, method, time_limit=60)
    assert result.status == "optimal"
    assert result.cost == 10 + 2 * 3 + 4 * 166_675 + 1 + 12 * (2 + 2)


@pytest.mark.parametrize("seed", range(15))
def test_bulk_and_tiny_demands_in_both_formulations(seed):
    """A storage limit that never binds sends a problem to the other formulation, which must agree."""
    rng = random.Random(seed)
    tables = random_tables(seed, items=4, periods=4, features=False)
    tables.pop("returns", None)
    for row in tables["demand"]:
        row["quantity"] *= rng.choice([1, 100_003, 9_000_007])
    unlimited = solve_tables(tables, time_limit=3)

    for row in tables["items"]:
        row["max_stock"] = 1e11
    limited = solve_tables(tables, time_limit=3)

    best_bound = max(unlimited.bound, limited.bound)
    best_cost = min(unlimited.cost, limited.cost)
    assert best_bound <= best_cost + 0.01
