"""Tests what a planner is told when there is no plan, and planning again from an earlier plan."""

import pytest
from problems import opened, small

import unbuild


def explain(problem):
    """Solve a problem that must be infeasible, and return the explanation."""
    result = unbuild.solve(problem, time_limit=60)
    assert result.status == "infeasible"
    assert result.plan is None
    assert result.cost is None
    assert result.bound is None
    return result.explanation


def shortfalls(explanation):
    """List each shortfall as its item, period, quantity and earliest period of arrival."""
    return [(short.item, short.period, short.quantity, short.earliest) for short in explanation.shortfalls]


def sufficient_changes(explanation):
    """Return the changes of each remedy that is enough by itself, as subject, period and amount, by kind of limit."""
    changes = {}
    for remedy in explanation.remedies:
        if remedy.enough:
            changes[remedy.limit] = [tuple(change.values()) for change in remedy.changes]
    return changes


def test_lead_time():
    problem = small("A>B:1", {"B": [5, 0]}, items={"A": {"lead_time": 1}})
    explanation = explain(problem)
    assert shortfalls(explanation) == [("B", 1, 5, 2)]
    assert sufficient_changes(explanation)["lead_time"] == [("A", None, 1)]


def test_too_few_returns():
    problem = small("A>B:1 X>Y:1", {"B": [3]}, returns={"A": [1]})
    explanation = explain(problem)
    assert shortfalls(explanation) == [("B", 1, 2, None)]
    assert sufficient_changes(explanation)["returns"] == [("A", 1, 2)]


def test_capacity():
    problem = small(
        "A>B:1",
        {"B": [5]},
        capacity=[{"resource": "R", "available": 7}],
        routing=[{"item": "A", "resource": "R", "unit_time": 2}],
    )
    explanation = explain(problem)
    changes = sufficient_changes(explanation)
    assert shortfalls(explanation) == [("B", 1, 2, None)]
    assert changes["capacity"] == [("R", 1, 3)]
    assert "returns" not in changes


@pytest.mark.parametrize(
    ("items", "limit", "change"),
    [
        ({"C": {"max_stock": 4}}, "max_stock", ("C", 1, 6)),
        ({"A": {"max_lot": 3}}, "max_lot", ("A", 1, 2)),
        ({"A": {"min_lot": 8}}, "min_lot", ("A", 1, 3)),
        ({"B": {"safety_stock": 3}}, "safety_stock", ("B", 1, 2)),
    ],
)
def test_limits_on_stock_and_lots(items, limit, change):
    problem = small("A>B:1 A>C:2", {"B": [5]}, returns={"A": [6]}, items=items)
    explanation = explain(problem)
    assert sufficient_changes(explanation)[limit] == [change]


def test_returns_that_overflow_their_store():
    items = {"A": {"max_stock": 2}, "B": {"max_stock": 3}}
    problem = small("A>B:1", {"B": [0]}, returns={"A": [9]}, items=items)
    explanation = explain(problem)
    assert sum(short.quantity for short in explanation.shortfalls) == 4


def test_the_plan_with_the_least_shortfall_is_also_the_cheapest():
    problem = small(
        "A>B:1 X>C:1 Y>C:1",
        {"B": [3], "C": [2]},
        returns={"A": [1], "X": [5], "Y": [5]},
        items={"X": {"operation_cost": 9}},
    )
    result = unbuild.solve(problem, allow_shortfall=True)
    assert result.status == "infeasible"
    assert opened(result) == {"A": 1, "Y": 2}
    assert result.plan.shortages == (("B", 1, 2),)
    assert result.cost == 3


def test_unbounded_profit_names_the_chain():
    problem = small("A>S:1 A>B:1 S>CU:3", {"B": [1]}, items={"CU": {"disposal_cost": -1}})
    result = unbuild.solve(problem)
    assert result.status == "unbounded"
    assert result.plan is None
    assert result.explanation.chain == ("A", "S", "CU")


def test_a_limited_chain_is_not_unbounded():
    items = {"CU": {"disposal_cost": -1}, "S": {"max_lot": 50}}
    problem = small("A>S:1 S>CU:3", {"S": [1]}, items=items)
    assert unbuild.solve(problem).cost == 51 + 50 - 150


def test_a_profitable_chain_in_an_infeasible_problem_is_infeasible():
    items = {"CU": {"disposal_cost": -1}, "A": {"lead_time": 1}}
    problem = small("A>B:1 X>CU:3", {"B": [1, 0]}, items=items)
    assert unbuild.solve(problem).status == "infeasible"


