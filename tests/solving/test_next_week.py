"""The weekly routine: today, what is under way, frozen orders that must be cut, repair and roll."""

import json
import math
import random

import openpyxl
import pytest
from problems import loop, random_loop, random_tables, rows, shared

import unbuild
from unbuild import InputError, Plan, Problem, evaluate, repair, roll, solve


def dated(item, **quantities):
    return [{"item": item, "period": f"2027-{week}", "quantity": n} for week, n in quantities.items()]


def pump(**tables):
    items = [
        {"item": "A", "operation_cost": 1, "lead_time": 1},
        {"item": "B", "purchase_cost": 10, "holding_cost": 0.1},
    ]
    return Problem.from_tables(**{"items": items, "bom": [{"parent": "A", "child": "B", "yield": 2}]} | tables)


def flat(problem, table):
    return [(row["period"], row["quantity"]) for row in problem.to_tables().get(table, ())]


@pytest.mark.parametrize(
    ("labels", "today", "first"),
    [
        (["2027-W01", "2027-W03", "2027-W04"], "2027-W03", "2027-W03"),
        (["2026-W50", "2027-W03", "2027-W04"], "2027-01-20", "2027-W03"),
        (["2027-01-06", "2027-01-18", "2027-01-25"], "2027-01-18", "2027-01-18"),
        (["2027-01-11", "2027-01-18", "2027-01-25"], "2027-01-21", "2027-01-18"),
        (["2027-01", "2027-02", "2027-03"], "2027-02-14", "2027-02"),
        (["2027-01-01", "2027-02-01", "2027-03-01"], "2027-02-14", "2027-02-01"),
        ([1, 3, 4], 3, 3),
        (["spring", "summer", "autumn"], "summer", "summer"),
    ],
)
def test_today_makes_what_is_overdue_due_now(labels, today, first):
    def lines(item):
        return [{"item": item, "period": t, "quantity": n} for t, n in zip(labels, (5, 7, 9), strict=True)]

    problem = pump(demand=lines("B"), receipts=lines("B"), returns=lines("A"), firm=lines("A")[:1], today=today)
    assert problem.periods == (first, labels[2])
    assert flat(problem, "demand") == flat(problem, "receipts") == [(first, 5), (first, 7), (labels[2], 9)]
    assert (flat(problem, "returns")[0], flat(problem, "firm")) == ((first, 0), [])
    assert sum('5 of "' in warning for warning in problem.warnings) == 4


def test_today_works_with_a_stated_horizon_and_keeps_supply_limited():
    weeks = ["2027-W02", "2027-W03", "2027-W04"]
    problem = pump(demand=dated("B", W01=1, W04=4), returns=dated("A", W02=9), periods=weeks, today="2027-W03")
    assert solve(problem).plan.orders == ()
    with pytest.raises(InputError, match="not in the horizon, 2027-W02 to 2027-W04"):
        pump(demand=dated("B", W04=4), periods=weeks, today="2027-W09")


def test_a_stray_line_before_the_others_draws_a_warning():
    usual = dated("B", W03=1, W04=2, W05=3) + dated("B", W03=4, W04=5, W05=6) + dated("B", W03=7, W04=8, W05=9)
    assert pump(demand=usual).warnings == ()
    assert 'today="2027-W03"' in pump(demand=usual + dated("B", W01=2)).warnings[0]


@pytest.mark.parametrize(
    ("receipts", "counted"),
    [({}, 20), ({"W03": 20}, 20), ({"W04": 20}, 20), ({"W03": 12}, 20), ({"W06": 5}, 25), ({"W04": 5}, 25)],
)
def test_what_is_under_way_is_named_and_counted_once(receipts, counted):
    problem = pump(demand=dated("B", W03=20, W06=1), receipts=dated("B", **receipts))
    earlier = Plan.from_tables(orders=dated("A", W01=99, W02=10))
    named = any("under way" in warning for warning in solve(problem, start=earlier).warnings)
    assert named == (receipts not in ({"W03": 20}, {"W04": 20}))
    assert sum(n for _, n in flat(solve(problem, start=earlier, count_under_way=True).problem, "receipts")) == counted


def test_frozen_orders_are_cut_on_request_and_each_cut_is_listed():
    problem = loop("A>S:1@0.5 S>B:1", {"B": [5]}, {"A": [9]}, {"B": {"purchase_cost": 9}})
    earlier = Plan.from_tables(orders=rows({"A": [10], "S": [5]}))
    with pytest.raises(InputError, match=r"(?s)take apart A in period 1: 10 -> 9.*cut_frozen=True"):
        solve(problem, start=earlier, freeze=1)
    result = solve(problem, start=earlier, freeze=1, cut_frozen=True)
    assert [(c.item, c.before, c.after, c.reason) for c in result.changes] == [
        ("A", 10, 9, "there is too little of A"),
        ("S", 5, 4, "there is too little of S"),
    ]
    assert result.cost == 9


