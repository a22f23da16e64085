"""No bound exceeds the true optimum, and no cut removes a plan."""

import math
from collections import Counter
from functools import cache
from itertools import islice

import numpy as np
import pytest
from problems import random_loop, random_tables
from reference import plain_optimum
from witness import Witness, bounds_of, mixed, task, wrong
from witness import case as sized_case

import unbuild
from unbuild.solving.bounds import mip_solver, relaxation
from unbuild.solving.bounds.branch_and_bound import grow_whole_tree, search_whole_tree
from unbuild.solving.bounds.mip_solver import solve_as_mip
from unbuild.solving.bounds.subproblem import Subproblem, quick_bound
from unbuild.solving.bounds.thread_pool import ThreadPool
from unbuild.solving.bounds.tightening import tighten_lot_limits
from unbuild.solving.formulation.cumulative import Cumulative
from unbuild.solving.formulation.cuts.demand import DemandCuts
from unbuild.solving.formulation.cuts.handovers import HandoverCuts
from unbuild.solving.formulation.cuts.rounding import RoundingCuts
from unbuild.solving.formulation.cuts.supply import SupplyCuts
from unbuild.solving.formulation.highs import Highs, Outcome
from unbuild.solving.formulation.linear import dual_bound, stack
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.network import Network
from unbuild.solving.network.reductions import is_cumulative
from unbuild.solving.network.surplus import simple_bound
from unbuild.solving.phases.quick import Shortcuts
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.runtime.task import Job

CASES = [(seed, features) for seed in range(200, 240) for features in (False, True, "format 2")]
CUT_CASES = [*CASES, *((seed, "mixed") for seed in range(40))]


@cache
def case(seed, features):
    """The first problem from this seed on that has an optimum, and that optimum by the plain model."""
    for attempt in range(seed, 10**6, 1000):
        if features == "format 2":
            tables = random_loop(attempt, items=5) | {"firm": []}
        elif features == "mixed":
            tables = mixed(attempt) | {"firm": []}
        else:
            tables = random_tables(attempt, items=7, periods=4, features=features)
        if (optimum := plain_optimum(tables)) not in (None, math.inf):
            return Network.of(unbuild.Problem.from_tables(**tables)._arrays), optimum


@pytest.mark.parametrize(("seed", "features"), CASES)
def test_every_bound_is_at_most_the_optimum(seed, features):
    net, optimum = case(seed, features)
    bounds = {"simple": simple_bound(net), "quick": quick_bound(net), "shortcuts": Shortcuts().solve(net, task()).bound}
    steps = [
        relaxation.relax_by_simplex,
        relaxation.relax_periods_apart if is_cumulative(net) else relaxation.relax_by_first_order,
    ]
    for step in steps:
        step(subproblem := Witness(net), task())
        bounds[step.__name__.removeprefix("relax_")] = subproblem.bound
    assert {name: bound for name, bound in bounds.items() if not bound <= optimum + 1e-6} == {}
    assert bounds["by_simplex"] > -math.inf


@cache
def sized(seed):
    return next(found for n in range(seed, 10**6, 1000) if (found := sized_case(n))[1] not in (None, math.inf))


@pytest.mark.parametrize("seed", range(60))
def test_trees_blocks_and_cuts_hold_whatever_the_sizes(seed):
    problem, optimum, factor = sized(seed)
    with np.errstate(all="ignore"):
        assert wrong(bounds_of(problem), optimum, factor) == {}


def test_blocks_and_aggregation_cuts_raise_the_bound_of_a_plant_but_not_past_its_optimum():
    problem = unbuild.generate("plant", items=16, periods=8, products=3, seed=2)
    bounds, optimum = bounds_of(problem), plain_optimum(problem.to_tables())
    assert bounds["by_simplex"] < bounds["aggregating_by_simplex"] - 1
    assert bounds["by_simplex"] < bounds["blocks of 8 after by_simplex"] - 1
    assert wrong(bounds, optimum, 1) == {}


def test_threads_do_not_change_what_a_tree_finds():
    net = Network.of(unbuild.generate("plant", items=30, periods=10)._arrays)

    def bounds():
        relaxation.relax_by_simplex(subproblem := Subproblem(net), task())
        threads = ThreadPool(task(), Job(net, None, False, False, 0, 10, cores=6))
        return [subproblem.bound for _ in islice(grow_whole_tree(subproblem, threads), 12)]

    assert (first := bounds()) == bounds()
    assert first[0] < first[-1]


def test_the_first_order_bound_comes_close_to_the_simplex_one():
    net = Network.of(unbuild.generate("plant", items=30, periods=8)._arrays)
    relaxation.relax_by_simplex(exact := Witness(net), task())
    relaxation.relax_by_first_order(near := Witness(net), task())
    assert near.bound == pytest.approx(exact.bound, rel=0.01)


@pytest.mark.parametrize(("seed", "features"), CASES)
def test_any_multipliers_give_a_bound(seed, features):
    net, optimum = case(seed, features)
    flows, solver = StockBalance(net), Highs(StockBalance(net).model)
    x = solver.run(60).x
    noisy = solver.duals() + np.random.default_rng(seed).normal(0, 0.05, flows.model.rows.size) * (solver.duals() != 0)
    assert max(dual_bound(flows.model, y) for y in flows.multipliers_to_try(flows.model, x, noisy)) <= optimum + 1e-6


def formulations(net, optimum):
    """Told the optimum as the known cost, which makes their limits as tight as they ever are."""
    return [tighten_lot_limits(StockBalance(net, optimum), optimum)] + (
        [Cumulative(Witness(net).terms, optimum)] if is_cumulative(net) else []
    )


