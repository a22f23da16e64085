"""Tests the features of format 2: builds, suppliers, substitutes, receipts, firm orders and end values."""

import json
import math
from typing import NamedTuple

import numpy as np
import pytest
from agreement import agrees
from exhaustive import exhaustive_optimum
from problems import loop, random_loop, rows, shared
from reference import plain_optimum

from unbuild import InputError, Plan, Problem, evaluate, generate, solve
from unbuild.model.problem import arrays_of
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.plans.construction import orders_for_all_demand
from unbuild.solving.plans.search.annealer import Annealer
from unbuild.solving.plans.supplier_orders import with_supplier_orders

REBUILD_ITEMS = {"C": {"operation_cost": 1}, "U": {"operation_cost": 3}, "K": {"purchase_cost": 1}}
SLOW_OFFER = {"item": "P", "supplier": "S", "price": 9, "order_cost": 25, "lead_time": 3, "min_lot": 100}
PACK_OFFER = {"item": "P", "price": 10, "multiple": 6}
BULK_OFFER = {"item": "P", "price": 8, "min_lot": 100, "multiple": 6}


def substitute(item, by, **columns):
    """Make the row that lets an item be replaced by another, at a cost of 1."""
    return {"item": item, "substitute": by, "cost": 1} | columns


def firm_order(item, quantity, period=1):
    """Make the row that fixes the lot of an item's default operation in one period."""
    return {"item": item, "period": period, "quantity": quantity}


class Case(NamedTuple):
    """Holds a problem and its optimal cost."""

    problem: Problem
    cost: float


CASES = {
    "teardown, buying and building together": Case(
        loop(
            "C>P:1 U<P:1 U<K:2",
            {"U": [8]},
            returns={"C": [5]},
            items=REBUILD_ITEMS | {"P": {"purchase_cost": 10}},
        ),
        cost=75,
    ),
    "a least lot and a lead time": Case(
        loop("", {"P": [7, 0, 0, 7]}, items={"P": {"shortage_cost": 200}}, suppliers=[SLOW_OFFER]),
        cost=2325,
    ),
    "a quantity break in packs": Case(
        loop("", {"P": [90]}, suppliers=[PACK_OFFER, BULK_OFFER]),
        cost=816,
    ),
    "two offers in one period": Case(
        loop("", {"P": [30]}, suppliers=[{"item": "P", "price": 1, "max_lot": 20}, {"item": "P", "price": 5}]),
        cost=70,
    ),
    "packs of a fraction": Case(
        loop("", {"P": [6]}, suppliers=[{"item": "P", "price": 2, "multiple": 2.5}]),
        cost=15,
    ),
    "substitutes for each other": Case(
        loop(
            "",
            {"A": [4], "B": [3]},
            returns={"A": [0]},
            items={"B": {"stock": 10}},
            substitutes=[substitute("A", by="B"), substitute("B", by="A")],
        ),
        cost=4,
    ),
    "a substitute is not stored as the item": Case(
        loop(
            "",
            {"A": [0, 4]},
            returns={"B": [4]},
            items={"B": {"holding_cost": 5}},
            substitutes=[substitute("A", by="B")],
        ),
        cost=24,
    ),
    "a substitute in one build alone": Case(
        loop(
            "U<A:1 V<A:1",
            {"U": [2], "V": [3], "A": [1]},
            items={"A": {"purchase_cost": 10}, "B": {"stock": 9}},
            substitutes=[substitute("A", by="B", used_in="U")],
        ),
        cost=42,
    ),
    "a substitute in a firm build": Case(
        loop(
            "U<A:2",
            {"U": [0]},
            items={"B": {"purchase_cost": 3}},
            substitutes=[substitute("A", by="B")],
            firm=[firm_order("U", 2)],
        ),
        cost=16,
    ),
    "receipts leave products on order": Case(
        loop("A>B:1", {"B": [25]}, items={"A": {"operation_cost": 1}}, receipts=rows({"B": [10]})),
        cost=15,
    ),
    "an end value above the scrap revenue": Case(
        loop("", {"B": [0]}, returns={"B": [0]}, items={"B": {"stock": 10, "disposal_cost": -1, "end_value": 5}}),
        cost=-50,
    ),
    "a firm order is priced": Case(
        loop("A>B:1", {"B": [1, 1]}, items={"A": {"setup_cost": 7}}, firm=[firm_order("A", 9, period=2)]),
        cost=14,
    ),
    "a firm 0 forbids": Case(
        loop("A>B:1", {"B": [0, 3]}, items={"B": {"holding_cost": 2}}, firm=[firm_order("A", 0, period=2)]),
        cost=6,
    ),
    "building only to be rid of a part": Case(
        loop(
            "U<P:1 U<K:1",
            {"U": [0]},
            returns={"P": [50]},
            items={"P": {"holding_cost": 9}, "K": {"purchase_cost": 1}, "U": {"setup_cost": 5}},
        ),
        cost=55,
    ),
    "a build's lead time": Case(
        loop("U<K:1", {"U": [2, 3]}, items={"K": {"purchase_cost": 1}, "U": {"lead_time": 1, "shortage_cost": 10}}),
        cost=23,
    ),
}


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", CASES)
def test_small_cases(name, method):
    case = CASES[name]
    result = solve(case.problem, method)
    assert result.status == "optimal"
    assert result.cost == case.cost
    assert evaluate(case.problem, result.plan).cost == case.cost


