"""The annealer by itself, and the engine with its worker processes."""

import json
import math
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from problems import random_tables, worthless_at_the_end
from reference import plain_optimum

import unbuild
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.plans.search.annealer import Annealer
from unbuild.solving.runtime.event_log import EventLog
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.task import Event

LONG = 300  # a limit that no test reaches; each ends for the reason that it tests


def hard():
    return worthless_at_the_end(unbuild.generate("plant", items=80, periods=20))


def workers_of(process):
    return [
        child
        for child in process.children()
        if child.status() != psutil.STATUS_ZOMBIE and "serve()" in " ".join(child.cmdline())
    ]


def test_the_annealer_finds_most_small_optima_with_any_features():
    found = []
    for seed in range(300, 360):
        tables = random_tables(seed, items=7, periods=4)
        if (optimum := plain_optimum(tables)) in (None, math.inf):
            continue
        net = Network.of(unbuild.Problem.from_tables(**tables)._arrays)
        annealer = Annealer(net, seed)
        annealer.restart(annealer.best)
        for heat in np.geomspace(1, 0.01, 40):
            annealer.step(heat, 2000, strict=heat < 0.05)
        cost = plan_cost(net, annealer.plan())
        assert optimum - 1e-6 <= cost < math.inf, seed
        found.append(cost <= optimum + 0.01 * abs(optimum) + 1e-6)
    assert len(found) > 25
    assert np.mean(found) > 0.75


def test_a_gap_stops_the_run_early_and_repeats():
    first, second = (unbuild.solve(hard(), time_limit=LONG, gap=0.12, seed=5) for _ in range(2))
    assert (first.plan, first.bound) == (second.plan, second.bound)
    assert (first.status, first.warnings) == ("feasible", ())
    assert 0 < first.gap <= 0.12
    assert not workers_of(psutil.Process())


def test_the_order_of_arrival_does_not_decide_an_early_stop():
    net = Network.of(unbuild.generate(items=6, periods=2)._arrays)
    plans = [complete_plan(net, np.full(net.max_lot.shape, float(cost))) for cost in (105, 101)]
    proofs = [Event(0, 1.0, "bound", 90.0), Event(0, 3.0, "bound", 100.0), Event(0, 9.0, "done")]
    finds = [Event(1, 2.0, "plan", plans[0]), Event(1, 4.0, "plan", plans[1]), Event(1, 9.0, "done")]
    for events in (proofs + finds, finds + proofs):
        log = EventLog(Incumbent(net, lambda plan: plan.orders[0, 0]), 0.05, [0.0, 1.0])
        for event in events:
            log.record(event)
        assert (log.reached, log.best.cost, log.best.bound) == (True, 105, 100)


def test_a_plan_that_fails_the_check_is_never_kept_and_a_refuted_bound_is_dropped():
    net = Network.of(unbuild.generate(items=6, periods=2)._arrays)
    best = Incumbent(net, lambda plan: plan.orders[0, 0] or math.inf)
    best.take(Event(0, 0, "plan", complete_plan(net, np.zeros(net.max_lot.shape))))
    best.take(Event(0, 0, "bound", 50.0))
    assert (best.plan, best.bound) == (None, 50)
    best.take(Event(0, 0, "plan", complete_plan(net, np.full(net.max_lot.shape, 7.0))))
    assert (best.cost, best.bound) == (7, -math.inf)


def test_the_callback_hears_steady_progress_and_nothing_is_printed(capfd):
    heard = []
    result = unbuild.solve(hard(), time_limit=LONG, callback=lambda progress: heard.append(progress) or len(heard) >= 6)
    costs = [progress.cost for progress in heard]
    assert costs == sorted(costs, reverse=True)
    assert (result.cost, result.warnings) == (costs[-1], ("stopped early on request",))
    assert capfd.readouterr() == ("", "")


def test_workers_that_die_do_not_lose_the_plan():
    heard = []

    def kill_workers(progress):
        heard.append(progress.cost)
        for worker in workers_of(psutil.Process()):
            worker.kill()

    result = unbuild.solve(hard(), time_limit=LONG, workers=2, callback=kill_workers)
    assert (result.status, result.cost) == ("feasible", min(heard))
    assert "a worker process failed" in result.warnings[0]


def test_several_threads_at_once():
    problems = [hard(), *(unbuild.generate(seed=seed) for seed in range(5))]
    with ThreadPoolExecutor(6) as pool:
        together = list(
            pool.map(lambda problem: unbuild.solve(problem, time_limit=LONG, gap=0.3, workers=1).cost, problems)
        )
    assert together == [unbuild.solve(problem, time_limit=LONG, gap=0.3, workers=1).cost for problem in problems]


@pytest.mark.parametrize("from_file", [True, False])
def test_an_unguarded_script_and_one_with_no_file(tmp_path, from_file):
    script = "import unbuild\nprint('once')\nproblem = unbuild.generate('plant', items=80, periods=20)\n"
    script += "print(tuple(w for w in unbuild.solve(problem, gap=0.5, time_limit=300).warnings if 'scraps' not in w))"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run(
        [sys.executable, "script.py" if from_file else "-"], input=script, cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("once\n()\n", "")


def test_the_time_limit_ends_a_run():
    result = unbuild.solve(unbuild.generate("plant", items=300, periods=30), time_limit=1)
    assert result.status == "feasible"
    assert not workers_of(psutil.Process())


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_ctrl_c_writes_the_best_plan_and_no_process_is_left(tmp_path, stop):
    unbuild.write(hard(), tmp_path / "p.json")
    command = [
        sys.executable,
        "-m",
        "unbuild",
        "plan",
        "p.json",
        "--time-limit",
        str(LONG),
        "--workers",
        "2",
        "-o",
        "plan.json",
    ]
    process = psutil.Popen(
        command,
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len(workers := workers_of(process)) < 2:
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(getattr(signal, stop))
    status = process.wait(60)
    for _ in range(600):
        if not (alive := [w for w in workers if w.is_running() and w.status() != psutil.STATUS_ZOMBIE]):
            break
        time.sleep(0.1)
    assert not alive
    if stop == "SIGINT":
        assert (status, json.loads((tmp_path / "plan.json").read_text())["status"]) == (0, "feasible")
