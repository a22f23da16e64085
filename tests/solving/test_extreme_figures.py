"""Tests figures that are so small that a solver would alter them, or that they overflow."""

import numpy as np
import pytest
from problems import small

import unbuild
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import ModelBuilder

CHAIN = " ".join(f"I{level}>I{level + 1}:0.000001" for level in range(60))
"""A bom of 60 levels in which one I60 takes 1e360 units of I0, which is more than a float can hold."""

CHAIN_DEMAND = {"I60": [1, 2]}


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(("gain", "optimum"), [("0.000000001", 200_040), ("0.0000000001", 2_000_040)])
def test_a_tiny_yield_is_not_dropped(method, gain, optimum):
    items = {
        "A": {"setup_cost": 40, "operation_cost": 1e-4},
        "B": {"purchase_cost": 45e9},
    }
    problem = small(f"A>B:{gain}", {"B": [2]}, items=items)
    result = unbuild.solve(problem, method, time_limit=60)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum)


@pytest.mark.parametrize("integer", [True, False])
@pytest.mark.parametrize("can_buy", [True, False])
def test_no_claim_rests_on_a_model_that_highs_altered(integer, can_buy):
    """A need of 1 can be met at a cost of 1, but only through a coefficient so small that HiGHS drops it."""
    builder = ModelBuilder()
    need = builder.rows(np.array([True]), lower=1)
    teardown = builder.columns(np.array([True]), cost=1e-13, upper=1e14, integer=True)
    builder.put(need, teardown, 1e-13)
    purchase = builder.columns(np.array([can_buy]), cost=50, upper=1, integer=True)
    builder.put(need, purchase)

    outcome = Highs(builder.model(), integer).run(10)
    assert outcome.bound <= 1 + 1e-9


@pytest.mark.parametrize("method", ["auto", "exact", "greedy", "two-phase"])
def test_a_chain_of_tiny_yields_does_not_overflow(method):
    problem = small(CHAIN, CHAIN_DEMAND)
    result = unbuild.solve(problem, method, time_limit=0.5)
    assert result.status == "no_plan"
    if method in ("auto", "exact"):
        assert "check the yields" in result.explanation.message


def test_a_chain_of_tiny_yields_is_passed_by_or_ruled_out():
    can_buy = small(CHAIN, CHAIN_DEMAND, items={"I60": {"purchase_cost": 5}})
    assert unbuild.solve(can_buy).cost == 15

    few_returns = small(CHAIN, CHAIN_DEMAND, returns={"I0": [5]})
    assert unbuild.solve(few_returns, time_limit=2).status == "infeasible"
