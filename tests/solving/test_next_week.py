"""Tests the weekly routine: today, what is under way, frozen orders that must be cut, repair and roll."""

import math
import random

import openpyxl
import pytest
from problems import loop, random_loop, random_tables, rows, shared

import unbuild
from unbuild import InputError, Plan, Problem, evaluate, repair, roll, solve


def dated(item, **quantities):
    """Make a row for each of the given weeks of 2027, as in `dated("B", W03=20)`."""
    return [{"item": item, "period": f"2027-{week}", "quantity": quantity} for week, quantity in quantities.items()]


def pump(**tables):
    """Make a problem in which an A yields two B a period after it is taken apart, and B can also be bought."""
    items = [
        {"item": "A", "operation_cost": 1, "lead_time": 1},
        {"item": "B", "purchase_cost": 10, "holding_cost": 0.1},
    ]
    bom = [{"parent": "A", "child": "B", "yield": 2}]
    return Problem.from_tables(items=items, bom=bom, **tables)


def lines_of(problem, table):
    """List the period and the quantity of each row in one of the problem's tables."""
    records = problem.to_tables().get(table, [])
    return [(row["period"], row["quantity"]) for row in records]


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
    past, present, future = labels

    def lines(item):
        return [
            {"item": item, "period": past, "quantity": 5},
            {"item": item, "period": present, "quantity": 7},
            {"item": item, "period": future, "quantity": 9},
        ]

    problem = pump(
        demand=lines("B"),
        receipts=lines("B"),
        returns=lines("A"),
        firm=[{"item": "A", "period": past, "quantity": 5}],
        today=today,
    )
    assert problem.periods == (first, future)
    assert lines_of(problem, "demand") == [(first, 5), (first, 7), (future, 9)]
    assert lines_of(problem, "receipts") == [(first, 5), (first, 7), (future, 9)]
    assert lines_of(problem, "returns")[0] == (first, 0)
    assert lines_of(problem, "firm") == []
    overdue_warnings = [warning for warning in problem.warnings if '5 of "' in warning]
    assert len(overdue_warnings) == 4


def test_today_works_with_a_stated_horizon_and_keeps_supply_limited():
    weeks = ["2027-W02", "2027-W03", "2027-W04"]
    problem = pump(
        demand=dated("B", W01=1, W04=4),
        returns=dated("A", W02=9),
        periods=weeks,
        today="2027-W03",
    )
    assert solve(problem).plan.orders == ()
    with pytest.raises(InputError, match="not in the horizon, 2027-W02 to 2027-W04"):
        pump(demand=dated("B", W04=4), periods=weeks, today="2027-W09")


def test_a_stray_line_before_the_others_draws_a_warning():
    demand = dated("B", W03=1, W04=2, W05=3)
    demand += dated("B", W03=4, W04=5, W05=6)
    demand += dated("B", W03=7, W04=8, W05=9)
    assert pump(demand=demand).warnings == ()

    demand += dated("B", W01=2)
    assert 'today="2027-W03"' in pump(demand=demand).warnings[0]


@pytest.mark.parametrize(
    ("receipts", "is_named", "counted"),
    [
        ({}, True, 20),
        ({"W03": 20}, False, 20),
        ({"W04": 20}, False, 20),
        ({"W03": 12}, True, 20),
        ({"W06": 5}, True, 25),
        ({"W04": 5}, True, 25),
    ],
)
def test_what_is_under_way_is_named_and_counted_once(receipts, is_named, counted):
    """The earlier plan's order of week 2 delivers 20 B in week 3, which the receipts may or may not list already."""
    problem = pump(demand=dated("B", W03=20, W06=1), receipts=dated("B", **receipts))
    earlier = Plan.from_tables(orders=dated("A", W01=99, W02=10))
    warnings = solve(problem, start=earlier).warnings
    assert any("under way" in warning for warning in warnings) == is_named

    result = solve(problem, start=earlier, count_under_way=True)
    received = sum(quantity for _, quantity in lines_of(result.problem, "receipts"))
    assert received == counted


