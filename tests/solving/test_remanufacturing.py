"""Format 2: builds, suppliers, substitutes, receipts, firm orders and end values."""

import json
import math

import numpy as np
import pytest
from agreement import agrees
from problems import loop, random_loop, rows, shared
from reference import exhaustive_optimum, plain_optimum

from unbuild import InputError, Plan, Problem, evaluate, generate, solve
from unbuild.model.problem import arrays_of
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.plans.construction import orders_for_all_demand
from unbuild.solving.plans.search.annealer import Annealer
from unbuild.solving.plans.supplier_orders import with_supplier_orders

REBUILD = {"C": {"operation_cost": 1}, "U": {"operation_cost": 3}, "K": {"purchase_cost": 1}}
SLOW = {"item": "P", "supplier": "S", "price": 9, "order_cost": 25, "lead_time": 3, "min_lot": 100}
BREAK = [{"item": "P", "price": 10, "multiple": 6}, {"item": "P", "price": 8, "min_lot": 100, "multiple": 6}]


def standing_in(*pairs, **more):
    return [{"item": pair[0], "substitute": pair[1], "cost": 1} | more for pair in pairs]


def firm(item, *quantities):
    return [row for row in rows({item: quantities}) if row["quantity"] is not None]


CASES = {
    "teardown, buying and building together": (
        loop("C>P:1 U<P:1 U<K:2", {"U": [8]}, {"C": [5]}, REBUILD | {"P": {"purchase_cost": 10}}),
        75,
    ),
    "a least lot and a lead time": (
        loop("", {"P": [7, 0, 0, 7]}, items={"P": {"shortage_cost": 200}}, suppliers=[SLOW]),
        2325,
    ),
    "a quantity break in packs": (loop("", {"P": [90]}, suppliers=BREAK), 816),
    "two offers in one period": (
        loop("", {"P": [30]}, suppliers=[{"item": "P", "price": 1, "max_lot": 20}, {"item": "P", "price": 5}]),
        70,
    ),
    "packs of a fraction": (loop("", {"P": [6]}, suppliers=[{"item": "P", "price": 2, "multiple": 2.5}]), 15),
    "substitutes for each other": (
        loop("", {"A": [4], "B": [3]}, {"A": [0]}, {"B": {"stock": 10}}, substitutes=standing_in("AB", "BA")),
        4,
    ),
    "a substitute is not stored as the item": (
        loop("", {"A": [0, 4]}, {"B": [4]}, {"B": {"holding_cost": 5}}, substitutes=standing_in("AB")),
        24,
    ),
    "a substitute in one build alone": (
        loop(
            "U<A:1 V<A:1",
            {"U": [2], "V": [3], "A": [1]},
            items={"A": {"purchase_cost": 10}, "B": {"stock": 9}},
            substitutes=standing_in("AB", used_in="U"),
        ),
        42,
    ),
    "a substitute in a firm build": (
        loop("U<A:2", {"U": [0]}, items={"B": {"purchase_cost": 3}}, substitutes=standing_in("AB"), firm=firm("U", 2)),
        16,
    ),
    "receipts leave products on order": (
        loop("A>B:1", {"B": [25]}, items={"A": {"operation_cost": 1}}, receipts=rows({"B": [10]})),
        15,
    ),
    "an end value above the scrap revenue": (
        loop("", {"B": [0]}, {"B": [0]}, {"B": {"stock": 10, "disposal_cost": -1, "end_value": 5}}),
        -50,
    ),
    "a firm order is priced": (
        loop("A>B:1", {"B": [1, 1]}, items={"A": {"setup_cost": 7}}, firm=firm("A", None, 9)),
        14,
    ),
    "a firm 0 forbids": (loop("A>B:1", {"B": [0, 3]}, items={"B": {"holding_cost": 2}}, firm=firm("A", None, 0)), 6),
    "building only to be rid of a part": (
        loop(
            "U<P:1 U<K:1",
            {"U": [0]},
            {"P": [50]},
            {"P": {"holding_cost": 9}, "K": {"purchase_cost": 1}, "U": {"setup_cost": 5}},
        ),
        55,
    ),
    "a build's lead time": (
        loop("U<K:1", {"U": [2, 3]}, items={"K": {"purchase_cost": 1}, "U": {"lead_time": 1, "shortage_cost": 10}}),
        23,
    ),
}


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", CASES)
def test_small_cases(name, method):
    problem, cost = CASES[name]
    result = solve(problem, method)
    assert (result.status, result.cost) == ("optimal", cost)
    assert evaluate(problem, result.plan).cost == cost