def cuts_of(formulation, rng):
    """Cuts for the relaxation's solution and for random points around it, which calls up far more of them."""
    model = formulation.model
    x = Highs(model).run(60).x
    points = [x, *(np.clip(x * rng.random(len(x)) * 1.5, model.lower, model.upper) for _ in range(12))]
    cuts = stack([formulation.cuts(point) for point in points])
    if isinstance(formulation, Cumulative):
        return cuts
    with_cuts = model._replace(rows=stack([model.rows, cuts]))
    relaxed = [(own, Highs(own).run(60).x) for own in (model, with_cuts)] * 3
    return stack([cuts, *(formulation.aggregation_cuts(own, point) for own, point in relaxed)])


@pytest.mark.parametrize(("seed", "features"), CUT_CASES)
def test_limits_and_cuts_keep_the_optimum_and_cuts_keep_every_plan(seed, features):
    (net, optimum), rng = case(seed, features), np.random.default_rng(seed)
    for formulation in formulations(net, optimum):
        model, cuts = formulation.model, cuts_of(formulation, rng)
        strengthened = model._replace(rows=stack([model.rows, cuts]))
        assert Highs(strengthened, integer=True, mip_feasibility_tolerance=1e-9).run(60).bound == pytest.approx(
            optimum, abs=1e-4, rel=1e-9
        )
        for _ in range(3):
            other = model._replace(cost=rng.random(len(model.cost)) ** 4)
            x = Highs(other, integer=True, mip_rel_gap=0.3, mip_feasibility_tolerance=1e-9).run(60).x
            assert (cuts.activity(x) >= cuts.lower - 1e-5).all()
            assert (cuts.activity(x) <= cuts.upper + 1e-5).all()


def test_the_cases_call_up_every_family_of_cuts(monkeypatch):
    counts = Counter()

    def count(owner, name, kind=lambda own: ""):
        original = getattr(owner, name)

        def counting(self, builder, *arguments):
            before = builder.count
            original(self, builder, *arguments)
            counts[owner.__name__, kind(self)] += builder.count - before

        monkeypatch.setattr(owner, name, counting)

    count(DemandCuts, "separate", lambda own: (own.longest_stretch > 1, bool(own.room.any())))
    count(SupplyCuts, "separate", lambda own: bool((own.balances.members.length > 1).any()))
    count(HandoverCuts, "separate", lambda own: bool(len(own.time)))
    count(RoundingCuts, "_add")
    count(Cumulative, "_lot_sizing_rows")
    aggregated = StockBalance.aggregation_cuts

    def counting_sums(*arguments):
        counts["aggregation"] += (cuts := aggregated(*arguments)).size
        return cuts

    monkeypatch.setattr(StockBalance, "aggregation_cuts", counting_sums)
    for seed, features in CUT_CASES[:30] + CUT_CASES[-40:]:
        for formulation in formulations(*case(seed, features)):
            cuts_of(formulation, np.random.default_rng(seed))
    assert len(counts) == 11
    assert min(counts.values()) > 20, counts


def with_a_dear_plan():
    """A subproblem that is far from closed, and a best plan."""
    problem = unbuild.generate("plant", items=14, periods=6, products=3, seed=3)
    net = Network.of(problem._arrays)
    relaxation.relax_by_simplex(solved := Subproblem(net), task())
    solve_as_mip(solved, task())
    dear = Subproblem(net, complete_plan(net, np.zeros(net.max_lot.shape)))
    assert 1.05 * solved.cost < dear.cost < math.inf
    return dear, solved.plan


@pytest.mark.parametrize("outcome", [Outcome("infeasible", math.inf, None), Outcome("stopped", 1e12, None)])
@pytest.mark.parametrize("prove", [search_whole_tree, solve_as_mip])
def test_a_solver_that_errs_does_not_make_the_plan_in_hand_optimal(monkeypatch, prove, outcome):
    subproblem, _ = with_a_dear_plan()
    assert subproblem.model
    monkeypatch.setattr(Highs, "run", lambda *_: outcome)
    prove(subproblem, task())
    assert not subproblem.closed


def test_a_bound_is_dropped_when_a_later_plan_refutes_it():
    subproblem, best = with_a_dear_plan()
    subproblem.raise_bound(subproblem.cost - 1)
    subproblem.offer_plan(best)
    assert not subproblem.closed


def test_with_large_quantities_only_our_own_tree_can_show_that_there_is_no_plan(monkeypatch):
    def net_with(returns):
        tables = {
            "items": [{"item": "P", "min_lot": 400_000}, {"item": "a"}],
            "bom": [{"parent": "P", "child": "a", "yield": 1}],
            "demand": [{"item": "a", "period": 1, "quantity": 300_000}],
            "returns": [{"item": "P", "period": 1, "quantity": returns}],
        }
        return Network.of(unbuild.Problem.from_tables(periods=1, **tables)._arrays)

    monkeypatch.setattr(mip_solver, "_solve_case", lambda *_, **options: Outcome("infeasible", math.inf, None))
    solve_as_mip(enough := Subproblem(net_with(400_000)), task())
    solve_as_mip(too_few := Subproblem(net_with(399_999)), task())
    assert (enough.bound, too_few.bound) == (0, math.inf)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_item_that_is_only_bought_gets_its_proof(workers):
    tables = {
        "periods": 4,
        "items": [{"item": "a", "purchase_cost": 3, "holding_cost": 1, "shortage_cost": 5}],
        "bom": [],
        "demand": [{"item": "a", "period": t, "quantity": units} for t, units in enumerate((2.5, 1.3, 0.7, 4.4), 1)],
    }
    result = unbuild.solve(problem := unbuild.Problem.from_tables(**tables), workers=workers)
    assert (result.status, result.cost) == ("optimal", pytest.approx(plain_optimum(problem.to_tables())))
