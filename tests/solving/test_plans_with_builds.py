"""First plans, rounding and the search keep the sales of a plant that builds."""

import numpy as np
import pytest
from witness import network_of

import unbuild
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.plans.rounding import round_and_trim
from unbuild.solving.plans.search.annealer import Annealer
from unbuild.solving.plans.search.cooling import Cycles
from unbuild.solving.plans.trimming import trim_to_capacity, trim_to_supply
from unbuild.solving.runtime.task import Job, Task


def builds_of_one_part(n_builds, **tables):
    """Make a problem in which each build takes one P. There are 10 in stock, and more cost 1 from period 2 on."""
    built = [f"B{number}" for number in range(n_builds)]
    demand = []
    for item in built:
        demand += [{"item": item, "period": period, "quantity": 5} for period in (1, 2, 3)]
    return unbuild.Problem.from_tables(
        items=[{"item": "P", "stock": 10}] + [{"item": item, "shortage_cost": 100} for item in built],
        builds=[{"item": item, "component": "P", "quantity": 1} for item in built],
        costs=[{"item": "P", "period": period, "purchase_cost": 1} for period in (2, 3)],
        demand=demand,
        **tables,
    )


def test_the_first_plan_builds_what_has_only_one_component():
    costs = []

    def stop_at_once(progress):
        costs.append(progress.cost)
        return True

    problem = builds_of_one_part(1, suppliers=[{"item": "P", "supplier": "S", "price": 0.5, "order_cost": 1}])
    result = unbuild.solve(problem, callback=stop_at_once)

    assert costs[0] < 100
    assert not result.plan.shortages


def test_a_part_that_one_build_buys_later_is_not_held_back_from_another_now():
    net = network_of(builds_of_one_part(2))
    lots = np.full((2, 3), 5.0)

    assert (trim_to_supply(net, lots) == lots).all()


def test_two_teardowns_do_not_take_the_same_stock_of_an_item_that_is_for_sale():
    problem = unbuild.Problem.from_tables(
        items=[{"item": "CORE", "stock": 10, "purchase_cost": 5}, {"item": "P"}],
        operations=[{"item": "CORE", "operation": name} for name in ("quick", "careful")],
        bom=[{"parent": "CORE", "operation": name, "child": "P", "yield": 1} for name in ("quick", "careful")],
        returns=[{"item": "CORE", "period": 1, "quantity": 1}],
        demand=[{"item": "P", "period": 2, "quantity": 20}],
    )
    net = network_of(problem)

    trimmed = trim_to_supply(net, np.array([[0.0, 10], [0, 10]]))

    assert trimmed.sum() == 11


def test_an_overload_of_one_unit_costs_only_one_unit():
    routing = [{"item": f"B{number}", "resource": "R", "unit_time": 1} for number in range(4)]
    net = network_of(builds_of_one_part(4, routing=routing, capacity=[{"resource": "R", "available": 19}]))

    trimmed = trim_to_capacity(net, np.full((4, 3), 5.0))

    assert trimmed.sum(axis=0).tolist() == [19, 19, 19]


@pytest.mark.parametrize("seed", range(8))
def test_any_lots_of_a_rebuilder_are_trimmed_to_a_plan(seed):
    net = network_of(unbuild.generate("rebuilder", items=80, periods=8, seed=seed))
    rng = np.random.default_rng(seed)
    lots = 60 * rng.random(net.max_lot.shape)

    plan = complete_plan(net, round_and_trim(net, lots))

    assert plan.orders.any()
    assert plan_cost(net, plan) < np.inf


def test_the_annealer_knows_that_a_substitute_cannot_serve_demand_that_is_lost():
    """Two S stand in for the demand for A. If two A are then opened, that demand is lost after all."""
    problem = unbuild.Problem.from_tables(
        items=[{"item": "A", "shortage_cost": 1}, {"item": "S", "stock": 2}, {"item": "PART", "shortage_cost": 50}],
        bom=[{"parent": "A", "child": "PART", "yield": 1}],
        substitutes=[{"item": "A", "substitute": "S"}],
        returns=[{"item": "A", "period": 1, "quantity": 0}],
        demand=[{"item": item, "period": 1, "quantity": 2} for item in ("A", "PART")],
    )
    net = network_of(problem)
    annealer = Annealer(net, seed=0)

    annealer.restart(np.full(net.max_lot.shape, 2.0))
    annealer.step(temperature=1, work=0)

    assert not annealer.is_feasible


def test_the_annealer_may_lose_demand_for_an_item_that_has_a_substitute_to_keep_units_for_a_build():
    problem = unbuild.Problem.from_tables(
        items=[{"item": "P", "stock": 2, "shortage_cost": 1}, {"item": "S"}, {"item": "B", "shortage_cost": 50}],
        builds=[{"item": "B", "component": "P", "quantity": 1}],
        substitutes=[{"item": "P", "substitute": "S"}],
        returns=[{"item": item, "period": 1, "quantity": 0} for item in ("P", "S")],
        demand=[{"item": "P", "period": 1, "quantity": 2}, {"item": "B", "period": 2, "quantity": 2}],
    )
    net = network_of(problem)
    orders = np.zeros(net.max_lot.shape)
    orders[~net.substitutes, 1] = 2
    annealer = Annealer(net, seed=0)

    annealer.restart(orders)
    annealer.step(temperature=1, work=0)

    assert annealer.is_feasible
    assert plan_cost(net, annealer.plan()) == 2


def test_a_cycle_on_a_rebuilder_reports_only_plans_and_ends_cheaper_than_it_starts():
    net = network_of(unbuild.generate("rebuilder", items=40, periods=12))
    start = np.full(net.max_lot.shape, 30.0)
    events = []
    job = Job(net, start=None, exact=False, deterministic=True, seed=0, seconds=60, cores=1)
    cycles = Cycles(job, Task(1, 120, events.append), np.random.default_rng(0))

    cycles.run(start, temperature=0.3, seconds=0.3)

    costs = [plan_cost(net, event.content) for event in events if event.kind == "plan"]
    assert max(costs) < np.inf
    assert min(costs) < 0.75 * plan_cost(net, complete_plan(net, round_and_trim(net, start)))


def test_a_step_on_the_near_periods_opens_no_later_lot():
    problem = unbuild.Problem.from_tables(
        items=[{"item": "P", "purchase_cost": 1}, {"item": "B", "shortage_cost": 100, "holding_cost": 200}],
        builds=[{"item": "B", "component": "P", "quantity": 1}],
        demand=[{"item": "B", "period": period, "quantity": 5} for period in range(1, 21)],
    )
    net = network_of(problem)
    annealer = Annealer(net, seed=0)
    annealer.restart(np.zeros(net.max_lot.shape))

    annealer.step(temperature=1e-3, work=20_000, n_periods=2)

    assert annealer.orders[0, :2].tolist() == [5, 5]
    assert not annealer.orders[0, 10:].any()
