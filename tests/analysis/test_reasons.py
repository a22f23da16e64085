"""The reasons behind a plan: `why`, the cost drivers, and `compare`."""

from collections import Counter
from dataclasses import replace

import pytest
from problems import EXAMPLES, random_tables, small

import unbuild
from unbuild.analysis.changes import apply_changes, parse_changes
from unbuild.analysis.drivers import drivers
from unbuild.model.result import ledger_of


def as_tuples(flows):
    return [(flow.kind, flow.item, flow.period, flow.quantity) for flow in flows]


def total_of(flows):
    return sum(flow.quantity for flow in flows)


def solved_chain():
    """Solve a problem in which A gives S and X, and S in turn gives P."""
    problem = small(
        "A>S:1 A>X:2 S>P:2",
        demand={"S": [1, 0], "P": [1, 2]},
        returns={"A": [3, 0]},
        items={"A": {"setup_cost": 9}, "S": {"holding_cost": 5}},
    )
    return unbuild.solve(problem)


def test_which_demands_an_order_serves():
    result = solved_chain()
    trace = unbuild.why(result.problem, result.plan, "A", 1)
    assert as_tuples(trace.serves) == [
        ("order", "S", 1, 2),
        ("demand", "S", 1, 1),
        ("stock", "X", 2, 6),
        ("demand", "P", 1, 1),
        ("demand", "P", 2, 2),
        ("stock", "P", 2, 1),
    ]


def test_where_a_part_comes_from():
    result = solved_chain()
    trace = unbuild.why(result.problem, result.plan, "P", 2)
    assert as_tuples(trace.sources) == [("order", "S", 1, 3)]
    assert as_tuples(trace.origins) == [("returns", "A", 1, 3)]


def output_of(teardowns, bom):
    """Work out from the bom how much of each item some teardowns give."""
    output = Counter()
    for teardown in teardowns:
        for link in bom:
            if link["parent"] == teardown.item and link.get("operation") == teardown.operation:
                output[link["child"]] += teardown.quantity * link["yield"] * link.get("recovery", 1)
    return dict(output)


def totals_by_item(flows):
    totals = Counter()
    for flow in flows:
        totals[flow.item] += flow.quantity
    return dict(totals)


@pytest.mark.parametrize("seed", range(40))
def test_traced_quantities_add_up_to_the_plan(seed):
    tables = random_tables(seed, items=8, periods=4)
    for row in tables["items"]:
        row |= {"shortage_cost": 60, "disposal_cost": 1, "safety_stock": 0}
    problem = unbuild.Problem.from_tables(**tables)
    result = unbuild.solve(problem, gap=0.5, time_limit=60)

    for item in problem.items:
        trace = unbuild.why(problem, result.plan, item)
        used = total_of(trace.uses)
        assert total_of(trace.sources) == pytest.approx(used, abs=1e-5)
        assert total_of(trace.origins) == pytest.approx(used, abs=1e-5)

        orders = [order for order in result.plan.orders if order.item == item]
        teardowns = [flow for flow in trace.uses if flow.kind == "order"]
        assert [(flow.item, flow.operation, flow.period, flow.quantity) for flow in teardowns] == orders

        teardowns_below = [flow for flow in trace.serves if flow.kind == "order"]
        output = output_of(orders + teardowns_below, tables["bom"])
        assert totals_by_item(trace.serves) == pytest.approx(output, abs=1e-5)

    driven_cost = sum(driver.cost for driver in drivers(ledger_of(result)))
    assert driven_cost == pytest.approx(result.costs["setup"] + result.costs["operation"])


def test_the_part_that_forces_teardown_and_its_surplus():
    problem = small("A>B:1 A>C:3", {"B": [4], "C": [2]}, items={"C": {"holding_cost": 2}})
    (driver,) = drivers(ledger_of(unbuild.solve(problem)))
    assert problem.items[driver.item] == "B"
    assert driver.cost == 4
    assert dict(driver.surplus) == {2: 10}
    assert driver.surplus_cost == 20


def test_why_on_the_command_line(cli, tmp_path):
    result = solved_chain()
    problem_file = tmp_path / "p.json"
    plan_file = tmp_path / "plan.xlsx"
    unbuild.write(result.problem, problem_file)
    unbuild.write(result, plan_file)

    def why(*arguments):
        return cli("why", problem_file, plan_file, *arguments)

    assert "demand for P" in why("A").out
    assert why("P", "--period", 2, "--json").json["origins"][0]["item"] == "A"
    assert 'did you mean "P"' in why("p").err
    assert why("P", "--period", 9).status == 2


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
def test_a_change_gives_a_cell_its_value(change, table, row, column, value):
    problem = unbuild.read(EXAMPLES / "battery-packs")
    tables = apply_changes(problem, parse_changes(change)).to_tables()
    assert tables[table][row][column] == value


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
def test_a_bad_change_is_refused(change, words):
    problem = small("A>B:1", {"B": [5]})
    with pytest.raises(unbuild.InputError, match=words):
        apply_changes(problem, parse_changes(change))


def test_changes_are_compared_on_the_command_line(cli, tmp_path):
    path = tmp_path / "p.json"
    unbuild.write(small("A>B:1", demand={"B": [5]}, returns={"A": [6]}), path)

    outcome = cli("compare", path, "--change", "demand+20%", "--change", "returns-50%", "--json")

    cases = outcome.json["cases"]
    figures = [(case["status"], case["cost"], case["difference"], case["within_gaps"]) for case in cases]
    assert figures == [
        ("optimal", 5, None, None),
        ("optimal", 6, 1, False),
        ("infeasible", None, None, None),
    ]
    assert cases[1]["orders"] == [{"item": "A", "operation": None, "period": 1, "before": 5, "after": 6}]
    assert "B is 2 short" in cli("compare", path, "--change", "returns-50%").out


@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_a_difference_within_the_gaps_is_called_so(cli, tmp_path, ending):
    def saved(result, name):
        path = tmp_path / f"{name}.{ending}"
        unbuild.write(result, path)
        return path

    cheaper = unbuild.solve(small("A>B:1", {"B": [100]}))
    dearer = unbuild.solve(small("A>B:1", {"B": [101]}))
    base = saved(cheaper, "a")
    proved = saved(dearer, "b")
    unproved = saved(replace(dearer, status="feasible", bound=98), "c")

    assert "It costs 1 more." in cli("compare", base, proved).out
    assert "It costs 1 more, but that is smaller than the proved gaps" in cli("compare", base, unproved).out


def test_two_plans_are_priced_on_one_problem():
    problem = small("A>B:1", {"B": [5]})
    enough = unbuild.solve(problem).plan
    too_few = unbuild.solve(small("A>B:1", {"B": [4]})).plan

    cases = unbuild.compare(problem, enough, too_few).cases

    assert [(case.status, case.difference) for case in cases] == [("feasible", None), ("breaks rules", -1)]
