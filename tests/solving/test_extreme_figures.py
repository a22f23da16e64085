"""Figures that a solver would alter, or that overflow."""

import numpy as np
import pytest
from problems import small

import unbuild
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import ModelBuilder

CHAIN = " ".join(f"I{i}>I{i + 1}:0.000001" for i in range(60))


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(("gain", "optimum"), [("0.000000001", 200_040), ("0.0000000001", 2_000_040)])
def test_a_tiny_yield_is_not_dropped(method, gain, optimum):
    items = {"A": {"setup_cost": 40, "operation_cost": 1e-4}, "B": {"purchase_cost": 45e9}}
    result = unbuild.solve(small(f"A>B:{gain}", {"B": [2]}, items=items), method, time_limit=60)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("integer", [True, False])
@pytest.mark.parametrize("can_buy", [True, False])
def test_no_claim_rests_on_a_model_that_highs_altered(integer, can_buy):
    builder, one = ModelBuilder(), np.ones(1, bool)
    need = builder.rows(one, lower=1)
    builder.put(need, builder.columns(one, 1e-13, 1e14, integer=True), 1e-13)
    builder.put(need, builder.columns(one & can_buy, 50, 1, integer=True))
    assert Highs(builder.model(), integer).run(10).bound <= 1 + 1e-9


@pytest.mark.parametrize("method", ["auto", "exact", "greedy", "two-phase"])
def test_a_chain_of_tiny_yields_does_not_overflow(method):
    result = unbuild.solve(small(CHAIN, {"I60": [1, 2]}), method, time_limit=0.5)
    assert result.status == "no_plan"
    assert method in ("greedy", "two-phase") or "check the yields" in result.explanation.message


def test_such_a_chain_is_passed_by_or_ruled_out():
    assert unbuild.solve(small(CHAIN, {"I60": [1, 2]}, items={"I60": {"purchase_cost": 5}})).cost == 15
    assert unbuild.solve(small(CHAIN, {"I60": [1, 2]}, {"I0": [5]}), time_limit=2).status == "infeasible"
