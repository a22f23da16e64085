"""The annealer finds good plans, and a run with worker processes repeats, stops and cleans up as it should."""

import json
import math
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from problems import random_tables, worthless_at_the_end
from processes import in_a_console, press_ctrl_c, workers_of
from reference import plain_optimum
from witness import is_finite, network_of

import unbuild
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.plans.search.annealer import Annealer
from unbuild.solving.runtime.event_log import EventLog
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.task import Event

LONG_LIMIT = 300
"""A time limit that no test reaches, so that each run ends for the reason that is being tested."""

UNGUARDED_SCRIPT = """\
import unbuild
print('once')
problem = unbuild.generate('plant', items=80, periods=20)
result = unbuild.solve(problem, gap=0.5, time_limit=300)
print(tuple(warning for warning in result.warnings if 'scraps' not in warning))
"""
"""A script with no `if __name__ == "__main__"`. A worker that imported it would print "once" again."""


def hard_problem():
    """Make a problem that is too large to be proved optimal during a test."""
    plant = unbuild.generate("plant", items=80, periods=20)
    return worthless_at_the_end(plant)


def tiny_network():
    """Make a network whose only use is to give plans their shape."""
    return network_of(unbuild.generate(items=6, periods=2))


def plan_ordering(net, quantity):
    """Make a plan in which every order has the same quantity."""
    orders = np.full(net.max_lot.shape, quantity, dtype=float)
    return complete_plan(net, orders)


def first_order_as_cost(plan):
    """Stand in for the check of a plan: the cost is the first order's quantity, and a plan without that order fails."""
    quantity = plan.orders[0, 0]
    if quantity == 0:
        return math.inf
    return quantity


def is_alive(process):
    """Say whether a process is still running, and is not merely waiting for its parent to collect it."""
    return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


def cost_after_annealing(net, seed):
    """Cool the annealer once, from hot to cold, and return the cost of its plan."""
    annealer = Annealer(net, seed)
    annealer.restart(annealer.best)
    for temperature in np.geomspace(1, 0.01, 40):
        annealer.step(temperature, work=2000, strict=temperature < 0.05)
    return plan_cost(net, annealer.plan())


def test_the_annealer_finds_most_small_optima_with_any_features():
    within_one_percent = []
    for seed in range(300, 360):
        tables = random_tables(seed, items=7, periods=4)
        optimum = plain_optimum(tables)
        if not is_finite(optimum):
            continue
        net = network_of(unbuild.Problem.from_tables(**tables))

        cost = cost_after_annealing(net, seed)

        assert optimum - 1e-6 <= cost < math.inf, seed
        within_one_percent.append(cost <= optimum + 0.01 * abs(optimum) + 1e-6)

    assert len(within_one_percent) > 25
    assert np.mean(within_one_percent) > 0.75


def test_a_gap_stops_the_run_early_and_repeats():
    first = unbuild.solve(hard_problem(), time_limit=LONG_LIMIT, gap=0.12, seed=5)
    second = unbuild.solve(hard_problem(), time_limit=LONG_LIMIT, gap=0.12, seed=5)

    assert first.plan == second.plan
    assert first.bound == second.bound
    assert first.status == "feasible"
    assert first.warnings == ()
    assert 0 < first.gap <= 0.12
    assert not workers_of(psutil.Process())


def test_the_order_of_arrival_does_not_decide_an_early_stop():
    """The gap of 5% is met at time 3, so the better plan of time 4 must not count, even if it arrives first."""
    net = tiny_network()
    bound_events = [
        Event(task=0, deterministic_time=1.0, kind="bound", content=90.0),
        Event(task=0, deterministic_time=3.0, kind="bound", content=100.0),
        Event(task=0, deterministic_time=9.0, kind="done"),
    ]
    plan_events = [
        Event(task=1, deterministic_time=2.0, kind="plan", content=plan_ordering(net, 105)),
        Event(task=1, deterministic_time=4.0, kind="plan", content=plan_ordering(net, 101)),
        Event(task=1, deterministic_time=9.0, kind="done"),
    ]

    for events in (bound_events + plan_events, plan_events + bound_events):
        incumbent = Incumbent(net, check=first_order_as_cost)
        log = EventLog(incumbent, gap=0.05, start_times=[0.0, 1.0])
        for event in events:
            log.record(event)

        assert log.reached
        assert log.best.cost == 105
        assert log.best.bound == 100


