"""Time to prove the optima of the paper's problems: auto beside the plain model on HiGHS and on SCIP."""

import argparse
import multiprocessing
import tempfile
from multiprocessing.pool import Pool
from pathlib import Path

from plain import GENERAL_SOLVERS, write_plain
from rich.progress import track

import unbuild
from unbuild.experiments.paper import cases

BATCH_SIZE = 27
"""auto solves this many problems in a row, and then the peers solve the same ones."""

PEER_SECONDS = 600
"""A peer's time limit for one problem."""

COST_TOLERANCE = 2e-4
"""The share by which a peer's optimum may differ from auto's. It is twice the gap at which HiGHS stops."""


def time_peers(result: unbuild.Result, pool: Pool, path: Path) -> dict[str, float]:
    """Let each peer solve a result's problem, check that it finds the same cost, and return the times."""
    write_plain(result.problem, path)
    seconds = {}
    for name, solve in GENERAL_SOLVERS.items():
        answer = pool.apply(solve, (path, PEER_SECONDS))
        difference = abs(answer.cost - result.cost)
        assert difference <= COST_TOLERANCE * answer.cost, (name, answer.cost, result.cost)
        seconds[name] = answer.seconds
    return seconds


def main() -> None:
    """Solve every problem with every solver, and print the total times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=10, help="problems for each of the 81 mixes")
    all_cases = cases(parser.parse_args().repeats)

    total_seconds = dict.fromkeys(["auto", *GENERAL_SOLVERS], 0.0)
    proved = 0
    # The peers run in a process of their own, since HiGHS keeps the thread count of a process's first run.
    with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1) as pool:
        for first in track(range(0, len(all_cases), BATCH_SIZE), "Solving"):
            batch = all_cases[first : first + BATCH_SIZE]
            problems = [unbuild.generate(**case) for case in batch]
            results = [unbuild.solve(problem) for problem in problems]
            for result in results:
                total_seconds["auto"] += result.seconds
                if result.status == "optimal":
                    proved += 1
                peer_seconds = time_peers(result, pool, Path(folder, "plain.mps"))
                for name, seconds in peer_seconds.items():
                    total_seconds[name] += seconds

    print(f"auto proved {proved} of {len(all_cases)} optima")
    for name, seconds in total_seconds.items():
        print(f"{name:6} {seconds:7.1f} s  {seconds / total_seconds['auto']:5.1f} x auto")


if __name__ == "__main__":
    main()
