"""Branch and bound of our own, on a subproblem's LP.

It suits tiny ones, where a few warm re-solves take less time than HiGHS needs to set up a MIP. And it is the only
proof for large quantities, where HiGHS's own cuts and reductions have been seen to remove the optimum.
"""

import heapq
from itertools import count

import numpy as np

from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import NONE
from unbuild.solving.formulation.tuning import WHOLE_WITHIN
from unbuild.solving.network.costing import meets
from unbuild.solving.runtime.task import Task

from . import tuning
from .subproblem import Subproblem

Branches = tuple[tuple[int, float, float], ...]  # a column, with new lower and upper bounds


def by_own_tree(subproblem: Subproblem, task: Task, most_nodes: float = np.inf) -> None:
    """Dives from the node with the lowest bound. That there is no plan at all is left for other steps to claim."""
    tree, numbers = _Tree(subproblem), count()
    waiting: list[tuple[float, int, Branches]] = []
    diving: tuple[float, Branches] | None = (subproblem.bound, ())
    settled, nodes = np.inf, 0

    def report() -> None:
        bound = min(settled, subproblem.cost, waiting[0][0] if waiting else np.inf, diving[0] if diving else np.inf)
        if bound < np.inf:
            subproblem.raise_bound(bound)

    while (diving or waiting) and nodes < most_nodes and not task.stopped():
        bound, branches = diving or heapq.heappop(waiting)[::2]
        halves: Branches = ()
        diving = None
        if not meets(subproblem.cost, bound):
            nodes += 1
            bound, halves = tree.visit(branches, bound, task, rounding=nodes % tuning.ROUNDING_EVERY == 0)
        if halves:
            diving = (bound, (*branches, halves[0]))
            heapq.heappush(waiting, (bound, -next(numbers), (*branches, halves[1])))
            if (len(branches) + 1) % tuning.LONGEST_DIVE == 0:
                heapq.heappush(waiting, (bound, next(numbers), diving[1]))
                diving = None
        else:
            settled = min(settled, bound)
        if nodes % tuning.REPORT_EVERY == 0:
            report()
    report()


class _Tree:
    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem, self.model, formulation = subproblem, subproblem.model, subproblem.formulation
        self.solver, self.columns = Highs(self.model, presolve="off"), np.flatnonzero(self.model.integer)
        linked = formulation.setups != NONE
        self.setups, rows = formulation.setups[linked], formulation.setup_rows[linked]
        unsound = np.isinf(self.model.rows.upper[rows])
        self.unlinked = (self.setups[unsound], rows[unsound])  # their M is too large, so Z = 0 must close the row
        self.weight = 1 + np.abs(self.model.cost[self.columns])

    def visit(self, branches: Branches, bound: float, task: Task, rounding: bool) -> tuple[float, Branches]:
        """The node's bound, and its two halves unless it is settled."""
        subproblem, columns = self.subproblem, self.columns
        lower, upper = self.model.lower.copy(), self.model.upper.copy()
        for column, low, high in branches:
            lower[column], upper[column] = low, high
        if branches:
            self.solver.restrict(columns, lower[columns], upper[columns])
            self.solver.cap_rows(self.unlinked[1], np.where(upper[self.unlinked[0]] == 0, 0, np.inf))
        outcome = self.solver.run(task.seconds_left)
        iterations = self.solver.iterations + tuning.NODE_SETUP_ITERATIONS
        task.work(tuning.TICKS_PER_SOLVE + iterations * len(self.model.rows.value) * tuning.NODE_TICKS)
        bound = max(bound, outcome.bound) if branches or outcome.status == "optimal" else bound
        if outcome.status != "optimal" or outcome.x is None or meets(subproblem.cost, bound):
            return bound, ()
        x = np.clip(outcome.x, lower, upper)
        distance = np.abs(x[columns] - np.rint(x[columns]))
        if rounding or distance.max(initial=0) < WHOLE_WITHIN:
            subproblem.offer(x)
        if meets(subproblem.cost, bound):
            return bound, ()
        # A large lot can pass on a Z of next to nothing, so a setup that is not paid for comes first.
        unpaid = subproblem.formulation.setups[subproblem.formulation.unpaid(x) > 0]
        if len(unpaid := unpaid[(upper[unpaid] > 0) & (x[unpaid] < 1e-3)]):
            column = int(unpaid[self.model.cost[unpaid].argmax()])
            return bound, ((column, 1, 1), (column, 0, 0))
        if distance.max(initial=0) <= 1e-9:
            return bound, ()
        column = int(columns[(distance * (distance > 1e-9) * self.weight).argmax()])
        down, up = (column, lower[column], np.floor(x[column])), (column, np.ceil(x[column]), upper[column])
        return bound, (up, down)
