"""A remedy that is said to be enough gives a plan when it is tried."""

from collections import Counter

from problems import random_loop, random_tables, small

from unbuild import Problem, solve
from unbuild.analysis.amendments import amended, tried


def test_remedies_do_what_they_say():
    limits = Counter()
    for seed in range(150):
        problem = Problem.from_tables(**(random_loop if seed % 2 else random_tables)(seed))
        if (explanation := solve(problem, time_limit=1, gap=0.9).explanation) is None:
            continue
        for remedy in (remedy for remedy in explanation.remedies if remedy.enough):
            result = solve(amended(problem, [tried(remedy, explanation)]), time_limit=5, gap=0.9)
            assert result.status != "infeasible", (seed, remedy)
            limits[remedy.limit] += 1
    assert limits.keys() >= {"returns", "demand", "lead_time", "firm"}


def test_more_time_is_given_in_the_one_period():
    capacity, routing = [{"resource": "saw", "available": 4}], [{"item": "A", "resource": "saw", "unit_time": 1}]
    problem = small("A>B:1", {"B": [7, 1]}, capacity=capacity, routing=routing)
    explanation = solve(problem).explanation
    mended = amended(problem, [tried(explanation.remedies[0], explanation)])
    assert mended.to_tables()["capacity"] == [*capacity, {"resource": "saw", "available": 7, "period": 1}]
    assert solve(mended).status == "optimal"
