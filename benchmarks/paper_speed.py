"""Time to prove the optima of the paper's problems: auto beside the plain model on HiGHS and on SCIP."""

import argparse
import multiprocessing
import tempfile
from pathlib import Path

from plain import PEERS, write_plain
from rich.progress import track

import unbuild
from unbuild.experiments.paper import cases

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=10, help="problems for each of the 81 mixes")
    chosen, seconds, proved = cases(parser.parse_args().repeats), dict.fromkeys(["auto", *PEERS], 0.0), 0
    # The peers run in a process of their own, since HiGHS keeps the thread count of a process's first run.
    with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1) as pool:
        for first in track(range(0, len(chosen), 27), "Solving"):
            problems = [unbuild.generate(**case) for case in chosen[first : first + 27]]
            for problem, result in [(problem, unbuild.solve(problem)) for problem in problems]:
                seconds["auto"] += result.seconds
                proved += result.status == "optimal"
                write_plain(problem, path := Path(folder, "plain.mps"))
                for name, solve in PEERS.items():
                    cost, _, taken = pool.apply(solve, (path, 600))
                    seconds[name] += taken
                    assert abs(cost - result.cost) <= 2e-4 * cost, (name, cost, result.cost)
    print(f"auto proved {proved} of {len(chosen)} optima")
    for name, taken in seconds.items():
        print(f"{name:6} {taken:7.1f} s  {taken / seconds['auto']:5.1f} x auto")
