"""A remedy that is said to be enough gives a plan when it is tried."""

from problems import random_loop, random_tables, small

from unbuild import Problem, solve
from unbuild.analysis.amendments import apply_amendments, remedy_amendment


def random_problem(seed):
    """Draw a problem with builds for an odd seed, and one without for an even seed."""
    if seed % 2:
        return Problem.from_tables(**random_loop(seed))
    return Problem.from_tables(**random_tables(seed))


def test_remedies_do_what_they_say():
    limits_tried = set()
    for seed in range(150):
        problem = random_problem(seed)
        explanation = solve(problem, time_limit=1, gap=0.9).explanation
        if explanation is None:
            continue
        for remedy in explanation.remedies:
            if not remedy.enough:
                continue
            eased = apply_amendments(problem, [remedy_amendment(remedy, explanation)])
            result = solve(eased, time_limit=5, gap=0.9)
            assert result.status != "infeasible", (seed, remedy)
            limits_tried.add(remedy.limit)
    assert limits_tried >= {"returns", "demand", "lead_time", "firm"}


def test_more_time_is_given_in_the_one_period():
    capacity = [{"resource": "saw", "available": 4}]
    routing = [{"item": "A", "resource": "saw", "unit_time": 1}]
    problem = small("A>B:1", {"B": [7, 1]}, capacity=capacity, routing=routing)
    explanation = solve(problem).explanation

    eased = apply_amendments(problem, [remedy_amendment(explanation.remedies[0], explanation)])

    assert eased.to_tables()["capacity"] == [*capacity, {"resource": "saw", "available": 7, "period": 1}]
    assert solve(eased).status == "optimal"