def test_the_lists_and_costs_of_a_result():
    result = solve(CASES["teardown, buying and building together"].problem)
    assert result.plan.orders == (("C", None, 1, 5),)
    assert result.plan.builds == (("U", None, 1, 8),)
    assert result.plan.purchases == (("P", 1, 3), ("K", 1, 16))

    result = solve(CASES["a least lot and a lead time"].problem)
    assert result.plan.supplier_orders == (("P", "S", 9, 1, 100),)
    nonzero_costs = {kind: cost for kind, cost in result.costs.items() if cost}
    assert nonzero_costs == {"purchase": 900, "ordering": 25, "shortage": 1400}

    result = solve(CASES["a quantity break in packs"].problem)
    assert result.plan.supplier_orders == (("P", None, 8, 1, 102),)

    result = solve(CASES["substitutes for each other"].problem)
    assert result.plan.substitutions == (("A", "B", None, 1, 4),)

    result = solve(CASES["an end value above the scrap revenue"].problem)
    assert result.costs["end_value"] == -50


@pytest.mark.parametrize("seed", range(40))
def test_random_mixes_agree_with_the_plain_model(seed):
    tables = random_loop(seed, items=5, periods=3, size=4)
    method = "auto" if seed % 2 == 0 else "exact"
    agrees(tables, method, plain_optimum(tables))


@pytest.mark.parametrize("seed", range(25))
def test_no_plan_of_small_lots_is_better(seed):
    tables = random_loop(seed, items=3, periods=2, size=2, most=1, gains=(1, 2, 0.5))
    result = solve(Problem.from_tables(**tables))
    best_with_small_lots = exhaustive_optimum(tables, most=2)
    assert result.status in ("optimal", "infeasible", "unbounded")
    if result.status == "infeasible":
        assert best_with_small_lots == math.inf
    elif result.status == "optimal":
        assert result.cost <= best_with_small_lots + 1e-6
        plan = result.plan
        lots = plan.orders + plan.builds + plan.supplier_orders + plan.substitutions
        if all(lot.quantity <= 2 for lot in lots):
            assert result.cost == pytest.approx(best_with_small_lots)


def test_the_small_rebuilders_are_proved():
    path = shared("benchmarks/rebuilder-small.jsonl")
    for line in path.read_text().splitlines():
        benchmark = json.loads(line)
        tables = benchmark["problem"]
        tables.pop("format", None)
        result = solve(Problem.from_tables(**tables), time_limit=60)
        assert result.status == "optimal"
        assert result.cost == pytest.approx(benchmark["optimum"])


