"""The plan that is returned for an infeasible problem falls short by no more than the least."""

import numpy as np
from problems import small

from unbuild.solving.diagnosis.shortfall import Diagnosis
from unbuild.solving.diagnosis.trials import Trials
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.run import Run
from unbuild.solving.solver_input import SolverInput


def test_a_cheaper_plan_that_falls_further_short_is_passed_over(monkeypatch):
    problem = small("A>B:1", {"B": [5]}, returns={"A": [3]})
    diagnosis = Diagnosis(problem, SolverInput(problem).fixed, Run(60))
    solve = Trials.solve

    def find_only_the_plan_that_opens_nothing(*arguments, **options):
        best = Incumbent(solve(*arguments, **options).net)
        best.offer(complete_plan(best.net, np.zeros(best.net.max_lot.shape)))
        return best

    monkeypatch.setattr(Trials, "solve", find_only_the_plan_that_opens_nothing)
    assert diagnosis.cheapest_plan().shortages.sum() == 2