def test_frozen_orders_are_cut_on_request_and_each_cut_is_listed():
    problem = loop("A>S:1@0.5 S>B:1", {"B": [5]}, returns={"A": [9]}, items={"B": {"purchase_cost": 9}})
    earlier = Plan.from_tables(orders=rows({"A": [10], "S": [5]}))
    with pytest.raises(InputError, match=r"(?s)take apart A in period 1: 10 -> 9.*cut_frozen=True"):
        solve(problem, start=earlier, freeze=1)

    result = solve(problem, start=earlier, freeze=1, cut_frozen=True)
    cuts = [(change.item, change.before, change.after, change.reason) for change in result.changes]
    assert cuts == [
        ("A", 10, 9, "there is too little of A"),
        ("S", 5, 4, "there is too little of S"),
    ]
    assert result.cost == 9


@pytest.mark.parametrize("lots_of_a", [[4, 0], [0, 4]], ids=["early", "late"])
def test_an_order_does_not_move_for_nothing(lots_of_a):
    items = {"A": {"operation_cost": 1}, "C": {"setup_cost": 9}}
    problem = loop("A>B:1 C>D:1", {"B": [0, 4], "D": [1, 1]}, items=items)
    earlier = Plan.from_tables(orders=rows({"A": lots_of_a, "C": [1, 1]}))
    result = solve(problem, start=earlier)
    assert result.status == "optimal"
    assert result.cost == 13
    changes = [(change.item, change.period, change.after) for change in result.changes]
    assert changes == [("C", 1, 2), ("C", 2, 0)]


def test_a_forbidden_order_is_made_up_for_and_nothing_else_moves():
    """There is no time to search, so it is the first plan that must do this."""
    problem = unbuild.generate(items=300, periods=12)
    plan = solve(problem, time_limit=0.3).plan
    first_item_orders = [order for order in plan.orders if order.item == problem.items[0]]
    forbidden = next(order for order in first_item_orders if order.period > 3)

    firm = [{"item": forbidden.item, "period": forbidden.period, "quantity": 0}]
    restricted = Problem.from_tables(**problem.to_tables(), firm=firm)
    result = solve(restricted, start=plan, time_limit=0.01)
    assert 0 < len(result.changes) < len(plan.orders) / 10


def test_repair_keeps_the_orders_and_works_out_the_rest():
    items = {
        "A": {"operation_cost": 1},
        "B": {"purchase_cost": 10},
        "W": {"disposal_cost": 0, "holding_cost": 1},
    }
    problem = loop("A>B:1 A>W:1", {"B": [10]}, returns={"A": [10]}, items=items)
    edited = Plan.from_tables(orders=rows({"A": [8]}), disposals=rows({"W": [10]}))
    result = repair(problem, edited)
    assert result.status == "feasible"
    assert result.cost == 28
    assert result.bound is None
    changes = [(change.list, change.item, change.before, change.after) for change in result.changes]
    assert changes == [
        ("purchases", "B", 0, 2),
        ("disposals", "W", 10, 8),
    ]


def test_repair_cuts_to_capacity_and_says_when_demand_is_then_short():
    problem = loop(
        "A>B:1",
        {"B": [7]},
        capacity=[{"resource": "saw", "available": 6}],
        routing=[{"item": "A", "resource": "saw", "unit_time": 1}],
    )
    edited = Plan.from_tables(orders=rows({"A": [9]}))
    result = repair(problem, edited)
    assert result.status == "infeasible"
    assert result.plan.orders[0].quantity == 6
    assert result.explanation.shortfalls[0].quantity == 1
    assert result.changes[0].reason == "there is too little time on saw"


def test_an_order_edited_below_its_quantity_break_pays_the_higher_price():
    offers = [
        {"item": "P", "supplier": "S", "price": 10},
        {"item": "P", "supplier": "S", "price": 8, "min_lot": 100},
    ]
    problem = loop("", {"P": [90]}, suppliers=offers)
    order = {"item": "P", "supplier": "S", "price": 8, "period": 1, "quantity": 90}
    edited = Plan.from_tables(supplier_orders=[order])
    assert repair(problem, edited).cost == 900


