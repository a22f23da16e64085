"""Our own tree on a whole subproblem, with the plans that it finds.

On small problems it is quicker than HiGHS's MIP solver. And it is the only proof for large quantities, where HiGHS's
own cuts and reductions have been seen to remove the optimum.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import NONE, Model, RowBuilder, stack
from unbuild.solving.formulation.tree import Care, Node, Tree
from unbuild.solving.formulation.tuning import CAREFUL, HASTY, STEADY
from unbuild.solving.network.costing import meets
from unbuild.solving.runtime.task import Task

from . import tuning
from .subproblem import Subproblem
from .thread_pool import ThreadPool


def by_own_tree(subproblem: Subproblem, task: Task, most_nodes: float = np.inf) -> None:
    for nodes, _ in enumerate(whole_tree(subproblem, ThreadPool(task)), 1):
        if nodes >= most_nodes or task.stopped():
            return


def whole_tree(
    subproblem: Subproblem, threads: ThreadPool, setups_alone: bool = False, may_give_up: bool = False
) -> Iterator[None]:
    """Pauses after each batch. With `setups_alone` it splits only those, and ends with a dive once they are whole.

    That there is no plan at all is left for HiGHS's MIP solver to confirm, where that can be trusted.
    """
    care = HASTY if subproblem.reduction.cumulative else STEADY if setups_alone else CAREFUL
    tree, task = _WholeTree(subproblem, threads, care), threads.task
    threads.worked(tree.deterministic_time)
    next_dive = np.inf if setups_alone else task.deterministic_time + tree.deterministic_time * tuning.FIRST_DIVE
    progress = _Progress(tree)
    while True:
        if tree.bound < np.inf or subproblem.bulky:
            subproblem.raise_bound(tree.bound)
        if subproblem.closed or not tree.can_rise or (may_give_up and progress.has_stalled()):
            return
        if setups_alone and tree.is_whole_at_first(tree.lowest):
            return tree.dive()
        if (started := task.deterministic_time) >= next_dive:
            tree.dive()
            next_dive = task.deterministic_time + (task.deterministic_time - started) * tuning.BETWEEN_DIVES
        tree.grow_by_a_batch(setups_alone)
        yield


class _Progress:
    """Looks at a tree each time that its work has doubled."""

    def __init__(self, tree: Tree) -> None:
        self._tree, self._first, self._last, self._next_look = tree, tree.bound, tree.bound, tuning.FIRST_LOOK

    def has_stalled(self) -> bool:
        """Whole lots can have countless solutions of one bound, which only cuts get past."""
        if self._tree.deterministic_time < self._next_look:
            return False
        lately, self._last, self._next_look = (
            self._tree.bound - self._last,
            self._tree.bound,
            2 * self._tree.deterministic_time,
        )
        return lately <= tuning.STALLED_TREE * (self._last - self._first)


class _WholeTree(Tree):
    def __init__(self, subproblem: Subproblem, threads: ThreadPool, care: Care) -> None:
        self._subproblem, self._team, formulation = subproblem, threads, subproblem.formulation
        self._width, self._splits = len(subproblem.model.cost), count(1)
        model = (
            subproblem.model if subproblem.reduction.cumulative else _with_counts(subproblem.model, formulation.setups)
        )
        self._has_setup = formulation.setups != NONE
        setups, rows = formulation.setups[self._has_setup], formulation.setup_rows[self._has_setup]
        self._setups = np.searchsorted(np.flatnonzero(model.integer), setups)
        self._unlinked = np.isinf(model.rows.upper[rows])  # their M is too large, so Z = 0 must close the row
        self._unlinked_rows = rows[self._unlinked]
        super().__init__(model, np.r_[setups, self._width : len(model.cost)], threads.seconds_left, care)

    def grow_by_a_batch(self, setups_first: bool) -> None:
        ticks = self.deterministic_time
        for node, split in self._team.split_together(self, setups_first):
            if split.x is not None and (not split.halves or next(self._splits) % tuning.ROUNDING_EVERY == 0):
                self._subproblem.offer(split.x[: self._width])
            self.keep_halves(node, split, self._subproblem.cost)
        self._team.worked(self.deterministic_time - ticks)

    def dive(self) -> None:
        """From the lowest node to a plan, by the lower half each time. The tree itself stays as it is."""
        node = self.lowest
        for _ in range(tuning.LONGEST_DIVE):
            self.learn(split := self.split(node, hasty=True))
            self._team.task.work(split.deterministic_time)
            if not split.halves:
                return None if split.x is None else self._subproblem.offer(split.x[: self._width])
            node = min(split.halves, key=lambda half: half.bound)
            if node.values is None or meets(self._subproblem.cost, node.bound):
                return

    def _restrict(self, solver: Highs, node: Node) -> None:
        super()._restrict(solver, node)
        solver.cap_rows(self._unlinked_rows, np.where(node.upper[self._setups[self._unlinked]] == 0, 0, np.inf))

    def _values(self, x: np.ndarray, node: Node) -> np.ndarray:
        """A large lot can pass on a Z of next to nothing, which must then be split like any fraction."""
        values = super()._values(x, node)
        unpaid = self._setups[self._subproblem.formulation.unpaid(x[: self._width])[self._has_setup] > 0]
        values[unpaid] = np.maximum(values[unpaid], tuning.UNPAID_SETUP * node.upper[unpaid])
        return values


def _with_counts(model: Model, setups: np.ndarray) -> Model:
    """With a whole column for how many setups each operation has. Without it, a setup that is ruled out just moves."""
    counted = setups[(setups != NONE).sum(axis=1) > 1]
    builder, zeros = RowBuilder(), np.zeros(len(counted))
    rows = builder.rows(np.ones(len(counted), bool), 0, 0)
    builder.put(rows[:, None], counted)
    builder.put(rows, len(model.cost) + np.arange(len(counted)), -1)
    columns = (zeros, zeros, zeros + setups.shape[1], zeros == 0)
    cost, lower, upper, integer = (np.r_[old, new] for old, new in zip(model[:4], columns, strict=True))
    return Model(cost, lower, upper, integer, stack([model.rows, builder.build()]), model.offset)
