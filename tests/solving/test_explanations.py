"""What a planner is told when there is no plan, and re-planning from an earlier one."""

import pytest
from problems import opened, small

import unbuild


def explained(problem):
    result = unbuild.solve(problem, time_limit=60)
    assert (result.status, result.plan, result.cost, result.bound) == ("infeasible", None, None, None)
    why = result.explanation
    changes = {r.limit: [tuple(change.values()) for change in r.changes] for r in why.remedies if r.enough}
    return [(s.item, s.period, s.quantity, s.earliest) for s in why.shortfalls], changes


def test_lead_time():
    short, changes = explained(small("A>B:1", {"B": [5, 0]}, items={"A": {"lead_time": 1}}))
    assert short == [("B", 1, 5, 2)]
    assert changes["lead_time"] == [("A", None, 1)]


def test_too_few_returns():
    short, changes = explained(small("A>B:1 X>Y:1", {"B": [3]}, {"A": [1]}))
    assert (short, changes["returns"]) == ([("B", 1, 2, None)], [("A", 1, 2)])


def test_capacity():
    limits = {
        "capacity": [{"resource": "R", "available": 7}],
        "routing": [{"item": "A", "resource": "R", "unit_time": 2}],
    }
    short, changes = explained(small("A>B:1", {"B": [5]}, **limits))
    assert (short, changes["capacity"]) == ([("B", 1, 2, None)], [("R", 1, 3)])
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
    assert explained(small("A>B:1 A>C:2", {"B": [5]}, {"A": [6]}, items))[1][limit] == [change]


def test_returns_that_overflow_their_store():
    problem = small("A>B:1", {"B": [0]}, {"A": [9]}, {"A": {"max_stock": 2}, "B": {"max_stock": 3}})
    assert sum(quantity for _, _, quantity, _ in explained(problem)[0]) == 4


def test_the_plan_with_the_least_shortfall_is_also_the_cheapest():
    problem = small(
        "A>B:1 X>C:1 Y>C:1", {"B": [3], "C": [2]}, {"A": [1], "X": [5], "Y": [5]}, {"X": {"operation_cost": 9}}
    )
    result = unbuild.solve(problem, allow_shortfall=True)
    assert (result.status, opened(result), result.plan.shortages, result.cost) == (
        "infeasible",
        {"A": 1, "Y": 2},
        (("B", 1, 2),),
        3,
    )


def test_unbounded_profit_names_the_chain():
    result = unbuild.solve(small("A>S:1 A>B:1 S>CU:3", {"B": [1]}, items={"CU": {"disposal_cost": -1}}))
    assert (result.status, result.plan, result.explanation.chain) == ("unbounded", None, ("A", "S", "CU"))


def test_a_limited_chain_is_not_unbounded():
    problem = small("A>S:1 S>CU:3", {"S": [1]}, items={"CU": {"disposal_cost": -1}, "S": {"max_lot": 50}})
    assert unbuild.solve(problem).cost == 51 + 50 - 150


def test_a_profitable_chain_in_an_infeasible_problem_is_infeasible():
    problem = small("A>B:1 X>CU:3", {"B": [1, 0]}, items={"CU": {"disposal_cost": -1}, "A": {"lead_time": 1}})
    assert unbuild.solve(problem).status == "infeasible"


def weekly(demand, **part):
    return small(
        "A>B:1", {"B": demand}, items={"A": {"setup_cost": 10, "purchase_cost": 2}, "B": {"holding_cost": 1} | part}
    )


@pytest.mark.parametrize("part", [{}, {"disposal_cost": 5}])
def test_frozen_periods_keep_their_orders(part):
    earlier = unbuild.solve(weekly([4, 4, 30])).plan
    result = unbuild.solve(weekly([4, 6, 1], **part), start=earlier, freeze=1)
    assert [order[2:] for order in earlier.orders] == [(1, 8), (3, 30)]
    assert [order[2:] for order in result.plan.orders] == [(1, 8), (2, 3)]
    assert (result.status, result.cost, result.bound) == ("optimal", 20 + 33 + 5, 58)


def test_frozen_periods_can_make_a_problem_infeasible():
    result = unbuild.solve(weekly([9, 4, 30]), start=unbuild.solve(weekly([4, 4, 30])).plan, freeze=1)
    assert [(s.item, s.period, s.quantity) for s in result.explanation.shortfalls] == [("B", 1, 1)]
    assert "frozen" in [remedy.limit for remedy in result.explanation.remedies]


def test_frozen_orders_need_their_units():
    earlier = unbuild.solve(small("A>B:1", {"B": [4]})).plan
    with pytest.raises(
        unbuild.InputError, match=r"frozen periods: .* take apart A in period 1: 4 -> 3, .* little of A"
    ):
        unbuild.solve(small("A>B:1", {"B": [4]}, {"A": [3]}), start=earlier, freeze=1)


def test_a_start_is_the_first_plan_to_beat():
    problem = weekly([4, 4, 4])
    best = unbuild.solve(problem)
    assert (
        unbuild.solve(problem, start=best.plan, time_limit=0).cost
        == best.cost
        < unbuild.solve(problem, "two-phase").cost
    )


def test_a_start_from_last_week_loses_its_past_periods():
    def weeks(*labels):
        tables = weekly([1]).to_tables() | {
            "periods": None,
            "demand": [{"item": "B", "period": w, "quantity": 20} for w in labels],
        }
        return unbuild.Problem.from_tables(**tables)

    result = unbuild.solve(
        weeks("2027-W02", "2027-W03"), start=unbuild.solve(weeks("2027-W01", "2027-W02")).plan, freeze=1
    )
    assert [order[2:] for order in result.plan.orders] == [("2027-W02", 20), ("2027-W03", 20)]
    assert "2027-W01" in result.warnings[0]


@pytest.mark.parametrize(("available", "status"), [(8, "feasible"), (10, "unbounded")])
def test_profit_is_unbounded_only_if_its_setups_fit(available, status):
    limits = {"capacity": [{"resource": "R", "available": available}]}
    limits["routing"] = [{"item": item, "resource": "R", "setup_time": 5} for item in "PQ"]
    result = unbuild.solve(small("P>M:1 Q>A:1", {"A": [1]}, items={"M": {"disposal_cost": -2}}, **limits))
    assert (result.status, result.bound) == (status, None)


def test_a_chain_that_breaks_even_is_not_unbounded():
    items = {"P": {"purchase_cost": 11e7, "operation_cost": 0}, "M": {"disposal_cost": -1e8}}
    assert unbuild.solve(small("P>M:1.1", {"M": [1]}, items=items)).cost == pytest.approx(1e8)


def test_a_large_shortfall_is_not_the_whole_demand():
    tables = unbuild.generate("plant", items=120, periods=15).to_tables()
    tables["items"] = [row | {"purchase_cost": None} for row in tables["items"]]
    result = unbuild.solve(unbuild.Problem.from_tables(**tables), time_limit=6)
    assert result.status == "infeasible"
    assert sum(s.quantity for s in result.explanation.shortfalls) < 0.8 * sum(r["quantity"] for r in tables["demand"])