@pytest.mark.parametrize("seed", range(3))
def test_the_search_improves_a_feasible_first_plan_and_prices_it_right(seed):
    problem = generate("rebuilder", items=20, periods=6, seed=seed)
    net = Network.of(arrays_of(problem))
    orders = orders_for_all_demand(net, stopped=lambda: False, interval=1)
    first_plan = complete_plan(net, orders)

    annealer = Annealer(net, seed)
    annealer.restart(first_plan.orders)
    for temperature in (1, 0.3, 0.1):
        annealer.penalty.keep_feasible()
        annealer.step(temperature, work=100_000, strict=True)
    assert plan_cost(net, annealer.plan()) == pytest.approx(annealer.best_cost)
    assert annealer.best_cost < plan_cost(net, first_plan) < math.inf


def test_supplier_orders_are_sized_as_wagner_and_whitin_would():
    problem = loop(
        "",
        {"P": [90, 120, 80, 70]},
        items={"P": {"holding_cost": 2}},
        suppliers=[{"item": "P", "price": 1, "order_cost": 500}],
    )
    net = Network.of(arrays_of(problem))
    orders = with_supplier_orders(net, np.zeros((1, 4)))
    assert orders.tolist() == [[210, 0, 150, 0]]


def explain(problem):
    """Solve a problem that must be infeasible, and return the explanation."""
    result = solve(problem)
    assert result.status == "infeasible"
    return result.explanation


def test_the_returns_and_the_component_that_are_short_are_named():
    problem = loop("C>P:1 U<P:1 U<K:2", {"U": [8]}, returns={"C": [5]}, items=REBUILD_ITEMS)
    explanation = explain(problem)
    shortfalls = [(short.item, short.quantity) for short in explanation.shortfalls]
    remedies = [(remedy.limit, remedy.subjects, remedy.enough) for remedy in explanation.remedies]
    assert shortfalls == [("U", 3)]
    assert remedies[:2] == [("returns", ("C",), True), ("components", ("P",), True)]


def test_a_substitute_is_not_passed_on_or_opened():
    needs_passing_on = loop(
        "",
        {"A": [1]},
        returns={"A": [0]},
        items={"B": {}, "C": {"stock": 5}},
        substitutes=[substitute("A", by="B"), substitute("B", by="C")],
    )
    assert explain(needs_passing_on).shortfalls

    needs_opening = loop(
        "A>P:1",
        {"P": [1]},
        returns={"B": [5]},
        items={"B": {}},
        substitutes=[substitute("A", by="B")],
    )
    assert explain(needs_opening).shortfalls


def test_the_supplier_whose_lead_time_is_too_long_is_named():
    problem = loop("U<P:1", {"U": [0, 5, 0, 0]}, suppliers=[SLOW_OFFER])
    explanation = explain(problem)
    assert "period 4 at the earliest, as the lead time of P from S is 3" in explanation.shortfalls[0].message
    assert explanation.remedies[0].changes == ({"subject": "P", "period": None, "amount": 2, "supplier": "S"},)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (
            loop("U<P:2", {"U": [0]}, returns={"P": [7]}, firm=[firm_order("U", 5)]),
            "to build 5 U in period 1 is 2 more than can run: there is too little of P",
        ),
        (
            loop("U<P:1", {"U": [0, 0, 0, 0]}, suppliers=[SLOW_OFFER], firm=[firm_order("U", 5)]),
            "lead time of P from S is 3",
        ),
        (
            loop("A>B:1", {"B": [0]}, items={"A": {"min_lot": 9}}, firm=[firm_order("A", 5)]),
            "firm orders, A has an order 4 below its least lot",
        ),
        (
            loop("A>B:1", {"B": [0]}, items={"B": {"max_stock": 2}}, firm=[firm_order("A", 5)]),
            "to take apart 5 A in period 1 is 3 more",
        ),
        (
            loop("A>B:1", {"B": [4, 0]}, firm=[firm_order("A", 0), firm_order("A", 1, period=2)]),
            "Limited by the firm orders to take apart 0 A in period 1: freeing",
        ),
    ],
)
def test_the_firm_order_in_the_way_is_named(problem, words):
    explanation = explain(problem)
    assert words in " ".join(explanation.lines())


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (
            loop("", {"P": [1]}, items={"P": {"end_value": 11}}, suppliers=[PACK_OFFER]),
            "order P, keep that for its end_value",
        ),
        (
            loop("A>B:1", {"B": [1]}, items={"B": {"end_value": 1}}),
            "take A, open it for B, keep that for its end_value",
        ),
        (
            loop(
                "U<P:1 U<K:1",
                {"U": [1]},
                items={"P": {"purchase_cost": 2}, "K": {"purchase_cost": 2}, "U": {"disposal_cost": -5}},
            ),
            "buy K, buy P, build U, sell that as scrap",
        ),
    ],
)
def test_a_profit_without_limit_is_explained(problem, words):
    result = solve(problem)
    assert result.status == "unbounded"
    assert words in result.explanation.message


