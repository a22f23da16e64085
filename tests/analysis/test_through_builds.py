import pytest
from problems import loop, random_loop

import unbuild
from unbuild import Problem, compare, hedge, levels, simulate, solve, why

PLANT = loop(
    "C>P:1 S<P:1 S<K:2 U<S:1",
    {"U": [0, 8]},
    {"C": [5]},
    {"P": {"stock": 1, "purchase_cost": 10}, "B": {"stock": 6}, "U": {"shortage_cost": 90}},
    suppliers=[{"item": "K", "supplier": "Acme", "price": 2, "lead_time": 1}],
    substitutes=[{"item": "K", "substitute": "B", "cost": 1}],
)


def solved_mixes(count):
    problems = (Problem.from_tables(**random_loop(seed, items=5, periods=3, size=4)) for seed in range(count))
    results = (solve(problem, gap=0.2) for problem in problems)
    return [result for result in results if result.plan]


def test_what_a_rebuilt_unit_is_made_of():
    plan = solve(PLANT).plan
    parts = {part.item: (part.recovered, part.new, part.on_hand) for part in why(PLANT, plan, "U").made_of}
    assert parts == {"P": (5, 2, 1), "K": (0, 10, 0), "B": (0, 0, 6)}
    assert [(f.kind, f.item, f.quantity) for f in why(PLANT, plan, "C").serves] == [("demand", "U", 5)]
    assert [(f.kind, f.item, f.quantity) for f in why(PLANT, plan, "B").serves] == [("demand", "U", 3)]
    assert {f.kind for f in why(PLANT, plan, "K").sources} == {"supplier order", "substitution"}
    assert [(level.product, level.depth, level.units) for level in levels(PLANT, plan)] == [("C", 1, 5)]


def test_a_substitute_is_traced_to_the_use_that_it_fills():
    items = {"A": {"stock": 3, "safety_stock": 3}, "B": {"stock": 2}}
    problem = loop("", {"A": [2]}, {"A": [0]}, items, substitutes=[{"item": "A", "substitute": "B"}])
    assert [(f.kind, f.quantity) for f in why(problem, solve(problem).plan, "B").serves] == [("demand", 2)]


def test_random_plans_are_traced_played_and_reported(tmp_path):
    results = solved_mixes(40)
    assert len(results) > 15
    for result in results:
        problem, plan = result.problem, result.plan
        for item in problem.items:
            trace = why(problem, plan, item)
            assert sum(f.quantity for f in trace.sources) == pytest.approx(sum(f.quantity for f in trace.uses))
        assert simulate(problem, plan).mean_cost == pytest.approx(result.cost)
        unbuild.write(result, tmp_path / "report.html")


def test_a_suppliers_price_and_lead_time_can_be_compared():
    _, dearer, later = compare(PLANT, "price:Acme+50%", "supplier_lead_time:K+1", workers=1).cases
    assert (dearer.difference, dearer.warnings, dearer.supplier_orders) == (10, (), ())
    assert later.cost == 5 * 90 + 6
    assert later.supplier_orders == ({"item": "K", "supplier": "Acme", "period": 1, "before": 10, "after": 0},)


SCENARIOS = [{"scenario": "low", "probability": 0.5}, {"scenario": "high", "probability": 0.5}]


def in_scenarios(problem, table, item, period, low, high):
    own = [{"item": item, "period": period, "quantity": n, "scenario": s} for s, n in (("low", low), ("high", high))]
    return Problem.from_tables(**problem.to_tables() | {table: own, "scenarios": SCENARIOS})


def test_a_build_is_cut_to_its_components_and_orders_are_placed_as_planned():
    plant = loop("U<P:1 U<K:1", {"U": [6]}, items={"U": {"shortage_cost": 50}}, suppliers=[{"item": "K", "price": 2}])
    problem = in_scenarios(plant, "returns", "P", 1, 2, 10)
    costs = simulate(problem, solve(problem).plan).costs
    assert (costs["purchase"], costs["shortage"]) == (12, 4 * 50 / 2)


def test_spare_substitutes_follow_the_demand_that_comes():
    plant = loop(
        "",
        {"A": [6]},
        {"A": [0]},
        {"A": {"shortage_cost": 50}, "B": {"stock": 20}},
        substitutes=[{"item": "A", "substitute": "B", "cost": 1}],
    )
    problem = in_scenarios(plant, "demand", "A", 1, 2, 10)
    simulation = simulate(problem, solve(problem).plan)
    assert (simulation.percentiles[5], simulation.percentiles[95], simulation.fill_rate) == (2, 10, 1)


def test_hedging_orders_and_builds_for_the_high_scenario_and_keeps_what_is_firm():
    firm = [{"item": "U", "period": 1, "quantity": 1}]
    plant = loop(
        "U<K:1",
        {"U": [0, 6]},
        items={"U": {"shortage_cost": 50, "operation_cost": 1}},
        suppliers=[{"item": "K", "price": 2}],
        firm=firm,
    )
    problem = in_scenarios(plant, "demand", "U", 2, 2, 10)
    result = hedge(problem)
    assert [build.quantity for build in result.plan.builds] == [1, 9]
    assert (result.hedge.expected_cost, result.hedge.programme_cost) == (30, 30)
    assert simulate(problem, result.plan, replan=True, workers=1).fill_rate < 1