def test_the_lists_and_costs_of_a_result():
    result = solve(CASES["teardown, buying and building together"][0])
    assert (result.plan.orders, result.plan.builds) == ((("C", None, 1, 5),), (("U", None, 1, 8),))
    assert result.plan.purchases == (("P", 1, 3), ("K", 1, 16))
    result = solve(CASES["a least lot and a lead time"][0])
    assert result.plan.supplier_orders == (("P", "S", 9, 1, 100),)
    assert {kind: cost for kind, cost in result.costs.items() if cost} == {
        "purchase": 900,
        "ordering": 25,
        "shortage": 1400,
    }
    assert solve(CASES["a quantity break in packs"][0]).plan.supplier_orders == (("P", None, 8, 1, 102),)
    assert solve(CASES["substitutes for each other"][0]).plan.substitutions == (("A", "B", None, 1, 4),)
    assert solve(CASES["an end value above the scrap revenue"][0]).costs["end_value"] == -50


@pytest.mark.parametrize("seed", range(40))
def test_random_mixes_agree_with_the_plain_model(seed):
    tables = random_loop(seed, items=5, periods=3, size=4)
    agrees(tables, ("auto", "exact")[seed % 2], plain_optimum(tables))


@pytest.mark.parametrize("seed", range(25))
def test_no_plan_of_small_lots_is_better(seed):
    tables = random_loop(seed, items=3, periods=2, size=2, most=1, gains=(1, 2, 0.5))
    result, least = solve(Problem.from_tables(**tables)), exhaustive_optimum(tables, most=2)
    if result.status != "optimal":
        assert result.status == "unbounded" or (result.status, least) == ("infeasible", math.inf)
        return
    lots = (*result.plan.orders, *result.plan.builds, *result.plan.supplier_orders, *result.plan.substitutions)
    assert result.cost <= least + 1e-6
    assert result.cost == pytest.approx(least) or max(lot.quantity for lot in lots) > 2


def test_the_small_rebuilders_are_proved():
    for line in shared("benchmarks/rebuilder-small.jsonl").read_text().splitlines():
        case = json.loads(line)
        result = solve(
            Problem.from_tables(**{k: v for k, v in case["problem"].items() if k != "format"}), time_limit=60
        )
        assert (result.status, result.cost) == ("optimal", pytest.approx(case["optimum"]))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_improves_a_sound_first_plan_and_prices_it_right(seed):
    net = Network.of(arrays_of(generate("rebuilder", items=20, periods=6, seed=seed)))
    first = complete_plan(net, orders_for_all_demand(net, lambda: False, 1))
    annealer = Annealer(net, seed)
    annealer.restart(first.orders)
    for heat in (1, 0.3, 0.1):
        annealer.penalties.tighten()
        annealer.step(heat, 100_000, strict=True)
    assert plan_cost(net, annealer.plan()) == pytest.approx(annealer.best_cost)
    assert annealer.best_cost < plan_cost(net, first) < math.inf


def test_supplier_orders_are_sized_as_wagner_and_whitin_would():
    problem = loop(
        "",
        {"P": [90, 120, 80, 70]},
        items={"P": {"holding_cost": 2}},
        suppliers=[{"item": "P", "price": 1, "order_cost": 500}],
    )
    assert with_supplier_orders(Network.of(arrays_of(problem)), np.zeros((1, 4))).tolist() == [[210, 0, 150, 0]]


def why_not(problem):
    result = solve(problem)
    assert result.status == "infeasible"
    return result.explanation


def test_the_returns_and_the_component_that_are_short_are_named():
    explanation = why_not(loop("C>P:1 U<P:1 U<K:2", {"U": [8]}, {"C": [5]}, REBUILD))
    assert [(s.item, s.quantity) for s in explanation.shortfalls] == [("U", 3)]
    assert [(r.limit, r.subjects, r.enough) for r in explanation.remedies[:2]] == [
        ("returns", ("C",), True),
        ("components", ("P",), True),
    ]