def test_a_full_store_elsewhere_does_not_hide_an_endless_profit():
    items = {"A": {"max_stock": 1}, "B": {"max_stock": 1}, "P": {"end_value": 11}}
    problem = loop("A>B:1", {"P": [1]}, items=items, suppliers=[PACK_OFFER])
    assert solve(problem).status == "unbounded"


def test_a_scarce_component_puts_an_end_to_the_profit():
    items = {"K": {"purchase_cost": 2}, "U": {"end_value": 50, "setup_cost": 6}}
    problem = loop("U<P:1 U<K:1", {"U": [0]}, returns={"P": [7]}, items=items)
    result = solve(problem)
    assert result.status == "optimal"
    assert result.cost == 6 - 7 * 48


@pytest.mark.parametrize(
    ("name", "feature"),
    [
        ("a build's lead time", "builds"),
        ("a quantity break in packs", "suppliers"),
        ("substitutes for each other", "substitutes"),
        ("receipts leave products on order", "receipts"),
        ("a firm 0 forbids", "firm orders"),
        ("an end value above the scrap revenue", "end_value"),
    ],
)
def test_the_methods_of_the_paper_refuse_by_name(name, feature):
    with pytest.raises(InputError, match=f"cannot honour .*{feature}"):
        solve(CASES[name].problem, "two-phase")


@pytest.mark.parametrize(("terms", "warns"), [({}, True), ({"end_value": 0}, False), ({"end_value": 2}, False)])
def test_scrapping_for_the_end_of_the_horizon_draws_a_warning(terms, warns):
    items = {
        "A": {"operation_cost": 20},
        "B": {"holding_cost": 0.5, "disposal_cost": 0} | terms,
    }
    result = solve(loop("A>B:10", {"B": [10, 10, 10, 4]}, items=items))
    about_scrap = [warning for warning in result.warnings if "scraps 6 B" in warning]
    assert any("end_value" in warning for warning in about_scrap) == warns


def test_freezing_keeps_builds_and_supplier_orders_even_at_a_new_price():
    problem = loop(
        "U<P:1",
        {"U": [0, 3, 3]},
        items={"U": {"holding_cost": 1}, "P": {"holding_cost": 1}},
        suppliers=[{"item": "P", "supplier": "S", "price": 3, "lead_time": 1}],
    )
    earlier = Plan.from_tables(
        builds=rows({"U": [0, 5]}),
        supplier_orders=[{"item": "P", "supplier": "S", "price": 2, "period": 1, "quantity": 6}],
    )
    result = solve(problem, start=earlier, freeze=2)
    assert result.plan.supplier_orders == (("P", "S", 3, 1, 6),)
    assert result.plan.builds == (("U", None, 2, 5), ("U", None, 3, 1))
    assert result.status == "optimal"
    assert result.cost == 18 + 2 + 1
