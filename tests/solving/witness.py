"""Check every way of getting a bound against true optima, on problems whose figures are of very different sizes.

To check many more problems than the tests do, run: python tests/solving/witness.py [FIRST] [COUNT]
"""

import math
import random
import sys
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import NamedTuple

sys.path.append(str(Path(__file__).parents[1]))

import numpy as np
from problems import random_loop, random_tables
from reference import plain_optimum

import unbuild
from unbuild.model.problem import arrays_of
from unbuild.solving.bounds import relaxation
from unbuild.solving.bounds.blocks import branch_in_blocks
from unbuild.solving.bounds.branch_and_bound import grow_whole_tree
from unbuild.solving.bounds.subproblem import Subproblem
from unbuild.solving.bounds.thread_pool import ThreadPool
from unbuild.solving.diagnosis.profit import endless_profit
from unbuild.solving.fixed_orders import FixedOrders
from unbuild.solving.network.network import Network
from unbuild.solving.runtime.task import Task

COSTS_PER_UNIT = ("holding_cost", "purchase_cost", "disposal_cost", "shortage_cost", "backlog_cost", "end_value")
COSTS = (*COSTS_PER_UNIT, "setup_cost", "operation_cost", "overtime_cost", "price", "order_cost", "cost")
QUANTITIES = ("stock", "safety_stock", "max_stock", "quantity", "yield")
TIMES = ("available", "overtime", "setup_time", "unit_time")

BATCHES = 20
"""How many batches of nodes each tree may solve."""

AGGREGATION_TIME = 0.1
"""The deterministic time for aggregation cuts, which is enough for several rounds."""


class ScaledCase(NamedTuple):
    """A problem whose figures are in unusual units, with its true optimum."""

    problem: unbuild.Problem
    optimum: float | None
    """The least cost. It is infinite if there is no plan, and None if the cost can fall without end."""
    cost_factor: float
    """What the change of currency has multiplied all costs by."""


class Witness(Subproblem):
    """A subproblem that never keeps a plan, since a plan in hand would hide a wrong bound."""

    def offer_plan(self, plan):
        """Ignore the plan."""


def new_task():
    """Make a task that has two minutes and reports to nobody."""
    return Task(0, 120, lambda event: None)


def network_of(problem):
    """Make the network on which the solver works."""
    return Network.of(arrays_of(problem))


def is_finite(optimum):
    """Say whether the reference model found a least cost, which takes a problem that is feasible and bounded."""
    return optimum not in (None, math.inf)


def seeds_from(seed):
    """Give the seeds to try in turn until a problem suits. Different seeds below 1,000 share none of them."""
    return range(seed, 10**6, 1000)


def mixed_tables(seed):
    """Draw tables with all features and often a tight capacity, in which the size of the costs differs by item."""
    rng = random.Random(f"sizes {seed}")
    if seed % 2:
        tables = random_loop(seed, items=6, periods=5)
    else:
        tables = random_tables(seed, items=8, periods=6)

    sizes = {}
    for row in tables["items"]:
        exponent = rng.choice([-2, 0, 0, 0, 1, 2])
        sizes[row["item"]] = 10**exponent
    for name in ("items", "operations", "costs", "suppliers"):
        for row in tables.get(name, ()):
            scale_columns(row, dict.fromkeys(COSTS, sizes[row["item"]]))

    if tables["routing"] and rng.random() < 0.6:
        tables["capacity"] = [{"resource": "R", "available": rng.randint(12, 30)}]
    return tables


def scale_columns(row, factors):
    """Multiply each column that the row has by that column's factor, in place."""
    for column, factor in factors.items():
        if column in row:
            row[column] *= factor


def parts_with_a_free_unit(tables):
    """List the parts that come only from disassembly and go only to demand, so that any unit can measure them."""
    excluded = {row["parent"] for row in tables["bom"]}
    for row in tables["items"] + tables["costs"]:
        if "purchase_cost" in row:
            excluded.add(row["item"])
    for name in ("builds", "suppliers", "substitutes"):
        for row in tables.get(name, ()):
            excluded.update(row.get(column) for column in ("item", "component", "substitute"))

    children = {row["child"] for row in tables["bom"]}
    return sorted(children - excluded)


def column_factors(cost_factor, time_factor, quantity_factor):
    """Work out what each column is multiplied by when money, time and quantity change their units."""
    factors = dict.fromkeys(COSTS, cost_factor)
    factors |= dict.fromkeys(COSTS_PER_UNIT, cost_factor / quantity_factor)
    factors |= dict.fromkeys(QUANTITIES, quantity_factor)
    factors |= dict.fromkeys(TIMES, time_factor)
    factors["overtime_cost"] = cost_factor / time_factor
    return factors


def change_units(tables, seed):
    """Return the same problem in random units, and the factor by which its optimum changes.

    All costs are in another currency. The resources' time and the parts that cannot be bought are in other units.
    """
    rng = random.Random(f"units {seed}")
    cost_factor = 10.0 ** rng.choice([-4, 0, 0, 5])
    time_factor = 10.0 ** rng.choice([-2, 0, 4])
    quantity_factors = {}
    for part in parts_with_a_free_unit(tables):
        quantity_factors[part] = 10.0 ** rng.choice([-2, 0, 3, 5])

    scaled = dict(tables)
    for name in tables.keys() - {"periods"}:
        scaled[name] = [dict(row) for row in tables[name]]
        for row in scaled[name]:
            item = row.get("item") or row.get("child")
            quantity_factor = quantity_factors.get(item, 1)
            scale_columns(row, column_factors(cost_factor, time_factor, quantity_factor))
    return scaled, cost_factor


