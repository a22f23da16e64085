"""Our own tree on a whole subproblem, with the plans that it finds.

On small problems it is quicker than HiGHS's MIP solver. And it is the only proof for large quantities, where HiGHS's
own cuts and reductions have been seen to remove the optimum.
"""

from collections.abc import Iterator

import numpy as np

from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import NONE, Model, RowBuilder, stack
from unbuild.solving.network.costing import meets
from unbuild.solving.runtime.task import Task

from . import tuning
from .subproblem import Subproblem
from .team import Team
from .tree import Node, Tree


def by_own_tree(subproblem: Subproblem, task: Task, most_nodes: float = np.inf) -> None:
    for nodes, _ in enumerate(whole_tree(subproblem, Team(task)), 1):
        if nodes >= most_nodes or task.stopped():
            return


def whole_tree(subproblem: Subproblem, team: Team, setups_alone: bool = False) -> Iterator[None]:
    """Pauses after each batch. With `setups_alone`, it ends once they are whole in the lowest node.

    That there is no plan at all is left for other steps to claim.
    """
    tree = _WholeTree(subproblem, team)
    team.worked(tree.ticks)
    while True:
        if (bound := min(tree.bound, subproblem.cost)) < np.inf:
            subproblem.raise_bound(bound)
        if subproblem.closed or not tree.can_rise or (setups_alone and tree.is_whole_at_first()):
            return
        ticks = tree.ticks
        if tree.nodes >= tree.next_dive and not setups_alone:
            tree.dive()
        tree.grow_by_a_batch()
        team.worked(tree.ticks - ticks)
        yield


class _WholeTree(Tree):
    def __init__(self, subproblem: Subproblem, team: Team) -> None:
        self._subproblem, self._team, formulation = subproblem, team, subproblem.formulation
        self._width, self.next_dive = len(subproblem.model.cost), tuning.FIRST_DIVE
        model = (
            subproblem.model if subproblem.reduction.cumulative else _with_counts(subproblem.model, formulation.setups)
        )
        self._has_setup = formulation.setups != NONE
        setups, rows = formulation.setups[self._has_setup], formulation.setup_rows[self._has_setup]
        self._setups = np.searchsorted(np.flatnonzero(model.integer), setups)
        self._unlinked = np.isinf(model.rows.upper[rows])  # their M is too large, so Z = 0 must close the row
        self._unlinked_rows = rows[self._unlinked]
        super().__init__(model, np.r_[setups, self._width : len(model.cost)], team.seconds_left)

    def grow_by_a_batch(self) -> None:
        nodes = self.take_lowest(self._team.batch)
        self.solvers(self._team.size)
        splits = self._team.map(lambda n: self.split(nodes[n], n % self._team.size), range(len(nodes)))
        for node, split in zip(nodes, splits, strict=True):
            self.learn(split)
            if split.x is not None and (not split.halves or self.nodes % tuning.ROUNDING_EVERY == 0):
                self._subproblem.offer(split.x[: self._width])
            self.keep_halves(node, split, self._subproblem.cost)

    def dive(self) -> None:
        """From the lowest node to a plan, by the lower half each time. The tree itself stays as it is."""
        node, before = self.lowest, self.nodes
        for _ in range(tuning.LONGEST_DIVE):
            self.learn(split := self.split(node))
            if not split.halves and split.x is not None:
                self._subproblem.offer(split.x[: self._width])
            node = min(split.halves, key=lambda half: half.bound, default=node)
            if not split.halves or node.values is None or meets(self._subproblem.cost, node.bound):
                break
        self.next_dive = self.nodes + tuning.NODES_FOR_EACH_DIVED * (self.nodes - before)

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
