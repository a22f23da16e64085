"""Solving parts of a plan again, with the other setups fixed, leads to the best plan."""

import numpy as np
import pytest
from problems import random_loop
from reference import plain_optimum
from witness import is_finite, network_of, new_task, seeds_from

import unbuild
from unbuild.solving.formulation.depth_first import search_depth_first
from unbuild.solving.formulation.first_order.rounds import Rounds
from unbuild.solving.formulation.fixing import without_fixed
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.regions import Region, hold_the_rest
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.plans.elite import Elite
from unbuild.solving.plans.neighbourhoods import Neighbourhoods
from unbuild.solving.plans.relax_and_fix import relax_and_fix


def formulation_of(problem):
    """Make the stock-balance formulation of a problem."""
    return StockBalance(network_of(problem))


def neighbourhoods_of(formulation):
    """Make the neighbourhoods of a formulation, guided by the solution of its relaxation."""
    relaxed = Highs(formulation.model).run(60).x
    rng = np.random.default_rng(0)
    return Neighbourhoods(formulation, formulation.model, relaxed, new_task(), rng)


def small_plant():
    """Make a plant that is small enough to be solved exactly."""
    return unbuild.generate("plant", items=14, periods=6, products=3, seed=3)


def problem_with_an_optimum(seed):
    """Draw problems until the reference model finds an optimum for one."""
    for attempt in seeds_from(seed):
        tables = random_loop(attempt, items=5) | {"firm": []}
        if is_finite(plain_optimum(tables)):
            return unbuild.Problem.from_tables(**tables)
    pytest.fail("no problem has an optimum")


def fix_columns(model, columns, values):
    """Return a copy of the model in which the given columns are fixed at the given values."""
    lower = model.lower.copy()
    upper = model.upper.copy()
    lower[columns] = values
    upper[columns] = values
    return model._replace(lower=lower, upper=upper)


def least_cost_with_orders(formulation, orders):
    """Return the cost of the best plan that has exactly these orders."""
    columns = formulation.grids["order"]
    has_column = columns >= 0
    model = fix_columns(formulation.model, columns[has_column], orders[has_column])
    return Highs(model, integer=True).run(60).bound


@pytest.mark.parametrize("seed", range(15))
def test_leaving_out_fixed_columns_keeps_the_optimum(seed):
    model = formulation_of(problem_with_an_optimum(seed)).model
    rng = np.random.default_rng(seed)
    repriced = model._replace(cost=rng.random(len(model.cost)))
    feasible_point = Highs(repriced).run(60).x
    is_fixed = rng.random(len(feasible_point)) < 0.4
    whole = fix_columns(model, is_fixed, feasible_point[is_fixed])

    reduced, is_kept = without_fixed(whole)

    assert not (is_kept & is_fixed).any()
    assert reduced.rows.size < whole.rows.size
    reduced_optimum = Highs(reduced).run(60).bound
    whole_optimum = Highs(whole).run(60).bound
    assert reduced_optimum == pytest.approx(whole_optimum, abs=1e-6)


def least_cost_with_whole_setups(formulation):
    """Return the optimum of the model in which only the setups must be whole."""
    model = formulation.model._replace(integer=formulation.is_setup)
    return Highs(model, integer=True).run(60).bound