@pytest.mark.parametrize("early", [True, False])
def test_an_order_does_not_move_for_nothing(early):
    items = {"A": {"operation_cost": 1}, "C": {"setup_cost": 9}}
    problem = loop("A>B:1 C>D:1", {"B": [0, 4], "D": [1, 1]}, items=items)
    kept = [4, 0] if early else [0, 4]
    result = solve(problem, start=Plan.from_tables(orders=rows({"A": kept, "C": [1, 1]})))
    assert (result.status, result.cost) == ("optimal", 13)
    assert [(change.item, change.period, change.after) for change in result.changes] == [("C", 1, 2), ("C", 2, 0)]


def test_repair_keeps_the_orders_and_works_out_the_rest():
    items = {"A": {"operation_cost": 1}, "B": {"purchase_cost": 10}, "W": {"disposal_cost": 0, "holding_cost": 1}}
    problem = loop("A>B:1 A>W:1", {"B": [10]}, {"A": [10]}, items)
    edited = Plan.from_tables(orders=rows({"A": [8]}), disposals=rows({"W": [10]}))
    result = repair(problem, edited)
    assert (result.status, result.cost, result.bound) == ("feasible", 28, None)
    assert [(c.list, c.item, c.before, c.after) for c in result.changes] == [
        ("purchases", "B", 0, 2),
        ("disposals", "W", 10, 8),
    ]


def test_repair_cuts_to_capacity_and_says_when_demand_is_then_short():
    shop = {
        "capacity": [{"resource": "saw", "available": 6}],
        "routing": [{"item": "A", "resource": "saw", "unit_time": 1}],
    }
    result = repair(loop("A>B:1", {"B": [7]}, **shop), Plan.from_tables(orders=rows({"A": [9]})))
    assert (result.status, result.plan.orders[0].quantity, result.explanation.shortfalls[0].quantity) == (
        "infeasible",
        6,
        1,
    )
    assert result.changes[0].reason == "there is too little time on saw"


def test_an_order_edited_below_its_quantity_break_pays_the_higher_price():
    offers = [{"item": "P", "supplier": "S", "price": 10}, {"item": "P", "supplier": "S", "price": 8, "min_lot": 100}]
    edited = Plan.from_tables(supplier_orders=[{"item": "P", "supplier": "S", "price": 8, "period": 1, "quantity": 90}])
    assert repair(loop("", {"P": [90]}, suppliers=offers), edited).cost == 900


def test_a_substitute_for_waiting_demand_is_no_reason_to_cut():
    items = {"A": {"backlog_cost": 1, "stock": 1}, "B": {}}
    problem = loop(
        "U<A:1", {"A": [2, 0], "U": [0, 1]}, {"B": [0, 2]}, items, substitutes=[{"item": "A", "substitute": "B"}]
    )
    plan = Plan.from_tables(
        builds=rows({"U": [1]}),
        substitutions=[{"item": "A", "substitute": "B", "period": 2, "quantity": 2}],
        backlog=rows({"A": [2]}),
    )
    assert repair(problem, plan).plan.builds == plan.builds


def solvable(seed):
    """Without shortage costs by period, at which demand that was late could be lost for less once it is due again."""
    for attempt in range(seed, 10**6, 1000):
        tables = (random_tables, random_loop, random_loop)[seed % 3](attempt, items=5, periods=4, size=4)
        tables["costs"] = [row for row in tables["costs"] if "shortage_cost" not in row]
        if (
            tables["periods"] > 1
            and (result := solve(Problem.from_tables(**tables), time_limit=60)).status == "optimal"
        ):
            return result


@pytest.mark.parametrize("seed", range(45))
def test_rolling_an_optimal_plan_on_leaves_the_rest_of_its_cost(seed):
    result = solvable(seed)
    by = 1 + seed % (len(result.problem.periods) - 1)
    spent = sum(grid[:, :by].sum() for grid in result._evaluation._ledger.cost_grids().values())
    rest = solve(roll(result.problem, result.plan, by), time_limit=60)
    assert (rest.status, rest.cost) == ("optimal", pytest.approx(result.cost - spent, abs=1e-5))
    assert solve(result.problem, start=result.plan, freeze=by, time_limit=60).changes == ()
    repaired = repair(result.problem, result.plan)
    assert repaired.cost == pytest.approx(result.cost)


def test_rolling_keeps_supply_limited_after_the_last_return():
    problem = loop("A>B:1", {"B": [1, 1]}, {"A": [1]}, {"B": {"purchase_cost": 7}})
    plan = Plan.from_tables(orders=rows({"A": [1]}), purchases=rows({"B": [0, 1]}))
    assert solve(roll(problem, plan)).cost == 7
    with pytest.raises(InputError, match="from 1 to 1"):
        roll(problem, plan, 2)
    with pytest.raises(InputError, match=r"B is 1 short in period 1; unbuild\.repair"):
        roll(problem, Plan())


