"""Plans for a small subproblem, from the whole setups that its tree dives to."""

import numpy as np

from unbuild.solving.formulation.linear import values_at
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.plans.neighbourhoods import Neighbourhoods
from unbuild.solving.runtime.task import Task

from . import tuning
from .mip_solver import with_setups_of
from .subproblem import Subproblem


class PlanFinder:
    """Improves the setups for a while, and has HiGHS find the lots if they are the best so far."""

    def __init__(self, subproblem: Subproblem, task: Task, seed: int) -> None:
        assert isinstance(subproblem.formulation, StockBalance)
        self._subproblem, self._task, self._least = subproblem, task, np.inf
        self._neighbourhoods = Neighbourhoods(
            subproblem.formulation, subproblem.model, task, np.random.default_rng(seed)
        )

    def __call__(self, x: np.ndarray, improves: bool) -> None:
        subproblem, task, until = self._subproblem, self._task, self._task.tick + tuning.IMPROVING_TICKS * improves
        runs = values_at(x, subproblem.formulation.setups) > 0.5
        better = self._neighbourhoods.improved(runs, lambda: task.tick < until and not task.stopped())
        x = x if better is None else better
        if (cost := float(subproblem.model.cost @ x)) < self._least:
            self._least = cost
            with_setups_of(subproblem, x, task)
