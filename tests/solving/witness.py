"""Every way of getting a bound, on problems whose figures are of very different sizes, against their true optima.

For many more than the tests take: python tests/solving/witness.py [FIRST] [COUNT]
"""

import math
import random
import sys
from collections import Counter
from itertools import islice
from pathlib import Path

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

_PER_UNIT = ("holding_cost", "purchase_cost", "disposal_cost", "shortage_cost", "backlog_cost", "end_value")
_COSTS = (*_PER_UNIT, "setup_cost", "operation_cost", "overtime_cost", "price", "order_cost", "cost")
_STOCKS = ("stock", "safety_stock", "max_stock")
BATCHES = 20  # of each tree
AGGREGATION_TICKS = 0.1  # several rounds


def task():
    return Task(0, 120, lambda event: None)


class Witness(Subproblem):
    """A subproblem with no plan in hand, which would otherwise hide a wrong bound."""

    def offer_plan(self, plan):
        pass


def mixed(seed):
    """Tables with all features and a tight bench, in which each item's costs have a size of their own."""
    rng = random.Random(f"sizes {seed}")
    tables = random_loop(seed, items=6, periods=5) if seed % 2 else random_tables(seed, items=8, periods=6)
    sizes = {row["item"]: 10 ** rng.choice([-2, 0, 0, 0, 1, 2]) for row in tables["items"]}
    for name in ("items", "operations", "costs", "suppliers"):
        for row in tables.get(name, ()):
            row.update({column: row[column] * sizes[row["item"]] for column in _COSTS if column in row})
    if tables["routing"] and rng.random() < 0.6:
        tables["capacity"] = [{"resource": "R", "available": rng.randint(12, 30)}]
    return tables


def of_the_papers_kind(seed):
    """These have a model of their own, which shares the cuts."""
    return random_tables(seed, items=8, periods=6, features=False)


def in_other_units(tables, seed):
    """The same problem, and the factor of its optimum.

    All costs are in another currency, and the bench's time and the parts that cannot be bought in other units.
    """
    rng, tables = random.Random(f"units {seed}"), {**tables}
    for name in tables.keys() - {"periods"}:
        tables[name] = [dict(row) for row in tables[name]]
    currency, time = 10.0 ** rng.choice([-4, 0, 0, 5]), 10.0 ** rng.choice([-2, 0, 4])
    whole = {row["parent"] for row in tables["bom"]} | {
        r["item"] for r in tables["items"] + tables["costs"] if "purchase_cost" in r
    }
    for name in ("builds", "suppliers", "substitutes"):
        whole |= {row.get(column) for row in tables.get(name, ()) for column in ("item", "component", "substitute")}
    parts = sorted({row["child"] for row in tables["bom"]} - whole)
    units = {code: 10.0 ** rng.choice([-2, 0, 3, 5]) for code in parts}
    for name in tables.keys() - {"periods"}:
        for row in tables[name]:
            unit = units.get(row.get("item") or row.get("child"), 1)
            factors = dict.fromkeys(_COSTS, currency) | dict.fromkeys(_PER_UNIT, currency / unit)
            factors |= dict.fromkeys((*_STOCKS, "quantity", "yield"), unit) | {"overtime_cost": currency / time}
            factors |= dict.fromkeys(("available", "overtime", "setup_time", "unit_time"), time)
            row.update({column: row[column] * factor for column, factor in factors.items() if column in row})
    return tables, currency


def aggregating_by_simplex(subproblem, task):
    relaxation.relax_by_simplex(subproblem, task)
    with task.for_at_most(AGGREGATION_TICKS, by_clock=False):
        relaxation.aggregate_by_simplex(subproblem, task)


def aggregating_by_first_order(subproblem, task):
    relaxation.relax_by_first_order(subproblem, task)
    with task.for_at_most(AGGREGATION_TICKS, by_clock=False):
        if subproblem.relaxation:
            relaxation.aggregate_by_first_order(subproblem, task)


def bounds_of(problem):
    """By each method, with no plan in hand."""
    fixed = FixedOrders(problem)
    net = fixed.applied_to(Network.of(arrays_of(problem)))
    if fixed.violations or endless_profit(net):
        return {}
    bounds = {}
    for relax in (relaxation.relax_by_simplex, aggregating_by_simplex, aggregating_by_first_order):
        if (relaxed := Witness(net)).reduction.cumulative and relax is not relaxation.relax_by_simplex:
            continue
        relax(relaxed, task())
        bounds[relax.__name__.removeprefix("relax_")] = relaxed.bound
        if relaxed.relaxation is None or relaxed.reduction.cumulative or relaxed.bound == math.inf:
            continue
        ways = {
            f"blocks of {d}": lambda own, d=d: branch_in_blocks(own, ThreadPool(task()), d) for d in (1, 8, math.inf)
        }
        ways["tree"] = lambda own: grow_whole_tree(own, ThreadPool(task()))
        ways["tree of setups"] = lambda own: grow_whole_tree(own, ThreadPool(task()), setups_alone=True)
        for name, way in ways.items():
            own = Witness(net)
            own.formulation, own.model, own.relaxation = relaxed.formulation, relaxed.model, relaxed.relaxation
            list(islice(way(own), BATCHES))
            bounds[f"{name} after {relax.__name__.removeprefix('relax_')}"] = own.bound
    return {name: bound + fixed.cost for name, bound in bounds.items()}


def case(seed):
    """A problem and its optimum, which is infinite if it has no plan and None if it has no least cost."""
    tables = mixed(seed) if seed % 5 else of_the_papers_kind(seed)
    optimum, (tables, factor) = plain_optimum(tables), in_other_units(tables, seed)
    return unbuild.Problem.from_tables(**tables), optimum and optimum * factor, factor


def wrong(bounds, optimum, factor):
    return {name: bound for name, bound in bounds.items() if not bound <= optimum + 1e-7 * abs(optimum) + 1e-5 * factor}


if __name__ == "__main__":
    first, count = map(int, [*sys.argv[1:], *(0, 2000)[len(sys.argv) - 1 :]])
    tally = Counter()
    for seed in range(first, 10**9):
        if tally["with an optimum"] == count:
            break
        problem, optimum, factor = case(seed)
        if optimum is None or optimum == math.inf:
            tally["without"] += 1
            continue
        with np.errstate(all="ignore"):
            bounds = bounds_of(problem)
        result = unbuild.solve(problem, time_limit=0.3)
        bounds["solve"] = math.inf if result.status in ("infeasible", "unbounded") else result.bound or -math.inf
        tally.update(["with an optimum", result.status])
        if faults := wrong(bounds, optimum, factor):
            tally["WRONG"] += 1
            print(f"seed {seed}: the optimum is {optimum}, but {faults}", flush=True)
    print(dict(tally))
    sys.exit("WRONG" in tally)
