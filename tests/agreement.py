"""Compares the methods `auto` and `exact` with the plain model, on random mixes of all features.

Usage: python tests/agreement.py [FIRST] [COUNT]

It tries COUNT seeds, starting at FIRST. Each seed gives one problem in format 1 and one in format 2.
"""

import argparse
import math
import sys
from collections import Counter

import pytest
from problems import random_loop, random_tables
from reference import plain_optimum

import unbuild


def agrees(tables, method, expected):
    """Solve the tables, assert that the result agrees with the plain model's optimum, and return its status.

    As in `plain_optimum`, `expected` is None for an unbounded problem and infinity for an infeasible one.
    """
    problem = unbuild.Problem.from_tables(**tables)
    result = unbuild.solve(problem, method, time_limit=120)
    if expected is None:
        assert result.status == "unbounded"
        assert result.explanation.chain or result.explanation.shortfalls
    elif expected == math.inf:
        assert result.status == "infeasible"
        assert result.explanation.chain or result.explanation.shortfalls
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(expected, abs=1e-5, rel=1e-9)
        assert unbuild.evaluate(problem, result.plan).feasible
    return result.status


def compare_seeds(seeds):
    """Print each disagreement on the problems of these seeds, and count the results by their status."""
    statuses = Counter()
    for seed in seeds:
        for draw in (random_tables, random_loop):
            tables = draw(seed)
            expected = plain_optimum(tables)
            for method in ("auto", "exact"):
                try:
                    status = agrees(tables, method, expected)
                except AssertionError as error:
                    status = "DIFFERENT"
                    print(f"{draw.__name__}({seed}), {method}: expected {expected}", error)
                statuses[status] += 1
    return statuses


def main():
    """Compare the seeds that the command line names, and exit with an error if any result differs."""
    parser = argparse.ArgumentParser()
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("count", type=int, nargs="?", default=1000)
    arguments = parser.parse_args()

    seeds = range(arguments.first, arguments.first + arguments.count)
    statuses = compare_seeds(seeds)
    print(dict(statuses))
    if "DIFFERENT" in statuses:
        sys.exit(1)


if __name__ == "__main__":
    main()
