"""Parts of a plan solved again, with the other setups fixed."""

import math

import numpy as np
import pytest
from problems import random_loop
from reference import plain_optimum
from witness import task

import unbuild
from unbuild.solving.formulation.fixing import without_fixed
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.network import Network
from unbuild.solving.plans.elite import Elite
from unbuild.solving.plans.neighbourhoods import Neighbourhoods


def formulation_of(problem):
    return StockBalance(Network.of(problem._arrays))


def neighbourhoods_of(formulation):
    relaxed = Highs(formulation.model).run(60).x
    return Neighbourhoods(formulation, formulation.model, relaxed, task(), np.random.default_rng(0))


def small_plant():
    return unbuild.generate("plant", items=14, periods=6, products=3, seed=3)


@pytest.mark.parametrize("seed", range(15))
def test_leaving_out_fixed_columns_keeps_the_optimum(seed):
    tables = next(
        tables
        for n in range(seed, 10**6, 1000)
        if plain_optimum(tables := random_loop(n, items=5) | {"firm": []}) not in (None, math.inf)
    )
    model, rng = formulation_of(unbuild.Problem.from_tables(**tables)).model, np.random.default_rng(seed)
    x = Highs(model._replace(cost=rng.random(len(model.cost)))).run(60).x
    fixed = rng.random(len(x)) < 0.4
    model = model._replace(lower=np.where(fixed, x, model.lower), upper=np.where(fixed, x, model.upper))
    part, stays = without_fixed(model)
    assert not (stays & fixed).any()
    assert part.rows.size < model.rows.size
    assert Highs(part).run(60).bound == pytest.approx(Highs(model).run(60).bound, abs=1e-6)


def test_neighbourhoods_lead_from_a_setup_in_every_period_to_the_best_setups():
    formulation = formulation_of(small_plant())
    model, near = formulation.model, neighbourhoods_of(formulation)
    setups_alone = model._replace(integer=np.isin(np.arange(len(model.cost)), formulation.setups))
    least = Highs(setups_alone, integer=True).run(60).bound - model.offset
    start = near.with_setups_of(np.ones(formulation.setups.shape))
    assert start.cost > 1.05 * least
    assert near.improve(start, [], lambda: True).cost == pytest.approx(least, rel=2e-3)


def test_the_elite_gives_whole_orders_and_then_only_better_ones():
    problem = small_plant()
    formulation = formulation_of(problem)
    elite, always = Elite(neighbourhoods_of(formulation), np.random.default_rng(0)), np.ones(formulation.setups.shape)
    given = [elite.better_orders(always, always, lambda: True) for _ in range(4)]
    assert given[-1] is None
    orders = [own for own in given if own is not None][-1]
    model, lots = formulation.model, formulation.grids["order"]
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[lots[lots >= 0]] = upper[lots[lots >= 0]] = orders[lots >= 0]
    cost = Highs(model._replace(lower=lower, upper=upper), integer=True).run(60).bound
    assert cost == pytest.approx(plain_optimum(problem.to_tables()), rel=5e-3)
