"""Our own tree on a whole subproblem, with the plans that it finds.

On small problems it is quicker than HiGHS's MIP solver. And it is the only proof for large quantities, where HiGHS's
own cuts and reductions have been seen to remove the optimum.

Besides splitting its lowest nodes, the tree now and then makes a *descent*: it follows one branch down to a plan.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import NONE
from unbuild.solving.formulation.tree import CAREFUL, HASTY, STEADY, Care, Node, Tree, with_setup_counts
from unbuild.solving.network.costing import meets
from unbuild.solving.runtime.task import Task

from .subproblem import Subproblem
from .thread_pool import ThreadPool


@dataclass(frozen=True)
class WholeTreeParams:
    """When the tree looks for plans, and when it gives up."""

    first_descent: float = 5
    """The first descent comes after this multiple of the root's work."""
    between_descents: float = 6
    """Each later one comes after this multiple of the last one's work, so that descents take little of the time."""
    longest_descent: int = 60
    """A descent ends after this number of nodes, since whole lots can recede for ever."""
    rounding_every: int = 50
    """The solution of one node in so many is rounded to a plan."""
    unpaid_setup: float = 1e-3
    """A setup counts with this value if its lot runs without it."""
    first_look: float = 0.1
    """The tree's progress is first judged after this deterministic time."""
    stall_share: float = 0.003
    """It has stalled if doubling the work has added only this share of the bound's whole rise."""


def search_whole_tree(subproblem: Subproblem, task: Task, most_nodes: float = np.inf) -> None:
    """Grow the tree in this thread, until it ends, it has so many nodes, or the task is stopped."""
    # With a single thread, each batch is one node.
    steps = grow_whole_tree(subproblem, ThreadPool(task))
    for nodes, _ in enumerate(steps, 1):
        if nodes >= most_nodes or task.stopped():
            return


def grow_whole_tree(
    subproblem: Subproblem,
    threads: ThreadPool,
    setups_alone: bool = False,
    may_give_up: bool = False,
    params: WholeTreeParams = WholeTreeParams(),
) -> Iterator[None]:
    """Branch on the whole subproblem, and yield after each batch of nodes.

    With `setups_alone`, only setups are split, and the tree ends with a descent once those are whole. With
    `may_give_up`, it ends when its bound stalls.
    """
    task = threads.task
    tree = _WholeTree(subproblem, threads, _care_for(subproblem, setups_alone), params)
    threads.count_work(tree.deterministic_time)
    progress = _Progress(tree, params)
    next_descent = task.deterministic_time + tree.deterministic_time * params.first_descent
    while True:
        # An infinite bound says that there is no plan. That claim is left to HiGHS's MIP solver, if it can be trusted.
        highs_can_confirm = not subproblem.has_extreme_figures
        if tree.bound < np.inf or not highs_can_confirm:
            subproblem.raise_bound(tree.bound)
        if subproblem.closed or not tree.can_rise:
            return
        if may_give_up and progress.has_stalled():
            return
        if setups_alone and tree.has_whole_priority_columns(tree.lowest):
            tree.descend()
            return
        if not setups_alone and task.deterministic_time >= next_descent:
            started = task.deterministic_time
            tree.descend()
            next_descent = task.deterministic_time + (task.deterministic_time - started) * params.between_descents
        tree.grow_by_a_batch(setups_alone)
        yield


def _care_for(subproblem: Subproblem, setups_alone: bool) -> Care:
    """Choose how many splits are tried out before a node is split.

    Trying pays more, the larger the tree is likely to get. The paper's model needs only a few nodes, and a tree that
    must make the lots whole too needs the most.
    """
    if subproblem.reduction.cumulative:
        return HASTY
    if setups_alone:
        return STEADY
    return CAREFUL


