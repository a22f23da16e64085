"""No bound exceeds the true optimum, and no cut removes a plan."""

import math
from collections import Counter
from functools import cache
from itertools import islice, product

import numpy as np
import pytest
from problems import random_loop, random_tables
from reference import plain_optimum
from witness import (
    Witness,
    bounds_above,
    bounds_of,
    is_finite,
    mixed_tables,
    network_of,
    new_task,
    scaled_case,
    seeds_from,
    wrong_bounds,
)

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
from unbuild.solving.network.reductions import is_cumulative
from unbuild.solving.network.surplus import simple_bound
from unbuild.solving.phases.quick import Shortcuts
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.runtime.task import Job

CASES = list(product(range(200, 240), ["plain", "features", "format 2"]))
MIXED_CASES = [(seed, "mixed") for seed in range(40)]
CUT_CASES = CASES + MIXED_CASES


def draw_tables(seed, kind):
    """Draw the tables of a small problem of the given kind."""
    if kind == "format 2":
        return random_loop(seed, items=5) | {"firm": []}
    if kind == "mixed":
        return mixed_tables(seed) | {"firm": []}
    return random_tables(seed, items=7, periods=4, features=kind == "features")


@cache
def network_and_optimum(seed, kind):
    """Draw problems until the reference model finds an optimum, and return that problem's network and optimum."""
    for attempt in seeds_from(seed):
        tables = draw_tables(attempt, kind)
        optimum = plain_optimum(tables)
        if is_finite(optimum):
            problem = unbuild.Problem.from_tables(**tables)
            return network_of(problem), optimum
    pytest.fail("no problem has an optimum")


def scaled_case_with_an_optimum(seed):
    """Draw problems in unusual units until one has an optimum."""
    for attempt in seeds_from(seed):
        case = scaled_case(attempt)
        if is_finite(case.optimum):
            return case
    pytest.fail("no problem has an optimum")


def relaxation_bound(relax, net):
    """Return the bound that a way of solving the relaxation gives with no plan in hand."""
    subproblem = Witness(net)
    relax(subproblem, new_task())
    return subproblem.bound


@pytest.mark.parametrize(("seed", "kind"), CASES)
def test_every_bound_is_at_most_the_optimum(seed, kind):
    net, optimum = network_and_optimum(seed, kind)

    bounds = {
        "simple": simple_bound(net),
        "quick": quick_bound(net),
        "shortcuts": Shortcuts().solve(net, new_task()).bound,
        "by_simplex": relaxation_bound(relaxation.relax_by_simplex, net),
    }
    if is_cumulative(net):
        bounds["periods_apart"] = relaxation_bound(relaxation.relax_periods_apart, net)
    else:
        bounds["by_first_order"] = relaxation_bound(relaxation.relax_by_first_order, net)

    assert bounds_above(bounds, optimum + 1e-6) == {}
    assert bounds["by_simplex"] > -math.inf


@pytest.mark.parametrize("seed", range(60))
def test_trees_blocks_and_cuts_hold_whatever_the_sizes(seed):
    case = scaled_case_with_an_optimum(seed)

    with np.errstate(all="ignore"):
        bounds = bounds_of(case.problem)
        assert wrong_bounds(bounds, case.optimum, case.cost_factor) == {}


def test_blocks_and_aggregation_cuts_raise_the_bound_of_a_plant_but_not_past_its_optimum():
    problem = unbuild.generate("plant", items=16, periods=8, products=3, seed=2)

    bounds = bounds_of(problem)
    optimum = plain_optimum(problem.to_tables())

    assert bounds["by_simplex"] < bounds["aggregating_by_simplex"] - 1
    assert bounds["by_simplex"] < bounds["blocks of 8 after by_simplex"] - 1
    assert wrong_bounds(bounds, optimum, cost_factor=1) == {}


def bounds_of_a_tree_on_six_threads(net):
    """Grow a tree for twelve batches, and list the bound after each."""
    subproblem = Subproblem(net)
    relaxation.relax_by_simplex(subproblem, new_task())
    job = Job(net, start=None, exact=False, deterministic=False, seed=0, seconds=10, cores=6)
    threads = ThreadPool(new_task(), job)
    batches = grow_whole_tree(subproblem, threads)
    return [subproblem.bound for _ in islice(batches, 12)]


