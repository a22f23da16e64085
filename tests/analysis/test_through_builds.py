"""Tracing, comparing, simulating and hedging, for problems with builds, suppliers and substitutes."""

import pytest
from problems import loop, random_loop

import unbuild
from unbuild import Problem, compare, hedge, levels, simulate, solve, why

# The core C gives the part P. The unit U is built from S, and S from P and two of the kit K, for which B can stand in.
PLANT = loop(
    "C>P:1 S<P:1 S<K:2 U<S:1",
    demand={"U": [0, 8]},
    returns={"C": [5]},
    items={"P": {"stock": 1, "purchase_cost": 10}, "B": {"stock": 6}, "U": {"shortage_cost": 90}},
    suppliers=[{"item": "K", "supplier": "Acme", "price": 2, "lead_time": 1}],
    substitutes=[{"item": "K", "substitute": "B", "cost": 1}],
)


def as_tuples(flows):
    return [(flow.kind, flow.item, flow.quantity) for flow in flows]


def total_of(flows):
    return sum(flow.quantity for flow in flows)


def solved_random_problems(count):
    """Solve so many random problems, and return the results that have a plan."""
    results = []
    for seed in range(count):
        tables = random_loop(seed, items=5, periods=3, size=4)
        result = solve(Problem.from_tables(**tables), gap=0.2)
        if result.plan:
            results.append(result)
    return results


def with_two_scenarios(problem, table, item, period, low, high):
    """Replace the demand or the returns by one quantity that is as likely to be low as high."""
    tables = problem.to_tables()
    tables["scenarios"] = [{"scenario": "low", "probability": 0.5}, {"scenario": "high", "probability": 0.5}]
    tables[table] = [
        {"item": item, "period": period, "quantity": low, "scenario": "low"},
        {"item": item, "period": period, "quantity": high, "scenario": "high"},
    ]
    return Problem.from_tables(**tables)


def test_what_a_rebuilt_unit_is_made_of():
    plan = solve(PLANT).plan

    parts = why(PLANT, plan, "U").made_of
    origins = {part.item: (part.recovered, part.new, part.on_hand) for part in parts}
    assert origins == {"P": (5, 2, 1), "K": (0, 10, 0), "B": (0, 0, 6)}

    assert as_tuples(why(PLANT, plan, "C").serves) == [("demand", "U", 5)]
    assert as_tuples(why(PLANT, plan, "B").serves) == [("demand", "U", 3)]
    assert {flow.kind for flow in why(PLANT, plan, "K").sources} == {"supplier order", "substitution"}
    assert [(level.product, level.depth, level.units) for level in levels(PLANT, plan)] == [("C", 1, 5)]


def test_a_substitute_is_traced_to_the_use_that_it_fills():
    problem = loop(
        "",
        demand={"A": [2]},
        returns={"A": [0]},
        items={"A": {"stock": 3, "safety_stock": 3}, "B": {"stock": 2}},
        substitutes=[{"item": "A", "substitute": "B"}],
    )
    trace = why(problem, solve(problem).plan, "B")
    assert [(flow.kind, flow.quantity) for flow in trace.serves] == [("demand", 2)]


def test_random_plans_are_traced_played_and_reported(tmp_path):
    results = solved_random_problems(40)
    assert len(results) > 15
    for result in results:
        for item in result.problem.items:
            trace = why(result.problem, result.plan, item)
            assert total_of(trace.sources) == pytest.approx(total_of(trace.uses))
        assert simulate(result.problem, result.plan).mean_cost == pytest.approx(result.cost)
        unbuild.write(result, tmp_path / "report.html")


def test_a_suppliers_price_and_lead_time_can_be_compared():
    _, dearer, later = compare(PLANT, "price:Acme+50%", "supplier_lead_time:K+1", workers=1).cases

    assert dearer.difference == 10
    assert dearer.warnings == ()
    assert dearer.supplier_orders == ()
    assert later.cost == 5 * 90 + 6
    assert later.supplier_orders == ({"item": "K", "supplier": "Acme", "period": 1, "before": 10, "after": 0},)


def test_a_build_is_cut_to_its_components_and_orders_are_placed_as_planned():
    plant = loop(
        "U<P:1 U<K:1",
        demand={"U": [6]},
        items={"U": {"shortage_cost": 50}},
        suppliers=[{"item": "K", "price": 2}],
    )
    problem = with_two_scenarios(plant, "returns", "P", period=1, low=2, high=10)

    costs = simulate(problem, solve(problem).plan).costs

    assert costs["purchase"] == 12
    assert costs["shortage"] == 4 * 50 / 2


def test_spare_substitutes_follow_the_demand_that_comes():
    plant = loop(
        "",
        demand={"A": [6]},
        returns={"A": [0]},
        items={"A": {"shortage_cost": 50}, "B": {"stock": 20}},
        substitutes=[{"item": "A", "substitute": "B", "cost": 1}],
    )
    problem = with_two_scenarios(plant, "demand", "A", period=1, low=2, high=10)

    simulation = simulate(problem, solve(problem).plan)

    assert simulation.percentiles[5] == 2
    assert simulation.percentiles[95] == 10
    assert simulation.fill_rate == 1


def test_hedging_orders_and_builds_for_the_high_scenario_and_keeps_what_is_firm():
    plant = loop(
        "U<K:1",
        demand={"U": [0, 6]},
        items={"U": {"shortage_cost": 50, "operation_cost": 1}},
        suppliers=[{"item": "K", "price": 2}],
        firm=[{"item": "U", "period": 1, "quantity": 1}],
    )
    problem = with_two_scenarios(plant, "demand", "U", period=2, low=2, high=10)

    result = hedge(problem)

    assert [build.quantity for build in result.plan.builds] == [1, 9]
    assert result.hedge.expected_cost == 30
    assert result.hedge.programme_cost == 30
    assert simulate(problem, result.plan, replan=True, workers=1).fill_rate < 1
