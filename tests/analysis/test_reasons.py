"""why, cost drivers and compare."""

from collections import Counter
from dataclasses import replace

import pytest
from problems import EXAMPLES, random_tables, small

import unbuild
from unbuild.analysis.changes import changed_by, parse_changes
from unbuild.analysis.drivers import drivers


def changed(problem, change):
    return changed_by(problem, parse_changes(change))


def short(flows):
    return [(flow.kind, flow.item, flow.period, flow.quantity) for flow in flows]


def chain():
    problem = small(
        "A>S:1 A>X:2 S>P:2",
        {"S": [1, 0], "P": [1, 2]},
        {"A": [3, 0]},
        {"A": {"setup_cost": 9}, "S": {"holding_cost": 5}},
    )
    return problem, unbuild.solve(problem)


def test_which_demands_an_order_serves():
    problem, result = chain()
    assert short(unbuild.why(problem, result.plan, "A", 1).serves) == [
        ("order", "S", 1, 2),
        ("demand", "S", 1, 1),
        ("stock", "X", 2, 6),
        ("demand", "P", 1, 1),
        ("demand", "P", 2, 2),
        ("stock", "P", 2, 1),
    ]


def test_where_a_part_comes_from():
    problem, result = chain()
    trace = unbuild.why(problem, result.plan, "P", 2)
    assert (short(trace.sources), short(trace.origins)) == ([("order", "S", 1, 3)], [("returns", "A", 1, 3)])


@pytest.mark.parametrize("seed", range(40))
def test_traced_quantities_add_up_to_the_plan(seed):
    tables = random_tables(seed, items=8, periods=4)
    for row in tables["items"]:
        row |= {"shortage_cost": 60, "disposal_cost": 1, "safety_stock": 0}
    problem = unbuild.Problem.from_tables(**tables)
    result = unbuild.solve(problem, gap=0.5, time_limit=60)
    for item in problem.items:
        trace = unbuild.why(problem, result.plan, item)
        total = sum(flow.quantity for flow in trace.uses)
        assert [sum(flow.quantity for flow in flows) for flows in (trace.sources, trace.origins)] == pytest.approx(
            [total] * 2, abs=1e-5
        )
        own = [order for order in result.plan.orders if order.item == item]
        assert [(f.item, f.operation, f.period, f.quantity) for f in trace.uses if f.kind == "order"] == own
        made, traced = Counter(), Counter()
        for flow in (*own, *(flow for flow in trace.serves if flow.kind == "order")):
            for link in tables["bom"]:
                if (link["parent"], link.get("operation")) == (flow.item, flow.operation):
                    made[link["child"]] += flow.quantity * link["yield"] * link.get("recovery", 1)
        for flow in trace.serves:
            traced[flow.item] += flow.quantity
        assert dict(traced) == pytest.approx(dict(made), abs=1e-5)
    costs = sum(driver.cost for driver in drivers(result._evaluation._books))
    assert costs == pytest.approx(result.costs["setup"] + result.costs["operation"])


def test_the_part_that_forces_teardown_and_its_surplus():
    problem = small("A>B:1 A>C:3", {"B": [4], "C": [2]}, items={"C": {"holding_cost": 2}})
    (driver,) = drivers(unbuild.solve(problem)._evaluation._books)
    assert (problem.items[driver.item], driver.cost, dict(driver.surplus), driver.surplus_cost) == ("B", 4, {2: 10}, 20)


def test_why_on_the_command_line(cli, tmp_path):
    problem, result = chain()
    unbuild.write(problem, files := tmp_path / "p.json")
    unbuild.write(result, plan := tmp_path / "plan.xlsx")
    assert "demand for P" in cli("why", files, plan, "A").out
    assert cli("why", files, plan, "P", "--period", 2, "--json").json["origins"][0]["item"] == "A"
    assert 'did you mean "P"' in cli("why", files, plan, "p").err
    assert cli("why", files, plan, "P", "--period", 9).status == 2


@pytest.mark.parametrize(
    ("change", "table", "row", "column", "value"),
    [
        ("demand+20%", "demand", 0, "quantity", 54),
        ("returns:PACK-40-50%", "returns", 0, "quantity", 3.5),
        ("returns:PACK-40*2", "returns", 6, "quantity", 3),
        ("capacity:cell line+8", "capacity", 2, "available", 32),
        ("purchase_cost:PACK-40=900 and disposal_cost:CELL=-2", "items", 3, "disposal_cost", -2),
        ("setup_cost*2", "operations", 0, "setup_cost", 240),
        ("recovery:CONTACTOR-10%", "bom", 2, "recovery", 0.9),
    ],
)
def test_changes(change, table, row, column, value):
    assert changed(unbuild.read(EXAMPLES / "battery-packs"), change).to_tables()[table][row][column] == value


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("more", "is not a change"),
        ("demnd*2", '"demand"'),
        ("demand:b*2", '"B"'),
        ("returns*2", "no returns"),
        ("demand-200%", "negative"),
    ],
)
def test_bad_changes(change, words):
    with pytest.raises(unbuild.InputError, match=words):
        changed(small("A>B:1", {"B": [5]}), change)


def test_what_if(cli, tmp_path):
    unbuild.write(small("A>B:1", {"B": [5]}, {"A": [6]}), tmp_path / "p.json")
    cases = cli("compare", tmp_path / "p.json", "--change", "demand+20%", "--change", "returns-50%", "--json").json[
        "cases"
    ]
    assert [(case["status"], case["cost"], case["difference"], case["within_gaps"]) for case in cases] == [
        ("optimal", 5, None, None),
        ("optimal", 6, 1, False),
        ("infeasible", None, None, None),
    ]
    assert cases[1]["orders"] == [{"item": "A", "operation": None, "period": 1, "before": 5, "after": 6}]
    assert "B is 2 short" in cli("compare", tmp_path / "p.json", "--change", "returns-50%").out


@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_a_difference_within_the_gaps_is_called_so(cli, tmp_path, ending):
    results = [unbuild.solve(small("A>B:1", {"B": [n]})) for n in (100, 101)]
    for name, result in zip("abc", [*results, replace(results[1], status="feasible", bound=98)], strict=True):
        unbuild.write(result, tmp_path / f"{name}.{ending}")
    sure, unsure = (cli("compare", tmp_path / f"a.{ending}", tmp_path / f"{name}.{ending}").out for name in "bc")
    assert "It costs 1 more." in sure
    assert "It costs 1 more, but that is smaller than the proved gaps" in unsure


def test_two_plans_are_priced_on_one_problem():
    problem = small("A>B:1", {"B": [5]})
    plans = [unbuild.solve(small("A>B:1", {"B": [n]})).plan for n in (5, 4)]
    assert [(case.status, case.difference) for case in unbuild.compare(problem, *plans).cases] == [
        ("feasible", None),
        ("breaks rules", -1),
    ]