def test_threads_do_not_change_what_a_tree_finds():
    net = network_of(unbuild.generate("plant", items=30, periods=10))

    first_run = bounds_of_a_tree_on_six_threads(net)
    second_run = bounds_of_a_tree_on_six_threads(net)

    assert first_run == second_run
    assert first_run[0] < first_run[-1]


def test_the_first_order_bound_comes_close_to_the_simplex_one():
    net = network_of(unbuild.generate("plant", items=30, periods=8))

    by_simplex = relaxation_bound(relaxation.relax_by_simplex, net)
    by_first_order = relaxation_bound(relaxation.relax_by_first_order, net)

    assert by_first_order == pytest.approx(by_simplex, rel=0.01)


@pytest.mark.parametrize(("seed", "kind"), CASES)
def test_any_multipliers_give_a_bound(seed, kind):
    net, optimum = network_and_optimum(seed, kind)
    formulation = StockBalance(net)
    model = formulation.model
    solver = Highs(StockBalance(net).model)
    solution = solver.run(60).x
    duals = solver.duals()
    noise = np.random.default_rng(seed).normal(0, 0.05, model.rows.size)
    noisy_duals = duals + np.where(duals != 0, noise, 0)

    candidates = formulation.multipliers_to_try(model, solution, noisy_duals)
    bounds = [dual_bound(model, multipliers) for multipliers in candidates]

    assert max(bounds) <= optimum + 1e-6


def tightest_formulations(net, optimum):
    """Make each formulation that fits, with the optimum as the known cost, so that its limits are at their tightest."""
    stock_balance = StockBalance(net, optimum)
    formulations = [tighten_lot_limits(stock_balance, optimum)]
    if is_cumulative(net):
        formulations.append(Cumulative(Witness(net).terms, optimum))
    return formulations


def with_cuts(model, cuts):
    """Return a copy of the model that has the cuts as further rows."""
    return model._replace(rows=stack([model.rows, cuts]))


def separate_many_cuts(formulation, rng):
    """Separate cuts at the relaxation's solution and at random points around it, which calls up far more of them."""
    model = formulation.model
    solution = Highs(model).run(60).x
    points = [solution]
    for _ in range(12):
        point = solution * rng.random(len(solution)) * 1.5
        points.append(np.clip(point, model.lower, model.upper))
    cuts = stack([formulation.cuts(point) for point in points])
    if isinstance(formulation, Cumulative):
        return cuts

    strengthened = with_cuts(model, cuts)
    strengthened_solution = Highs(strengthened).run(60).x
    all_cuts = [cuts]
    for _ in range(3):
        all_cuts.append(formulation.aggregation_cuts(model, solution))
        all_cuts.append(formulation.aggregation_cuts(strengthened, strengthened_solution))
    return stack(all_cuts)


def random_integer_solution(model, rng):
    """Find some plan that the model allows, by solving it roughly with random costs."""
    random_costs = rng.random(len(model.cost)) ** 4
    repriced = model._replace(cost=random_costs)
    solver = Highs(repriced, integer=True, mip_rel_gap=0.3, mip_feasibility_tolerance=1e-9)
    return solver.run(60).x


@pytest.mark.parametrize(("seed", "kind"), CUT_CASES)
def test_limits_and_cuts_keep_the_optimum_and_cuts_keep_every_plan(seed, kind):
    net, optimum = network_and_optimum(seed, kind)
    rng = np.random.default_rng(seed)

    for formulation in tightest_formulations(net, optimum):
        model = formulation.model
        cuts = separate_many_cuts(formulation, rng)

        solver = Highs(with_cuts(model, cuts), integer=True, mip_feasibility_tolerance=1e-9)
        assert solver.run(60).bound == pytest.approx(optimum, abs=1e-4, rel=1e-9)

        for _ in range(3):
            activity = cuts.activity(random_integer_solution(model, rng))
            assert (activity >= cuts.lower - 1e-5).all()
            assert (activity <= cuts.upper + 1e-5).all()


def demand_variant(separator):
    """Tell demand cuts apart by whether they span several periods, and by whether they have any room."""
    return separator.longest_stretch > 1, bool(separator.room.any())


def supply_variant(separator):
    """Tell supply cuts apart by whether any of their balances has several members."""
    return bool((separator.balances.members.length > 1).any())


def handover_variant(separator):
    """Tell handover cuts apart by whether they involve the time of any resource."""
    return len(separator.time) > 0


