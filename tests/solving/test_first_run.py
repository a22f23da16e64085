"""Tests the cache of compiled code: a first run, and a cache that is damaged or cannot be used.

Each test has a cache of its own.
"""

import json
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest
from problems import EXAMPLES, worthless_at_the_end

import unbuild
from unbuild.solving.runtime import code_cache


@pytest.fixture
def plant(tmp_path):
    """Write a problem that is large enough to need the compiled search, and give its path."""
    problem = unbuild.generate("plant", items=100, periods=20)
    path = tmp_path / "plant.json"
    unbuild.write(worthless_at_the_end(problem), path)
    return path


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    """Switch to a cache in which nothing has been compiled yet."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))


@pytest.fixture
def copied_cache(tmp_path, monkeypatch):
    """Switch to a copy of the prepared cache, which the test may damage, and give its folder."""
    prepared = code_cache.folder()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return shutil.copytree(prepared, code_cache.home())


def start_command(*words):
    """Start the `unbuild` command in a new process, without waiting for it."""
    command = [sys.executable, "-m", "unbuild"]
    command += [str(word) for word in words]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_two_first_runs_at_once_each_compile_first(empty_cache, plant):
    runs = [start_command("plan", plant, "--gap", "0.2", "--json") for _ in range(2)]
    outputs = [run.communicate(timeout=600) for run in runs]
    for out, err in outputs:
        assert "compiling the search" in err
        # On a busy machine, the default time limit may truly be too short for two searches at once.
        warnings = [warning for warning in json.loads(out)["warnings"] if "time was nearly up" not in warning]
        assert warnings == []
    assert code_cache.is_ready()


def test_a_small_problem_never_waits(empty_cache, cli):
    outcome = cli("plan", EXAMPLES / "battery-packs", "--gap", 0.5)
    assert "compiling" not in outcome.err
    assert not code_cache.is_ready()


def test_every_answer_that_lacks_the_compiled_search_says_so(empty_cache, cli, plant, tmp_path):
    commands = [
        ["plan", plant, "-o", tmp_path / "plan.json"],
        ["plan", plant, "--hedge", "--cv", 0.2, "--futures", 4],
        ["compare", plant, "--change", "demand+10%"],
    ]
    for command in commands:
        outcome = cli(*command, "--time-limit", 0.6)
        assert "run `unbuild prepare` once" in outcome.err, command

    problem = unbuild.generate("plant", items=600, periods=4)
    plan = unbuild.solve(problem, time_limit=0).plan
    simulation = unbuild.simulate(problem, plan, demand_cv=0.3, futures=2, replan=True, time_limit=0.4, workers=1)
    assert "run unbuild.prepare() once" in " ".join(simulation.warnings)


@pytest.mark.parametrize("sealed", [True, False])
def test_a_damaged_cache_is_rebuilt(copied_cache, sealed):
    assert code_cache.is_ready()
    for path in copied_cache.glob("*/*_half_step*"):
        truncated = path.read_bytes()[:200]
        path.write_bytes(truncated)
    if not sealed:
        code_cache.unseal()
    assert not code_cache.is_ready()

    unbuild.prepare()
    assert code_cache.is_ready()


def test_a_full_cache_is_passed_by(copied_cache, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
    assert code_cache.folder() != copied_cache
    assert code_cache.is_ready()


def test_prepare_says_when_its_work_cannot_be_kept(copied_cache, cli, monkeypatch):
    assert str(copied_cache) in cli("prepare").out

    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    outcome = cli("prepare")
    assert outcome.status == 2
    assert "set NUMBA_CACHE_DIR" in outcome.err