def tight_assembly():
    """Make an assembly of three levels on one resource, which has a tenth of its time to spare."""
    demand = [20, 25, 15, 30, 20, 30, 25, 35]
    return unbuild.Problem.from_tables(
        items=[
            {"item": "A", "setup_cost": 200, "holding_cost": 3},
            {"item": "B", "setup_cost": 300, "holding_cost": 2},
            {"item": "C", "setup_cost": 150, "holding_cost": 1},
            {"item": "RAW", "purchase_cost": 0},
        ],
        builds=[
            {"item": "A", "component": "B", "quantity": 1},
            {"item": "B", "component": "C", "quantity": 1},
            {"item": "C", "component": "RAW", "quantity": 1},
        ],
        demand=[{"item": "A", "period": t + 1, "quantity": units} for t, units in enumerate(demand)],
        routing=[{"item": item, "resource": "R", "unit_time": 1} for item in "ABC"],
        capacity=[{"resource": "R", "available": 83.5}],
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_depth_first_search_that_comes_to_its_end_has_the_optimum(seed):
    formulation = formulation_of(problem_with_an_optimum(seed))
    model = formulation.model._replace(integer=formulation.is_setup)
    least_cost = least_cost_with_whole_setups(formulation)

    found = search_depth_first(model, new_task(), most_nodes=100_000)
    nothing_cheaper = search_depth_first(model, new_task(), most_nodes=100_000, cost_to_beat=least_cost - 1e-3)

    assert found.is_exhausted
    assert model.cost @ found.x == pytest.approx(least_cost, rel=1e-5, abs=1e-5)
    assert nothing_cheaper == (None, True)


def test_solving_a_region_again_holds_the_rest_and_gives_a_plan():
    problem = small_plant()
    net = network_of(problem)
    formulation = StockBalance(net)
    buying_everything = complete_plan(net, np.zeros(net.max_lot.shape))
    may_change = np.zeros(net.max_lot.shape, bool)
    may_change[:, 1:4] = True
    may_change[-1] = False

    region = Region(slice(1, 5), may_change)
    model = hold_the_rest(formulation, formulation.model, formulation.vector(buying_everything), region)
    plan = formulation.plan(Highs(model, integer=True).run(60).x)

    assert plan_cost(net, plan) < plan_cost(net, buying_everything)
    assert not plan.orders[~may_change].any()
    assert plan.purchases[:, [0, 5]] == pytest.approx(buying_everything.purchases[:, [0, 5]])


def test_neighbourhoods_lead_from_a_setup_in_every_period_to_the_best_setups():
    formulation = formulation_of(small_plant())
    neighbourhoods = neighbourhoods_of(formulation)
    least_cost = least_cost_with_whole_setups(formulation)

    start = neighbourhoods.with_setups_of(np.ones(formulation.setups.shape))
    *_, improved = neighbourhoods.improvements(start, others=[])

    assert start.cost > 1.05 * least_cost
    assert improved.cost == pytest.approx(least_cost, rel=2e-3)


def test_setups_that_are_too_few_get_the_others_that_they_need():
    formulation = formulation_of(tight_assembly())
    neighbourhoods = neighbourhoods_of(formulation)
    too_few = np.zeros(formulation.setups.shape)
    too_few[:, 3] = 1

    completed = neighbourhoods.with_setups_of(too_few, may_add=True)

    assert neighbourhoods.with_setups_of(too_few) is None
    assert completed.setups[:, [0, 3]].all()


def test_relax_and_fix_finds_good_setups_where_capacity_is_tight():
    formulation = formulation_of(tight_assembly())
    relaxation = Rounds(formulation, formulation.model, new_task())
    for _ in range(8):
        relaxation.converge()
        relaxation.cut()

    solution = neighbourhoods_of(formulation).with_setups_of(relax_and_fix(relaxation))

    assert solution.cost <= 1.06 * least_cost_with_whole_setups(formulation)


@pytest.mark.parametrize("make_problem", [small_plant, tight_assembly])
def test_the_elite_gives_whole_orders_and_then_only_better_ones(make_problem):
    problem = make_problem()
    formulation = formulation_of(problem)
    elite = Elite(formulation.net, np.inf, new_task(), np.random.default_rng(0))
    all_setups = np.ones(formulation.setups.shape)

    answers = []
    for _ in range(4):
        costs = list(elite.improvements(latest=all_setups, best=all_setups))
        assert costs == sorted(costs, reverse=True)
        answers.append(elite.better_orders())

    assert answers[-1] is None
    improvements = [orders for orders in answers if orders is not None]
    cost = least_cost_with_orders(formulation, improvements[-1])
    assert cost == pytest.approx(plain_optimum(problem.to_tables()), rel=2e-2)
