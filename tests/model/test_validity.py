"""A supplier's price holds only in the periods in which it is valid."""

import math
import random

import pytest
from problems import random_loop
from reference import plain_optimum

import unbuild
from unbuild.model.problem import format_of

WEEKS = ["2026-W52", "2026-W53", "2027-W01", "2027-W02"]


def seals(*offers, periods=WEEKS):
    """Ten seals are needed in the last period, and each costs 0.1 a period to hold."""
    return unbuild.Problem.from_tables(
        periods=periods,
        items=[{"item": "SEAL", "holding_cost": 0.1}],
        demand=[{"item": "SEAL", "period": periods[-1], "quantity": 10}],
        suppliers=[{"item": "SEAL", **offer} for offer in offers],
    )


def limits_of(problem):
    return [(offer.get("valid_from"), offer.get("valid_to")) for offer in problem.to_tables()["suppliers"]]


def ordered(period, price=2):
    return unbuild.Plan.from_tables(
        supplier_orders=[{"item": "SEAL", "price": price, "period": period, "quantity": 10}]
    )


def test_a_price_that_ends_is_used_while_it_lasts():
    result = unbuild.solve(seals({"price": 2, "valid_to": "2026-12-31"}, {"price": 5}))
    assert result.status == "optimal"
    assert result.cost == 22
    assert [order.period for order in result.plan.supplier_orders] == ["2026-W53"]


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({"valid_from": "2026-12-28"}, ("2026-W53", None)),
        ({"valid_from": "2027-01-01"}, ("2027-W01", None)),
        ({"valid_to": "27.12.2026"}, (None, "2026-W52")),
        ({"valid_from": "2027-01", "valid_to": "2027-01"}, ("2027-W01", None)),
        ({"valid_from": "2026-W53", "valid_to": "2027-W01"}, ("2026-W53", "2027-W01")),
        ({"valid_from": "2020-01-01", "valid_to": "9999-12-31"}, (None, None)),
    ],
)
def test_dates_become_periods(stated, expected):
    problem = seals({"price": 2, **stated})
    assert limits_of(problem) == [expected]
    assert unbuild.Problem.from_tables(**problem.to_tables()) == problem


def test_only_a_limit_within_the_horizon_needs_format_3():
    assert format_of(seals({"price": 2, "valid_to": "2030-01-01"})) == 2
    assert format_of(seals({"price": 2, "valid_to": "2026-12-31"})) == 3


def test_a_price_that_is_valid_in_no_period_is_left_out_with_a_warning():
    problem = seals({"price": 2, "valid_to": "2026-06-30"}, {"price": 3, "valid_from": "2028-01-01"}, {"price": 5})
    assert [offer["price"] for offer in problem.to_tables()["suppliers"]] == [5]
    assert "suppliers: prices that are valid in no period of the plan are not used: row 1 and 2" in problem.warnings


def test_a_limit_that_cannot_be_read_is_refused_at_its_cell():
    with pytest.raises(unbuild.InputError, match="suppliers row 1, column valid_to"):
        seals({"price": 2, "valid_to": "soon"})


def test_the_evaluator_refuses_an_order_at_a_price_that_has_ended():
    problem = seals({"price": 2, "valid_to": "2026-12-31"})
    assert unbuild.evaluate(problem, ordered("2026-W53")).feasible
    violations = unbuild.evaluate(problem, ordered("2027-W01")).violations
    assert [(violation.rule, violation.amount) for violation in violations] == [("validity", 10)]


def test_repair_moves_such_an_order_to_the_price_that_follows():
    problem = seals({"price": 2, "valid_to": "2026-12-31"}, {"price": 5, "valid_from": "2027-01-01"})
    assert unbuild.repair(problem, ordered("2027-W02")).cost == 50


def test_roll_renumbers_the_limits_and_drops_what_has_ended():
    offers = [{"price": 1, "valid_to": 1}, {"price": 2, "valid_from": 2, "valid_to": 3}, {"price": 3, "valid_from": 4}]
    rolled = unbuild.roll(seals(*offers, periods=[1, 2, 3, 4]), ordered(3))
    assert limits_of(rolled) == [(None, 2), (3, None)]


@pytest.mark.parametrize("seed", range(15))
def test_limited_prices_give_the_optimum_of_the_plain_model(seed):
    rng = random.Random(seed)
    tables = random_loop(seed, items=6, periods=5)
    for offer in tables["suppliers"]:
        offer["valid_from"], offer["valid_to"] = sorted(rng.choices(range(1, 6), k=2))
    optimum = plain_optimum(tables)
    result = unbuild.solve(unbuild.Problem.from_tables(**tables), time_limit=60)
    if optimum is None:
        assert result.status == "unbounded"
    elif optimum == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(optimum)