class _Progress:
    """Looks at a tree's bound each time that its work has doubled."""

    def __init__(self, tree: Tree, params: WholeTreeParams) -> None:
        self._tree = tree
        self._stall_share = params.stall_share
        self._next_look = params.first_look
        self._first_bound = tree.bound
        self._last_bound = tree.bound

    def has_stalled(self) -> bool:
        """Tell whether the bound has all but stopped. Whole lots can have countless solutions of the same bound."""
        tree = self._tree
        if tree.deterministic_time < self._next_look:
            return False
        risen_lately = tree.bound - self._last_bound
        risen_in_all = tree.bound - self._first_bound
        self._last_bound = tree.bound
        self._next_look = 2 * tree.deterministic_time
        return risen_lately <= self._stall_share * risen_in_all


class _WholeTree(Tree):
    """A tree that offers its solutions to the subproblem, and does not let a lot slip past its setup."""

    def __init__(self, subproblem: Subproblem, threads: ThreadPool, care: Care, params: WholeTreeParams) -> None:
        formulation = subproblem.formulation
        model = subproblem.model
        self._subproblem = subproblem
        self._threads = threads
        self._whole_tree_params = params
        self._n_model_columns = len(model.cost)
        self._n_fractional_solutions = 0
        if not subproblem.reduction.cumulative:
            model = with_setup_counts(model, formulation.setups)

        self._has_setup = formulation.setups != NONE
        setup_columns = formulation.setups[self._has_setup]
        setup_rows = formulation.setup_rows[self._has_setup]
        # A node's arrays have only the whole-number columns, and these are the setups' places in them.
        self._setup_places = np.searchsorted(np.flatnonzero(model.integer), setup_columns)
        # Where M is too large, the row `lot <= M x setup` has no upper limit until a node rules the setup out.
        self._is_unlimited_row = np.isinf(model.rows.upper[setup_rows])
        self._unlimited_rows = setup_rows[self._is_unlimited_row]

        count_columns = np.arange(self._n_model_columns, len(model.cost))
        super().__init__(model, np.r_[setup_columns, count_columns], threads.seconds_left, care)

    def grow_by_a_batch(self, setups_alone: bool) -> None:
        """Split the lowest nodes, and offer the whole solutions among them, and now and then a fractional one."""
        started = self.deterministic_time
        for node, split in self._threads.split_together(self, setups_alone):
            if split.x is not None:
                is_whole = not split.halves
                if is_whole or self._is_due_for_rounding():
                    self._offer(split.x)
            self.keep_halves(node, split, self._subproblem.cost)
        self._threads.count_work(self.deterministic_time - started)

    def descend(self) -> None:
        """Go from the lowest node towards a plan, by the lower half each time. The tree itself stays as it is."""
        node = self.lowest
        for _ in range(self._whole_tree_params.longest_descent):
            split = self.split(node, hasty=True)
            self.learn(split)
            self._threads.task.work(split.deterministic_time)
            if not split.halves:
                if split.x is not None:
                    self._offer(split.x)
                return
            node = min(split.halves, key=lambda half: half.bound)
            has_no_solution = node.values is None
            if has_no_solution or meets(self._subproblem.cost, node.bound):
                return

    def _is_due_for_rounding(self) -> bool:
        self._n_fractional_solutions += 1
        return self._n_fractional_solutions % self._whole_tree_params.rounding_every == 0

    def _offer(self, x: np.ndarray) -> None:
        self._subproblem.offer_solution(x[: self._n_model_columns])

    def _restrict(self, solver: Highs, node: Node) -> None:
        super()._restrict(solver, node)
        is_ruled_out = node.upper[self._setup_places[self._is_unlimited_row]] == 0
        solver.cap_rows(self._unlimited_rows, np.where(is_ruled_out, 0, np.inf))

    def _values(self, x: np.ndarray, node: Node) -> np.ndarray:
        """Count a setup of next to nothing as a fraction if a lot runs on it, so that it is split."""
        values = super()._values(x, node)
        unpaid_lots = self._subproblem.formulation.lots_without_setup(x[: self._n_model_columns])
        places = self._setup_places[unpaid_lots[self._has_setup] > 0]
        # A setup that this node rules out has an upper limit of 0, and so stays at 0.
        least_values = self._whole_tree_params.unpaid_setup * node.upper[places]
        values[places] = np.maximum(values[places], least_values)
        return values