def test_a_substitute_for_waiting_demand_is_no_reason_to_cut():
    problem = loop(
        "U<A:1",
        {"A": [2, 0], "U": [0, 1]},
        returns={"B": [0, 2]},
        items={"A": {"backlog_cost": 1, "stock": 1}, "B": {}},
        substitutes=[{"item": "A", "substitute": "B"}],
    )
    plan = Plan.from_tables(
        builds=rows({"U": [1]}),
        substitutions=[{"item": "A", "substitute": "B", "period": 2, "quantity": 2}],
        backlog=rows({"A": [2]}),
    )
    assert repair(problem, plan).plan.builds == plan.builds


def solve_a_random_problem(seed):
    """Draw problems until one has several periods and an optimal plan, and return its result.

    Shortage costs by period are left out. With them, late demand could be lost for less once it is due again.
    """
    draw = random_tables if seed % 3 == 0 else random_loop
    for attempt in range(seed, 10**6, 1000):
        tables = draw(attempt, items=5, periods=4, size=4)
        if tables["periods"] == 1:
            continue
        tables["costs"] = [row for row in tables["costs"] if "shortage_cost" not in row]
        result = solve(Problem.from_tables(**tables), time_limit=60)
        if result.status == "optimal":
            return result


@pytest.mark.parametrize("seed", range(45))
def test_rolling_an_optimal_plan_on_leaves_the_rest_of_its_cost(seed):
    result = solve_a_random_problem(seed)
    problem = result.problem
    elapsed = 1 + seed % (len(problem.periods) - 1)
    cost_grids = result._evaluation._ledger.cost_grids()
    spent = sum(grid[:, :elapsed].sum() for grid in cost_grids.values())

    rest = solve(roll(problem, result.plan, elapsed), time_limit=60)
    assert rest.status == "optimal"
    assert rest.cost == pytest.approx(result.cost - spent, abs=1e-5)

    replanned = solve(problem, start=result.plan, freeze=elapsed, time_limit=60)
    assert replanned.changes == ()

    repaired = repair(problem, result.plan)
    assert repaired.cost == pytest.approx(result.cost)


def test_rolling_keeps_supply_limited_after_the_last_return():
    problem = loop("A>B:1", {"B": [1, 1]}, returns={"A": [1]}, items={"B": {"purchase_cost": 7}})
    plan = Plan.from_tables(orders=rows({"A": [1]}), purchases=rows({"B": [0, 1]}))
    assert solve(roll(problem, plan)).cost == 7
    with pytest.raises(InputError, match="from 1 to 1"):
        roll(problem, plan, 2)
    with pytest.raises(InputError, match=r"B is 1 short in period 1; unbuild\.repair"):
        roll(problem, Plan())


def week_label(week):
    """Return the label of a week in 2027, such as "2027-W03"."""
    return f"2027-W{week:02}"


def draw_forecast(rng, week):
    """Draw one week's row for the demand table, and its row for the returns table."""
    period = week_label(week)
    return {
        "demand": {"item": "U", "period": period, "quantity": rng.randint(4, 9)},
        "returns": {"item": "C", "period": period, "quantity": rng.randint(5, 12)},
    }


def draw_rebuilder(rng):
    """Make the first four weeks of a shop that builds U from a recovered part P and a bought part K."""
    forecasts = [draw_forecast(rng, week) for week in range(1, 5)]
    return Problem.from_tables(
        items=[
            {"item": "C", "setup_cost": 10, "operation_cost": 1, "holding_cost": 0.1, "stock": 10, "lead_time": 1},
            {"item": "P", "holding_cost": 0.2, "stock": 8, "disposal_cost": 0, "end_value": 1},
            {"item": "K", "holding_cost": 0.1, "stock": 20},
            {"item": "U", "setup_cost": 8, "holding_cost": 1, "shortage_cost": 90, "backlog_cost": 9},
        ],
        bom=[{"parent": "C", "child": "P", "yield": 1, "recovery": 0.75}],
        builds=[
            {"item": "U", "component": "P", "quantity": 1},
            {"item": "U", "component": "K", "quantity": 1},
        ],
        suppliers=[{"item": "K", "price": 2, "order_cost": 9, "lead_time": 2, "multiple": 5}],
        demand=[forecast["demand"] for forecast in forecasts],
        returns=[forecast["returns"] for forecast in forecasts],
    )