def lot_sizing(demand, **part_terms):
    """Make a problem with one part, in which a setup costs 10, a unit 3 in all, and holding a unit 1."""
    items = {
        "A": {"setup_cost": 10, "purchase_cost": 2},
        "B": {"holding_cost": 1} | part_terms,
    }
    return small("A>B:1", {"B": demand}, items=items)


def lots(plan):
    """List the period and the quantity of each teardown order."""
    return [(order.period, order.quantity) for order in plan.orders]


@pytest.mark.parametrize("part_terms", [{}, {"disposal_cost": 5}])
def test_frozen_periods_keep_their_orders(part_terms):
    earlier = unbuild.solve(lot_sizing([4, 4, 30])).plan
    problem = lot_sizing([4, 6, 1], **part_terms)
    result = unbuild.solve(problem, start=earlier, freeze=1)
    assert lots(earlier) == [(1, 8), (3, 30)]
    assert lots(result.plan) == [(1, 8), (2, 3)]
    assert result.status == "optimal"
    assert result.cost == 20 + 33 + 5
    assert result.bound == 58


def test_frozen_periods_can_make_a_problem_infeasible():
    earlier = unbuild.solve(lot_sizing([4, 4, 30])).plan
    result = unbuild.solve(lot_sizing([9, 4, 30]), start=earlier, freeze=1)
    explanation = result.explanation
    missing = [(short.item, short.period, short.quantity) for short in explanation.shortfalls]
    assert missing == [("B", 1, 1)]
    assert "frozen" in [remedy.limit for remedy in explanation.remedies]


def test_frozen_orders_need_their_units():
    earlier = unbuild.solve(small("A>B:1", {"B": [4]})).plan
    problem = small("A>B:1", {"B": [4]}, returns={"A": [3]})
    message = r"frozen periods: .* take apart A in period 1: 4 -> 3, .* little of A"
    with pytest.raises(unbuild.InputError, match=message):
        unbuild.solve(problem, start=earlier, freeze=1)


def test_a_start_is_the_first_plan_to_beat():
    problem = lot_sizing([4, 4, 4])
    best = unbuild.solve(problem)
    without_search = unbuild.solve(problem, start=best.plan, time_limit=0)
    heuristic = unbuild.solve(problem, "two-phase")
    assert without_search.cost == best.cost
    assert best.cost < heuristic.cost


def test_a_start_from_last_week_loses_its_past_periods():
    def problem_over(*weeks):
        tables = lot_sizing([1]).to_tables()
        tables["periods"] = None
        tables["demand"] = [{"item": "B", "period": week, "quantity": 20} for week in weeks]
        return unbuild.Problem.from_tables(**tables)

    last_week = problem_over("2027-W01", "2027-W02")
    this_week = problem_over("2027-W02", "2027-W03")
    earlier = unbuild.solve(last_week).plan
    result = unbuild.solve(this_week, start=earlier, freeze=1)
    assert lots(result.plan) == [("2027-W02", 20), ("2027-W03", 20)]
    assert "2027-W01" in result.warnings[0]


@pytest.mark.parametrize(("available", "status"), [(8, "feasible"), (10, "unbounded")])
def test_profit_is_unbounded_only_if_its_setups_fit(available, status):
    problem = small(
        "P>M:1 Q>A:1",
        {"A": [1]},
        items={"M": {"disposal_cost": -2}},
        capacity=[{"resource": "R", "available": available}],
        routing=[
            {"item": "P", "resource": "R", "setup_time": 5},
            {"item": "Q", "resource": "R", "setup_time": 5},
        ],
    )
    result = unbuild.solve(problem)
    assert result.status == status
    assert result.bound is None


def test_a_chain_that_breaks_even_is_not_unbounded():
    items = {
        "P": {"purchase_cost": 11e7, "operation_cost": 0},
        "M": {"disposal_cost": -1e8},
    }
    problem = small("P>M:1.1", {"M": [1]}, items=items)
    assert unbuild.solve(problem).cost == pytest.approx(1e8)


def test_a_large_shortfall_is_not_the_whole_demand():
    tables = unbuild.generate("plant", items=120, periods=15).to_tables()
    for row in tables["items"]:
        row["purchase_cost"] = None
    problem = unbuild.Problem.from_tables(**tables)
    result = unbuild.solve(problem, time_limit=6)
    assert result.status == "infeasible"

    total_shortfall = sum(short.quantity for short in result.explanation.shortfalls)
    total_demand = sum(row["quantity"] for row in tables["demand"])
    assert total_shortfall < 0.8 * total_demand