def test_a_substitute_is_not_passed_on_or_opened():
    assert why_not(
        loop("", {"A": [1]}, {"A": [0]}, {"B": {}, "C": {"stock": 5}}, substitutes=standing_in("AB", "BC"))
    ).shortfalls
    assert why_not(loop("A>P:1", {"P": [1]}, {"B": [5]}, {"B": {}}, substitutes=standing_in("AB"))).shortfalls


def test_the_supplier_whose_lead_time_is_too_long_is_named():
    explanation = why_not(loop("U<P:1", {"U": [0, 5, 0, 0]}, suppliers=[SLOW]))
    assert "period 4 at the earliest, as the lead time of P from S is 3" in explanation.shortfalls[0].message
    assert explanation.remedies[0].changes == ({"subject": "P", "period": None, "amount": 2, "supplier": "S"},)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (
            loop("U<P:2", {"U": [0]}, {"P": [7]}, firm=firm("U", 5)),
            "to build 5 U in period 1 is 2 more than can run: there is too little of P",
        ),
        (loop("U<P:1", {"U": [0] * 4}, suppliers=[SLOW], firm=firm("U", 5)), "lead time of P from S is 3"),
        (
            loop("A>B:1", {"B": [0]}, items={"A": {"min_lot": 9}}, firm=firm("A", 5)),
            "firm orders, A has an order 4 below its least lot",
        ),
        (
            loop("A>B:1", {"B": [0]}, items={"B": {"max_stock": 2}}, firm=firm("A", 5)),
            "to take apart 5 A in period 1 is 3 more",
        ),
        (
            loop("A>B:1", {"B": [4, 0]}, firm=firm("A", 0, 1)),
            "Limited by the firm orders to take apart 0 A in period 1: freeing",
        ),
    ],
)
def test_the_firm_order_in_the_way_is_named(problem, words):
    assert words in " ".join(why_not(problem).lines())


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (
            loop("", {"P": [1]}, items={"P": {"end_value": 11}}, suppliers=BREAK[:1]),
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
    assert solve(loop("A>B:1", {"P": [1]}, items=items, suppliers=BREAK[:1])).status == "unbounded"


def test_a_scarce_component_puts_an_end_to_the_profit():
    result = solve(
        loop(
            "U<P:1 U<K:1", {"U": [0]}, {"P": [7]}, {"K": {"purchase_cost": 2}, "U": {"end_value": 50, "setup_cost": 6}}
        )
    )
    assert (result.status, result.cost) == ("optimal", 6 - 7 * 48)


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
        solve(CASES[name][0], "two-phase")


@pytest.mark.parametrize(("terms", "warns"), [({}, True), ({"end_value": 0}, False), ({"end_value": 2}, False)])
def test_scrapping_for_the_end_of_the_horizon_draws_a_warning(terms, warns):
    part = {"holding_cost": 0.5, "disposal_cost": 0} | terms
    result = solve(loop("A>B:10", {"B": [10, 10, 10, 4]}, items={"A": {"operation_cost": 20}, "B": part}))
    assert any("scraps 6 B" in warning and "end_value" in warning for warning in result.warnings) == warns


def test_freezing_keeps_builds_and_supplier_orders_even_at_a_new_price():
    def plant(price):
        offer = {"item": "P", "supplier": "S", "price": price, "lead_time": 1}
        return loop(
            "U<P:1", {"U": [0, 3, 3]}, items={"U": {"holding_cost": 1}, "P": {"holding_cost": 1}}, suppliers=[offer]
        )

    earlier = Plan.from_tables(
        builds=rows({"U": [0, 5]}),
        supplier_orders=[{"item": "P", "supplier": "S", "price": 2, "period": 1, "quantity": 6}],
    )
    result = solve(plant(3), start=earlier, freeze=2)
    assert result.plan.supplier_orders == (("P", "S", 3, 1, 6),)
    assert result.plan.builds == (("U", None, 2, 5), ("U", None, 3, 1))
    assert (result.status, result.cost) == ("optimal", 18 + 2 + 1)