def enter_counts_and_forecast(path, rng, new_week):
    """Edit a workbook as a planner would: correct the stock, and add the forecast for one more week."""
    book = openpyxl.load_workbook(path)
    headers = [cell.value for cell in book["items"][1]]
    for row in book["items"].iter_rows(min_row=2):
        cells = dict(zip(headers, row, strict=True))
        count = cells["stock"].value
        surprise = rng.uniform(-2.5, 2.5)
        if cells["item"].value in ("P", "U"):  # Recovery and sales were not quite as expected.
            count += surprise
        cells["stock"].value = max(math.floor(count), 0)
    for table, line in draw_forecast(rng, new_week).items():
        book[table].append([line["item"], line["period"], line["quantity"]])
    book.save(path)


def test_eight_weeks_need_no_edit_but_the_counts_and_the_forecast(cli, tmp_path):
    rng = random.Random(1)
    unbuild.write(draw_rebuilder(rng), tmp_path / "1.xlsx")
    cuts = 0
    for week in range(1, 9):
        this_week = tmp_path / f"{week}.xlsx"
        next_week = tmp_path / f"{week + 1}.xlsx"
        plan = tmp_path / f"plan{week}.xlsx"
        options = ["--gap", "2%", "--time-limit", 60, "-o", plan, "--json"]
        if week > 1:
            last_plan = tmp_path / f"plan{week - 1}.xlsx"
            options += ["--start", last_plan, "--freeze", 1, "--cut-frozen"]

        outcome = cli("plan", this_week, *options)
        assert outcome.status == 0
        assert "under way" not in outcome.err
        cuts += outcome.err.count("a frozen order is cut")

        horizon = tuple(week_label(week + ahead) for ahead in range(4))
        assert unbuild.read(this_week).periods == horizon
        assert cli("roll", this_week, plan, "-o", next_week).status == 0
        enter_counts_and_forecast(next_week, rng, new_week=week + 4)
    assert cuts > 0


def test_the_second_week_of_a_rebuilder(cli, tmp_path):
    folder = shared("week-two")

    def replan(name, *options):
        return cli("plan", folder / name, "--start", folder / "plan.xlsx", "--freeze", 2, "--gap", "50%", *options)

    # Orders of the first week are still under way.
    outcome = replan("next-under-way.xlsx", "--cut-frozen")
    assert "127 ROT-90 in 2027-W03" in outcome.err
    outcome = replan("next-under-way.xlsx", "--count-under-way", "--cut-frozen")
    assert "counted as receipts" in outcome.err

    # The stock that was counted is too little for the frozen orders.
    refusal = replan("next-counted.xlsx")
    assert refusal.status == 2
    assert "--cut-frozen" in refusal.err
    assert " -> " in refusal.err
    assert replan("next-counted.xlsx", "--cut-frozen").status == 0

    # Some lines are overdue.
    outcome = cli("check", folder / "next-overdue.xlsx")
    assert "--today 2027-W03" in outcome.err
    outcome = replan("next-overdue.xlsx", "--today", "2027-W03", "--cut-frozen")
    assert "work: 2027-W03" in outcome.out

    # The planner has edited the plan.
    plant = folder / "plant.xlsx"
    repaired = tmp_path / "new.xlsx"
    outcome = cli("check", plant, folder / "plan-edited.xlsx", "--repair", "-o", repaired, "--json")
    plan = unbuild.read_plan(repaired)
    evaluation = evaluate(unbuild.read(plant), plan)
    assert evaluation.feasible
    assert evaluation.cost == outcome.json["cost"]
    assert plan.orders[0].quantity == 100
