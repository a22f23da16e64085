"""No answer is dearer than a usual rule that it names, and the first and last phases stop when they must."""

import itertools
import pickle

import numpy as np
import pytest

import unbuild
from unbuild.model.operations import BUILD, OFFER
from unbuild.model.result import rules_of
from unbuild.solving import process_pool
from unbuild.solving.optimise import optimise
from unbuild.solving.phases.base import State
from unbuild.solving.phases.quick import BaselinePlan, Mrp
from unbuild.solving.plans.construction import orders_for_all_demand
from unbuild.solving.plans.supplier_orders import with_supplier_orders
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.run import Run, stop_event, stopped_by
from unbuild.solving.solver_input import SolverInput


@pytest.fixture(scope="module")
def plant():
    """Make a problem that is too large for last touches, and whose first plan is dearer than a usual rule's."""
    parts = [f"P{number}" for number in range(130)]
    periods = range(1, 27)
    return unbuild.Problem.from_tables(
        items=[{"item": "CORE", "setup_cost": 5}, *({"item": part, "purchase_cost": 9} for part in parts)],
        bom=[{"parent": "CORE", "child": part, "yield": 1} for part in parts],
        demand=[{"item": part, "period": period, "quantity": 4} for part in parts for period in periods],
        returns=[{"item": "CORE", "period": period, "quantity": 3} for period in periods],
    )


@pytest.fixture
def idle_workers(monkeypatch):
    """Start no worker, and end the wait for them at once."""
    monkeypatch.setattr(process_pool.ProcessPool, "start", lambda self, tasks: None)
    monkeypatch.setattr(process_pool.ProcessPool, "wait_for", lambda self, tasks: None)


@pytest.mark.usefixtures("idle_workers")
@pytest.mark.parametrize("gap", [0, 0.01, 1e9])
def test_no_rule_is_cheaper_than_the_answer(plant, gap):
    given = SolverInput(plant)
    run = Run(1000, gap=gap)
    best = optimise(Incumbent(given.net, given.checked_cost), run, given)
    assert best.cost <= min(given.rules.costs().values()) < run.phases[0].cost


@pytest.mark.usefixtures("idle_workers")
def test_ctrl_c_keeps_the_rules_that_were_worked_out(plant, monkeypatch):
    monkeypatch.setattr(process_pool.ProcessPool, "wait_for", lambda self, tasks: stop_event().set())
    with stopped_by(stop_event()):
        result = unbuild.solve(plant, time_limit=1000)
    assert "stopped early on request" in result.warnings
    assert result.cost <= min(rules_of(result).values())


def test_no_rule_is_priced_after_a_run_that_had_no_time_for_it(plant):
    result = unbuild.solve(plant, callback=lambda progress: True)
    assert result.status == "feasible"
    assert rules_of(result) == {}


def test_rules_that_are_cut_short_have_no_cost(plant):
    rules = SolverInput(plant).rules
    calls = itertools.count()
    rules.work_out(stopped=lambda: next(calls) > 20)
    assert rules.costs() == {}


def test_an_optimum_prices_the_rules_only_on_request():
    result = unbuild.solve(unbuild.generate("plant", items=6, periods=4, products=1), workers=1)
    assert result.status == "optimal"
    copy = pickle.loads(pickle.dumps(result))
    assert min(rules_of(copy).values()) >= result.cost


def test_mrp_builds_even_if_the_time_is_up():
    given = SolverInput(unbuild.generate("rebuilder", items=40, periods=12))
    state = State(Incumbent(given.net, given.checked_cost), Run(0, clock=lambda: 0.0), given)
    BaselinePlan().run(state)
    Mrp().run(state)
    assert state.best.plan.orders[given.net.op_kind == BUILD].any()


def test_supplier_orders_that_are_hurried_leave_the_other_lots_alone():
    net = SolverInput(unbuild.generate("rebuilder", items=40, periods=12)).net
    orders = orders_for_all_demand(net, lambda: False, interval=1)
    hurried = with_supplier_orders(net, orders, stopped=lambda: True)
    assert hurried[net.op_kind == OFFER].any()
    assert np.array_equal(hurried[net.op_kind != OFFER], orders[net.op_kind != OFFER])
