"""Tests solving beside the caller's own HiGHS, in containers, and on Windows as far as mocks can stand in for it."""

import math
import os
import queue
import signal
import subprocess
import sys

import pytest

from unbuild.solving.runtime import cores, workers

CALLER = """
import highspy, unbuild

def run_highs():
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 2)
    solver.addVariable(0, 1, -1)
    assert solver.run() == highspy.HighsStatus.kOk

def plan():
    problem = unbuild.generate("plant", items=8, periods=3)
    assert unbuild.solve(problem, time_limit=60).status == "optimal"
"""
"""The start of a program that uses both Unbuild and HiGHS, the latter with a number of threads that it chooses."""

CREATE_NEW_PROCESS_GROUP = 0x200
"""The value of this flag on Windows. `subprocess` does not define it on other systems."""


@pytest.mark.parametrize("steps", ["plan(); run_highs()", "run_highs(); plan(); run_highs()"])
def test_the_callers_own_highs_keeps_its_threads(steps):
    subprocess.run([sys.executable, "-c", CALLER + steps], check=True)


@pytest.mark.parametrize(
    ("files", "membership", "expected"),
    [
        ({"cpu.max": "150000 100000"}, "0::/", 2),
        ({"cpu.max": "max 100000"}, "0::/", 64),
        ({"pod/cpu.max": "300000 100000", "pod/job/cpu.max": "max 100000"}, "0::/pod/job", 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, "3:cpu,cpuacct:/docker/1", 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, "", 64),
    ],
)
def test_a_containers_quota_counts(tmp_path, monkeypatch, files, membership, expected):
    """The machine has 64 cores. `files` describe its control groups, and `membership` says which the process is in."""
    for name, text in files.items():
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    membership_file = tmp_path / "membership"
    membership_file.write_text(membership + "\n")

    monkeypatch.setattr(cores, "CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "OWN_CGROUP", membership_file)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    assert cores.available_cores() == expected


def test_on_windows_a_worker_gets_a_process_group_of_its_own(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert workers.apart_from_the_console() == {"creationflags": CREATE_NEW_PROCESS_GROUP}


def report_surroundings(task):
    """Report, from inside a worker, what standard input gives and how Ctrl-C is handled."""
    first_byte = os.read(0, 1)
    interrupt_handler = signal.getsignal(signal.SIGINT)
    task.report("alive", (first_byte, interrupt_handler))


def test_a_worker_leaves_standard_input_free_and_ignores_ctrl_c():
    events = queue.Queue()
    work = workers.pack_work(report_surroundings)
    worker = workers.Worker(work, 0, math.inf, events)
    try:
        first_byte, interrupt_handler = events.get(timeout=60).content
        assert first_byte == b""
        assert interrupt_handler == signal.SIG_IGN
    finally:
        worker.close()
