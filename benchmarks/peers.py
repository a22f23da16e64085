"""Runs the *peers* that the benchmarks compare Unbuild with: the general solvers, and a plain fix-and-optimise."""

import multiprocessing
import tempfile
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from fix_and_optimise import solve_by_fix_and_optimise
from plain import GENERAL_SOLVERS, Answer, write_plain

from unbuild import Problem

FIX_AND_OPTIMISE = "fix-and-optimise"

PEERS = (*GENERAL_SOLVERS, FIX_AND_OPTIMISE)
"""The names of the peers that are installed."""

CORES = 2
"""So many of the peers that use one core run side by side."""

OVERRUN_SECONDS = 10
"""A peer that overruns its time limit by this much is stopped, and has no plan."""

FREE_GUROBI_SIZE = 2_000
"""Gurobi's free licence takes so many rows, and so many columns."""


class Contest(NamedTuple):
    """A problem, with its time limit and the names of the peers that are to solve it."""

    problem: Problem
    seconds: float
    peers: Collection[str]


class Run(NamedTuple):
    """One peer's run on one problem."""

    contest: int
    """The position of the problem among those that are solved together."""
    peer: str
    solve: Callable[[float], Answer | None]
    seconds: float


def peer_answers(contests: Sequence[Contest]) -> list[dict[str, Answer | None]]:
    """Let the peers solve each problem, and return each problem's answers by the peers' names.

    Gurobi has the whole machine. The others use one core each, and each starts as soon as a core is free. There are
    three of those, so an even number of problems leaves the cores idle least.
    """
    answers: list[dict[str, Answer | None]] = [{} for _ in contests]
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for position, contest in enumerate(contests):
            runs += _runs_of(contest, position, Path(folder, f"plain-{position}.mps"))
        runs.sort(key=lambda run: run.seconds, reverse=True)

        one_core_runs = [run for run in runs if run.peer != "Gurobi"]
        with ThreadPoolExecutor(CORES) as threads:
            for run, answer in zip(one_core_runs, threads.map(_run_in_a_process, one_core_runs), strict=True):
                answers[run.contest][run.peer] = answer
        for run in runs:
            if run.peer == "Gurobi":
                answers[run.contest][run.peer] = _run_in_a_process(run)
    return answers


def _runs_of(contest: Contest, position: int, path: Path) -> list[Run]:
    """List the runs on one problem. The plain model is written to `path`, if a general solver needs it."""
    runs = []
    names = [name for name in GENERAL_SOLVERS if name in contest.peers]
    if names:
        size = write_plain(contest.problem, path)
        if "Gurobi" in names and size > FREE_GUROBI_SIZE and _has_free_gurobi():
            names.remove("Gurobi")
        runs += [Run(position, name, partial(GENERAL_SOLVERS[name], path), contest.seconds) for name in names]
    if FIX_AND_OPTIMISE in contest.peers:
        solve = partial(solve_by_fix_and_optimise, contest.problem)
        runs.append(Run(position, FIX_AND_OPTIMISE, solve, contest.seconds))
    return runs


@cache
def _has_free_gurobi() -> bool:
    """Tell whether Gurobi refuses a model that is just too large for its free licence."""
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        model.addVars(FREE_GUROBI_SIZE + 1)
        try:
            model.optimize()
        except gurobipy.GurobiError:
            return True
    return False


def _run_in_a_process(run: Run) -> Answer | None:
    """Run a peer in a process of its own, and stop it if it overruns."""
    most_seconds = run.seconds + OVERRUN_SECONDS
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(run.solve, (run.seconds,)).get(most_seconds)
        except multiprocessing.TimeoutError:
            return Answer(None, None, most_seconds)