def test_a_plan_that_fails_the_check_is_never_kept_and_a_refuted_bound_is_dropped():
    net = tiny_network()
    incumbent = Incumbent(net, check=first_order_as_cost)

    incumbent.take(Event(0, 0, "plan", plan_ordering(net, 0)))
    incumbent.take(Event(0, 0, "bound", 50.0))
    assert incumbent.plan is None
    assert incumbent.bound == 50

    incumbent.take(Event(0, 0, "plan", plan_ordering(net, 7)))
    assert incumbent.cost == 7
    assert incumbent.bound == -math.inf


def test_the_callback_hears_steady_progress_and_nothing_is_printed(capfd):
    costs = []

    def stop_after_six_reports(progress):
        costs.append(progress.cost)
        return len(costs) >= 6

    result = unbuild.solve(hard_problem(), time_limit=LONG_LIMIT, callback=stop_after_six_reports)

    assert costs == sorted(costs, reverse=True)
    assert result.cost == costs[-1]
    assert result.warnings == ("stopped early on request",)
    assert capfd.readouterr() == ("", "")


def test_workers_that_die_do_not_lose_the_plan():
    costs = []

    def kill_workers(progress):
        costs.append(progress.cost)
        for worker in workers_of(psutil.Process()):
            worker.kill()

    result = unbuild.solve(hard_problem(), time_limit=LONG_LIMIT, workers=2, callback=kill_workers)

    assert result.status == "feasible"
    assert result.cost == min(costs)
    assert "a worker process failed" in result.warnings[0]


def test_several_threads_at_once():
    problems = [hard_problem()]
    for seed in range(5):
        problems.append(unbuild.generate(seed=seed))

    def solved_cost(problem):
        return unbuild.solve(problem, time_limit=LONG_LIMIT, gap=0.3, workers=1).cost

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(solved_cost, problems))
    one_by_one = [solved_cost(problem) for problem in problems]

    assert together == one_by_one


@pytest.mark.parametrize("source", ["script.py", "-"], ids=["file", "standard input"])
def test_an_unguarded_script_and_one_with_no_file(tmp_path, source):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)

    command = [sys.executable, source]
    finished = subprocess.run(command, input=UNGUARDED_SCRIPT, cwd=tmp_path, capture_output=True, text=True)

    assert finished.stdout == "once\n()\n"
    assert finished.stderr == ""


def test_the_time_limit_ends_a_run():
    problem = unbuild.generate("plant", items=300, periods=30)

    result = unbuild.solve(problem, time_limit=1)

    assert result.status == "feasible"
    assert not workers_of(psutil.Process())


def wait_for_two_workers(process):
    """Wait until the process has started two workers, and return them."""
    while True:
        workers = workers_of(process)
        if len(workers) >= 2:
            return workers
        assert process.poll() is None
        time.sleep(0.05)


def survivors_after_a_minute(processes):
    """Wait up to a minute for the processes to end, and list those that have not."""
    for _ in range(600):
        survivors = [process for process in processes if is_alive(process)]
        if not survivors:
            break
        time.sleep(0.1)
    return survivors


@pytest.mark.parametrize("end", [press_ctrl_c, psutil.Popen.kill], ids=["Ctrl-C", "killed"])
def test_ctrl_c_writes_the_best_plan_and_no_process_is_left(tmp_path, end):
    unbuild.write(hard_problem(), tmp_path / "p.json")
    arguments = f"plan p.json --time-limit {LONG_LIMIT} --workers 2 -o plan.json".split()
    command = [sys.executable, "-m", "unbuild", *arguments]
    process = psutil.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, **in_a_console())
    workers = wait_for_two_workers(process)

    end(process)
    exit_code = process.wait(60)

    assert not survivors_after_a_minute(workers)
    if end is press_ctrl_c:
        assert exit_code == 0
        saved = json.loads((tmp_path / "plan.json").read_text())
        assert saved["status"] == "feasible"