def test_the_cases_call_up_every_family_of_cuts(monkeypatch):
    counts = Counter()

    def count_rows_added_by(family, method_name, variant_of=lambda separator: ""):
        original = getattr(family, method_name)

        def add_and_count(separator, builder, *arguments):
            before = builder.count
            original(separator, builder, *arguments)
            counts[family.__name__, variant_of(separator)] += builder.count - before

        monkeypatch.setattr(family, method_name, add_and_count)

    original_aggregation_cuts = StockBalance.aggregation_cuts

    def aggregate_and_count(*arguments):
        cuts = original_aggregation_cuts(*arguments)
        counts["aggregation"] += cuts.size
        return cuts

    count_rows_added_by(DemandCuts, "separate", demand_variant)
    count_rows_added_by(SupplyCuts, "separate", supply_variant)
    count_rows_added_by(HandoverCuts, "separate", handover_variant)
    count_rows_added_by(RoundingCuts, "_add")
    count_rows_added_by(Cumulative, "_lot_sizing_rows")
    monkeypatch.setattr(StockBalance, "aggregation_cuts", aggregate_and_count)

    for seed, kind in CASES[:30] + MIXED_CASES:
        net, optimum = network_and_optimum(seed, kind)
        for formulation in tightest_formulations(net, optimum):
            separate_many_cuts(formulation, np.random.default_rng(seed))

    assert len(counts) == 11
    assert min(counts.values()) > 20, counts


def subproblem_with_a_costly_plan():
    """Return a subproblem whose plan is far from optimal, and an optimal plan for it."""
    problem = unbuild.generate("plant", items=14, periods=6, products=3, seed=3)
    net = network_of(problem)

    solved = Subproblem(net)
    relaxation.relax_by_simplex(solved, new_task())
    solve_as_mip(solved, new_task())

    no_orders = np.zeros(net.max_lot.shape)
    costly = Subproblem(net, complete_plan(net, no_orders))
    assert 1.05 * solved.cost < costly.cost < math.inf
    return costly, solved.plan


@pytest.mark.parametrize("outcome", [Outcome("infeasible", math.inf, None), Outcome("stopped", 1e12, None)])
@pytest.mark.parametrize("prove", [search_whole_tree, solve_as_mip])
def test_a_solver_that_errs_does_not_make_the_plan_in_hand_optimal(monkeypatch, prove, outcome):
    subproblem, _ = subproblem_with_a_costly_plan()
    assert subproblem.model
    monkeypatch.setattr(Highs, "run", lambda *_: outcome)

    prove(subproblem, new_task())

    assert not subproblem.closed


def test_a_bound_is_dropped_when_a_later_plan_refutes_it():
    subproblem, optimal_plan = subproblem_with_a_costly_plan()

    subproblem.raise_bound(subproblem.cost - 1)
    subproblem.offer_plan(optimal_plan)

    assert not subproblem.closed


def mip_bound_with_returns(returns):
    """Return the bound for a problem that needs one lot of at least 400,000, when so many products come back."""
    problem = unbuild.Problem.from_tables(
        periods=1,
        items=[{"item": "P", "min_lot": 400_000}, {"item": "a"}],
        bom=[{"parent": "P", "child": "a", "yield": 1}],
        demand=[{"item": "a", "period": 1, "quantity": 300_000}],
        returns=[{"item": "P", "period": 1, "quantity": returns}],
    )
    subproblem = Subproblem(network_of(problem))
    solve_as_mip(subproblem, new_task())
    return subproblem.bound


def test_with_large_quantities_only_our_own_tree_can_show_that_there_is_no_plan(monkeypatch):
    infeasible = Outcome("infeasible", math.inf, None)
    monkeypatch.setattr(mip_solver, "_solve_case", lambda *_, **options: infeasible)

    assert mip_bound_with_returns(400_000) == 0
    assert mip_bound_with_returns(399_999) == math.inf


@pytest.mark.parametrize("workers", [1, 2])
def test_an_item_that_is_only_bought_gets_its_proof(workers):
    quantities = {1: 2.5, 2: 1.3, 3: 0.7, 4: 4.4}
    problem = unbuild.Problem.from_tables(
        periods=4,
        items=[{"item": "a", "purchase_cost": 3, "holding_cost": 1, "shortage_cost": 5}],
        bom=[],
        demand=[{"item": "a", "period": t, "quantity": quantity} for t, quantity in quantities.items()],
    )

    result = unbuild.solve(problem, workers=workers)

    assert result.status == "optimal"
    assert result.cost == pytest.approx(plain_optimum(problem.to_tables()))