def test_eight_weeks_need_no_edit_but_the_counts_and_the_forecast(cli, tmp_path):
    rng = random.Random(1)

    def forecast(week):
        return {
            "demand": ("U", f"2027-W{week:02}", rng.randint(4, 9)),
            "returns": ("C", f"2027-W{week:02}", rng.randint(5, 12)),
        }

    weeks = [forecast(week) for week in range(1, 5)]
    items = [
        {"item": "C", "setup_cost": 10, "operation_cost": 1, "holding_cost": 0.1, "stock": 10, "lead_time": 1},
        {"item": "P", "holding_cost": 0.2, "stock": 8, "disposal_cost": 0, "end_value": 1},
        {"item": "K", "holding_cost": 0.1, "stock": 20},
        {"item": "U", "setup_cost": 8, "holding_cost": 1, "shortage_cost": 90, "backlog_cost": 9},
    ]
    problem = Problem.from_tables(
        items=items,
        bom=[{"parent": "C", "child": "P", "yield": 1, "recovery": 0.75}],
        builds=[{"item": "U", "component": code, "quantity": 1} for code in "PK"],
        suppliers=[{"item": "K", "price": 2, "order_cost": 9, "lead_time": 2, "multiple": 5}],
        **{
            name: [dict(zip(("item", "period", "quantity"), week[name], strict=True)) for week in weeks]
            for name in weeks[0]
        },
    )
    unbuild.write(problem, tmp_path / "1.xlsx")
    cuts = 0
    for week in range(1, 9):
        now, plan, after = tmp_path / f"{week}.xlsx", tmp_path / f"plan{week}.xlsx", tmp_path / f"{week + 1}.xlsx"
        earlier = ("--start", tmp_path / f"plan{week - 1}.xlsx", "--freeze", 1, "--cut-frozen") * (week > 1)
        outcome = cli("plan", now, *earlier, "--gap", "2%", "--time-limit", 60, "-o", plan, "--json")
        assert (outcome.status, "under way" in outcome.err) == (0, False)
        cuts += outcome.err.count("a frozen order is cut")
        assert unbuild.read(now).periods == tuple(f"2027-W{n:02}" for n in range(week, week + 4))
        assert cli("roll", now, plan, "-o", after).status == 0
        book = openpyxl.load_workbook(after)
        stock = [cell.value for cell in book["items"][1]].index("stock")
        for row in book["items"].iter_rows(min_row=2):  # recovery and sales were not quite as expected
            row[stock].value = max(math.floor(row[stock].value + rng.uniform(-2.5, 2.5) * (row[0].value in "PU")), 0)
        for name, line in forecast(week + 4).items():
            book[name].append(line)
        book.save(after)
    assert cuts > 0


def week_two(cli, name, *options):
    folder = shared("week-two")
    return cli(
        "plan", folder / f"{name}.xlsx", "--start", folder / "plan.xlsx", "--freeze", 2, "--gap", "50%", *options
    )


def test_the_second_week_of_a_rebuilder(cli, tmp_path):
    assert "127 ROT-90 in 2027-W03" in week_two(cli, "next-under-way", "--cut-frozen").err
    assert "counted as receipts" in week_two(cli, "next-under-way", "--count-under-way", "--cut-frozen").err
    refusal = week_two(cli, "next-counted")
    assert (refusal.status, "--cut-frozen" in refusal.err, " -> " in refusal.err) == (2, True, True)
    assert week_two(cli, "next-counted", "--cut-frozen").status == 0
    assert "--today 2027-W03" in cli("check", shared("week-two") / "next-overdue.xlsx").err
    assert "work: 2027-W03" in week_two(cli, "next-overdue", "--today", "2027-W03", "--cut-frozen").out
    plant, edited = shared("week-two") / "plant.xlsx", shared("week-two") / "plan-edited.xlsx"
    record = json.loads(cli("check", plant, edited, "--repair", "-o", tmp_path / "new.xlsx", "--json").out)
    evaluation = evaluate(unbuild.read(plant), plan := unbuild.read_plan(tmp_path / "new.xlsx"))
    assert (evaluation.feasible, evaluation.cost, plan.orders[0].quantity) == (True, record["cost"], 100)


def test_a_forbidden_order_is_made_up_for_and_nothing_else_moves():
    """Without any time to search, so it is the first plan that must do this."""
    problem = unbuild.generate(items=300, periods=12)
    plan = unbuild.solve(problem, time_limit=0.3).plan
    order = next(o for o in plan.orders if o.period > 3 and o.item == problem.items[0])
    firm = [{"item": order.item, "period": order.period, "quantity": 0}]
    result = unbuild.solve(unbuild.Problem.from_tables(**problem.to_tables(), firm=firm), start=plan, time_limit=0.01)
    assert 0 < len(result.changes) < len(plan.orders) / 10
