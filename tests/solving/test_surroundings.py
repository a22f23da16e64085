"""The caller's own HiGHS, containers, and Windows as far as mocks can stand in for it."""

import os
import queue
import signal
import subprocess
import sys

import pytest

from unbuild.solving.runtime import cores, workers

CALLER = """
import highspy, unbuild

def own_run():
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 2)
    solver.addVariable(0, 1, -1)
    assert solver.run() == highspy.HighsStatus.kOk

def plan():
    assert unbuild.solve(unbuild.generate("plant", items=8, periods=3), time_limit=60).status == "optimal"
"""


@pytest.mark.parametrize("steps", ["plan(); own_run()", "own_run(); plan(); own_run()"])
def test_the_callers_own_highs_keeps_its_threads(steps):
    subprocess.run([sys.executable, "-c", CALLER + steps], check=True)


@pytest.mark.parametrize(
    ("files", "own", "expected"),
    [
        ({"cpu.max": "150000 100000"}, "0::/", 2),
        ({"cpu.max": "max 100000"}, "0::/", 64),
        ({"pod/cpu.max": "300000 100000", "pod/job/cpu.max": "max 100000"}, "0::/pod/job", 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, "3:cpu,cpuacct:/docker/1", 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, "", 64),
    ],
)
def test_a_containers_quota_counts(tmp_path, monkeypatch, files, own, expected):
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores, "CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "OWN_CGROUP", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    assert cores.available_cores() == expected


def test_on_windows_a_worker_gets_a_process_group_of_its_own(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert workers.apart_from_the_console() == {"creationflags": 0x200}


def report_surroundings(task):
    task.report("alive", (os.read(0, 1), signal.getsignal(signal.SIGINT)))


def test_a_worker_leaves_standard_input_free_and_ignores_ctrl_c():
    events = queue.Queue()
    worker = workers.Worker(workers.pack_work(report_surroundings), 0, float("inf"), events)
    try:
        assert events.get(timeout=60).content == (b"", signal.SIG_IGN)
    finally:
        worker.close()
