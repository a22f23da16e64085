import pytest
from problems import ROOT, small

import unbuild


def plan(**lists):
    fields = ("item", "period", "quantity")
    return unbuild.Plan.from_tables(
        **{name: [dict(zip(fields, r, strict=True)) for r in rs] for name, rs in lists.items()}
    )


def test_stock_and_cost_by_kind():
    problem = small(
        "A>B:2", {"B": [3, 2]}, items={"A": {"setup_cost": 10, "purchase_cost": 2}, "B": {"holding_cost": 0.5}}
    )
    evaluation = unbuild.evaluate(problem, plan(orders=[("A", 1, 3)]))
    assert evaluation.costs == {"setup": 10, "operation": 3, "holding": 2, "purchase": 6}
    assert (evaluation.cost, evaluation.feasible, evaluation.stock) == (21, True, (("B", 1, 3), ("B", 2, 1)))


@pytest.mark.parametrize(
    ("items", "lists", "broken"),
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
def test_every_rule_is_checked(items, lists, broken):
    limits = {
        "capacity": [{"resource": "R", "available": 8}],
        "routing": [{"item": "A", "resource": "R", "unit_time": 1}],
    }
    problem = small("A>B:1", {"B": [2, 2]}, {"A": [6]}, items, **limits)
    evaluation = unbuild.evaluate(problem, plan(**{"orders": [("A", 1, 4)]} | lists))
    assert [(v.rule, v.subject, v.period, v.amount) for v in evaluation.violations] == broken


def test_one_unit_short_among_billions_is_seen():
    problem = small("A>B:1", {"B": [5e9]})
    assert not unbuild.evaluate(problem, plan(orders=[("A", 1, 5e9 - 1)])).feasible


def test_a_plan_for_another_problem_is_refused_with_all_its_faults():
    with pytest.raises(unbuild.InputError) as refusal:
        unbuild.evaluate(small("A>B:1", {"B": [2]}), plan(orders=[("a", 1, 1), ("B", 1, 1), ("A", 7, 1)]))
    assert [fault.split(": ", 1)[1].split(";")[0] for fault in refusal.value.faults] == [
        'unknown item "a"',
        '"B" cannot be taken apart this way',
        'period "7" is outside the horizon, 1 to 1',
    ]


def test_imports_point_up_the_layers():
    layers = ["model", "methods", "analysis", "uncertainty", "files", "report", "experiments", "cli"]
    for n, layer in enumerate(layers):
        for source in (ROOT / "src" / "unbuild" / layer).rglob("*.py"):
            assert not [below for below in layers[n + 1 :] if f"..{below}" in source.read_text(encoding="utf-8")], (
                source
            )