def scaled_case(seed):
    """Draw a problem, find its optimum with the reference model, and then change its units."""
    if seed % 5:
        tables = mixed_tables(seed)
    else:
        # Problems of the paper's kind have a formulation of their own, which shares the cuts.
        tables = random_tables(seed, items=8, periods=6, features=False)

    optimum = plain_optimum(tables)
    scaled_tables, cost_factor = change_units(tables, seed)
    if optimum is not None:
        optimum *= cost_factor
    problem = unbuild.Problem.from_tables(**scaled_tables)
    return ScaledCase(problem, optimum, cost_factor)


def aggregating_by_simplex(subproblem, task):
    """Solve the relaxation by the simplex method, and add some rounds of aggregation cuts."""
    relaxation.relax_by_simplex(subproblem, task)
    with task.for_at_most(AGGREGATION_TIME, by_clock=False):
        relaxation.aggregate_by_simplex(subproblem, task)


def aggregating_by_first_order(subproblem, task):
    """Solve the relaxation by the first-order method, and add some rounds of aggregation cuts."""
    relaxation.relax_by_first_order(subproblem, task)
    with task.for_at_most(AGGREGATION_TIME, by_clock=False):
        if subproblem.relaxation:
            relaxation.aggregate_by_first_order(subproblem, task)


def bound_after_branching(net, relaxed, branch, *arguments, **options):
    """Branch for some batches from a copy of the relaxed subproblem, and return the bound that is reached."""
    subproblem = Witness(net)
    subproblem.formulation = relaxed.formulation
    subproblem.model = relaxed.model
    subproblem.relaxation = relaxed.relaxation

    batches = branch(subproblem, ThreadPool(new_task()), *arguments, **options)
    for _ in islice(batches, BATCHES):
        pass
    return subproblem.bound


def branching_bounds(net, relaxed):
    """Return the bound that each way of branching reaches from the relaxed subproblem, by name."""
    bounds = {}
    for size in (1, 8, math.inf):
        bounds[f"blocks of {size}"] = bound_after_branching(net, relaxed, branch_in_blocks, size)
    bounds["tree"] = bound_after_branching(net, relaxed, grow_whole_tree)
    bounds["tree of setups"] = bound_after_branching(net, relaxed, grow_whole_tree, setups_alone=True)
    return bounds


def bounds_of(problem):
    """Return the bound that each method gives with no plan in hand, by the name of the method."""
    fixed = FixedOrders(problem)
    net = fixed.applied_to(network_of(problem))
    if fixed.violations or endless_profit(net):
        return {}

    relaxations = {
        "by_simplex": relaxation.relax_by_simplex,
        "aggregating_by_simplex": aggregating_by_simplex,
        "aggregating_by_first_order": aggregating_by_first_order,
    }
    bounds = {}
    for name, relax in relaxations.items():
        relaxed = Witness(net)
        if relaxed.reduction.cumulative and name != "by_simplex":
            continue
        relax(relaxed, new_task())
        bounds[name] = relaxed.bound

        if relaxed.relaxation is None or relaxed.reduction.cumulative or relaxed.bound == math.inf:
            continue
        for branching, bound in branching_bounds(net, relaxed).items():
            bounds[f"{branching} after {name}"] = bound
    return {name: bound + fixed.cost for name, bound in bounds.items()}


def bounds_above(bounds, limit):
    """Pick out the bounds that exceed the limit or are not a number."""
    return {name: bound for name, bound in bounds.items() if not bound <= limit}


def wrong_bounds(bounds, optimum, cost_factor):
    """Pick out the bounds that exceed the optimum by more than rounding can explain."""
    limit = optimum + 1e-7 * abs(optimum) + 1e-5 * cost_factor
    return bounds_above(bounds, limit)


def claimed_bound(result):
    """Return the bound that a result claims, which is infinite if it denies that there is an optimum."""
    if result.status in ("infeasible", "unbounded"):
        return math.inf
    return result.bound or -math.inf


def check_many(first_seed=0, count=2000):
    """Check `count` problems that have an optimum, print what is found, and say whether all bounds held."""
    tally = Counter()
    for seed in range(first_seed, 10**9):
        if tally["with an optimum"] == count:
            break
        case = scaled_case(seed)
        if not is_finite(case.optimum):
            tally["without"] += 1
            continue

        with np.errstate(all="ignore"):
            bounds = bounds_of(case.problem)
        result = unbuild.solve(case.problem, time_limit=0.3)
        bounds["solve"] = claimed_bound(result)
        tally["with an optimum"] += 1
        tally[result.status] += 1

        wrong = wrong_bounds(bounds, case.optimum, case.cost_factor)
        if wrong:
            tally["WRONG"] += 1
            print(f"seed {seed}: the optimum is {case.optimum}, but {wrong}", flush=True)
    print(dict(tally))
    return "WRONG" not in tally


if __name__ == "__main__":
    numbers = [int(argument) for argument in sys.argv[1:]]
    if not check_many(*numbers):
        sys.exit(1)
