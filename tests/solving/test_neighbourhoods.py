"""Solving parts of a plan again, with the other setups fixed, leads to the best plan."""

import numpy as np
import pytest
from problems import random_loop
from reference import plain_optimum
from witness import is_finite, network_of, new_task, seeds_from

import unbuild
from unbuild.solving.formulation.fixing import without_fixed
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.plans.elite import Elite
from unbuild.solving.plans.neighbourhoods import Neighbourhoods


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


def test_neighbourhoods_lead_from_a_setup_in_every_period_to_the_best_setups():
    formulation = formulation_of(small_plant())
    model = formulation.model
    neighbourhoods = neighbourhoods_of(formulation)
    is_setup = np.isin(np.arange(len(model.cost)), formulation.setups)
    only_setups_integer = model._replace(integer=is_setup)
    least_cost = Highs(only_setups_integer, integer=True).run(60).bound - model.offset

    all_setups = np.ones(formulation.setups.shape)
    start = neighbourhoods.with_setups_of(all_setups)
    assert start.cost > 1.05 * least_cost

    improved = neighbourhoods.improve(start, others=[], goes_on=lambda: True)
    assert improved.cost == pytest.approx(least_cost, rel=2e-3)


def test_the_elite_gives_whole_orders_and_then_only_better_ones():
    problem = small_plant()
    formulation = formulation_of(problem)
    elite = Elite(neighbourhoods_of(formulation), np.random.default_rng(0))
    all_setups = np.ones(formulation.setups.shape)

    answers = []
    for _ in range(4):
        answers.append(elite.better_orders(latest=all_setups, best=all_setups, goes_on=lambda: True))

    assert answers[-1] is None
    improvements = [orders for orders in answers if orders is not None]
    cost = least_cost_with_orders(formulation, improvements[-1])
    assert cost == pytest.approx(plain_optimum(problem.to_tables()), rel=5e-3)
