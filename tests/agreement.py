"""Compares `auto` and `exact` with the plain model on random mixes: python tests/agreement.py [FIRST] [COUNT]

Each seed gives one problem in format 1 and one in format 2.
"""

import itertools
import math
import sys
from collections import Counter

import pytest
from problems import random_loop, random_tables
from reference import plain_optimum

import unbuild


def agrees(tables, method, expected):
    problem = unbuild.Problem.from_tables(**tables)
    result = unbuild.solve(problem, method, time_limit=120)
    if expected is None or expected == math.inf:
        assert result.status == ("unbounded" if expected is None else "infeasible")
        assert result.explanation.chain or result.explanation.shortfalls
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(expected, abs=1e-5, rel=1e-9))
        assert unbuild.evaluate(problem, result.plan).feasible
    return result.status


if __name__ == "__main__":
    first, count = map(int, [*sys.argv[1:], *(0, 1000)[len(sys.argv) - 1 :]])
    statuses = Counter()
    for seed, draw in itertools.product(range(first, first + count), (random_tables, random_loop)):
        tables = draw(seed)
        expected = plain_optimum(tables)
        for method in ("auto", "exact"):
            try:
                statuses[agrees(tables, method, expected)] += 1
            except AssertionError as error:
                statuses["DIFFERENT"] += 1
                print(f"{draw.__name__}({seed}), {method}: expected {expected}", error)
    print(dict(statuses))
    sys.exit("DIFFERENT" in statuses)
