"""The evaluator prices a plan, and finds every rule that it violates."""

import pytest
from problems import small

import unbuild


def make_plan(**lists):
    """Make a plan from lists of (item, period, quantity)."""
    tables = {}
    for name, lines in lists.items():
        tables[name] = [{"item": item, "period": period, "quantity": quantity} for item, period, quantity in lines]
    return unbuild.Plan.from_tables(**tables)


def test_stock_and_cost_by_kind():
    items = {
        "A": {"setup_cost": 10, "purchase_cost": 2},
        "B": {"holding_cost": 0.5},
    }
    problem = small("A>B:2", {"B": [3, 2]}, items=items)
    plan = make_plan(orders=[("A", 1, 3)])

    evaluation = unbuild.evaluate(problem, plan)

    assert evaluation.costs == {"setup": 10, "operation": 3, "holding": 2, "purchase": 6}
    assert evaluation.cost == 21
    assert evaluation.feasible is True
    assert evaluation.stock == (("B", 1, 3), ("B", 2, 1))


@pytest.mark.parametrize(
    ("items", "lists", "expected"),
    [
        ({}, {"orders": [("A", 1, 3)]}, [("stock", "B", 2, 1)]),
        ({}, {"orders": [("A", 1, 9)]}, [("stock", "A", 1, 3), ("stock", "A", 2, 3), ("capacity", "R", 1, 1)]),
        ({}, {"orders": [("A", 1, 4.5)]}, [("whole_units", "A", 1, 0.5)]),
        ({"B": {"safety_stock": 1}}, {}, [("safety_stock", "B", 2, 1)]),
        ({"B": {"max_stock": 1}}, {}, [("max_stock", "B", 1, 1)]),
        ({"A": {"min_lot": 5}}, {}, [("min_lot", "A", 1, 1)]),
        ({"A": {"max_lot": 3}}, {}, [("max_lot", "A", 1, 1)]),
        ({"A": {"lead_time": 1}, "B": {"stock": 4}}, {"orders": [("A", 2, 2)]}, [("lead_time", "A", 2, 2)]),
        ({}, {"purchases": [("B", 1, 2)]}, [("purchase", "B", 1, 2)]),
        ({"B": {"purchase_cost": 1}}, {"purchases": [("B", 1, 0.5)]}, [("whole_units", "B", 1, 0.5)]),
        ({}, {"disposals": [("A", 1, 2)]}, [("disposal", "A", 1, 2)]),
        ({}, {"shortages": [("B", 1, 2)]}, [("shortage", "B", 1, 2)]),
        ({}, {"backlog": [("B", 1, 2)]}, [("backlog", "B", 1, 2)]),
        ({"B": {"shortage_cost": 1}}, {"shortages": [("B", 1, 3)]}, [("demand", "B", 1, 1)]),
        ({"A": {"backlog_cost": 1}}, {"backlog": [("A", 1, 1)]}, [("demand", "A", 1, 1)]),
        ({"B": {"backlog_cost": 1}}, {"backlog": [("B", 2, 1)]}, [("final_backlog", "B", 2, 1)]),
    ],
)
def test_every_rule_is_checked(items, lists, expected):
    """Taking 4 of A apart in period 1 is feasible. Each case changes the items or that plan, and so violates a rule."""
    capacity = [{"resource": "R", "available": 8}]
    routing = [{"item": "A", "resource": "R", "unit_time": 1}]
    problem = small("A>B:1", {"B": [2, 2]}, {"A": [6]}, items, capacity=capacity, routing=routing)
    changed_lists = {"orders": [("A", 1, 4)]} | lists

    evaluation = unbuild.evaluate(problem, make_plan(**changed_lists))

    found = []
    for violation in evaluation.violations:
        found.append((violation.rule, violation.subject, violation.period, violation.amount))
    assert found == expected


def test_one_unit_short_among_billions_is_seen():
    problem = small("A>B:1", {"B": [5e9]})
    plan = make_plan(orders=[("A", 1, 5e9 - 1)])
    assert not unbuild.evaluate(problem, plan).feasible


def complaint_of(fault):
    """Return what a fault of the form "place: complaint; remedy" complains of."""
    _place, message = fault.split(": ", 1)
    return message.split(";")[0]


def test_a_plan_for_another_problem_is_refused_with_all_its_faults():
    problem = small("A>B:1", {"B": [2]})
    plan = make_plan(orders=[("a", 1, 1), ("B", 1, 1), ("A", 7, 1)])

    with pytest.raises(unbuild.InputError) as refusal:
        unbuild.evaluate(problem, plan)

    assert [complaint_of(fault) for fault in refusal.value.faults] == [
        'unknown item "a"',
        '"B" cannot be taken apart this way',
        'period "7" is outside the horizon, 1 to 1',
    ]
