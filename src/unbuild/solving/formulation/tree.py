"""Branch and bound of our own, on HiGHS's dual simplex method. A tree goes on from where it was left.

The node with the lowest bound comes first. It is split at the column whose two halves should raise the bound most. That
is judged by *pseudo-costs*, the mean rise for each unit of change so far, or by solving the halves (*strong branching*)
where there is no experience yet.

Within a tree, a *column* is a position among the model's whole-number columns. A node is *open* while it waits to be
split, and *closed* once it is known that it will not be.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from unbuild.solving.network.costing import meets

from .highs import Highs
from .linear import NONE, Model, RowBuilder, stack

# The two sides of a split.
DOWN = 0
UP = 1

_WHOLE_WITHIN = 1e-9
"""A value this near to a whole number is one. A solver's wider tolerance, times a large M, is more than a unit."""

_LEAST_RISE = 1e-12
"""A smaller rise counts as this, so that the rise of the other half still tells columns apart."""

_NO_EXPERIENCE = 1e-9
"""This is added to both the rises and the tries, which makes their ratio 1 before anything has been tried."""

_DEVEX = 1
NODE_OPTIONS: dict[str, Any] = {"presolve": "off", "simplex_dual_edge_weight_strategy": _DEVEX}
"""HiGHS's options for the LP of a node. Devex pricing starts at once, with no weights to work out first."""


@dataclass(frozen=True)
class Care:
    """How much strong branching a tree does before it splits a node. More care pays in a tree that gets deep."""

    reliable_after: int
    """A column's pseudo-cost is trusted after it has been tried this often."""
    most_candidates: int
    """No more columns than this are tried at one node."""


HASTY = Care(reliable_after=1, most_candidates=3)
STEADY = Care(reliable_after=2, most_candidates=6)
CAREFUL = Care(reliable_after=3, most_candidates=10)


@dataclass(frozen=True)
class TreeParams:
    """The figures by which every tree is tuned. Times are deterministic, in nominal seconds."""

    infeasible_rise: float = 2
    """A half that has no solution is learnt as this factor times the usual rise."""
    least_change: float = 0.01
    """A rise is divided by no smaller change than this, which would give a wild pseudo-cost."""
    most_open_nodes: int = 60_000
    """A tree stops growing at this many open nodes, for memory's sake."""
    time_per_node: float = 1e-4
    """The time that it takes to choose where to split a node."""
    time_per_solve: float = 2e-4
    """The time that any call of the solver takes."""
    time_per_entry: float = 5e-9
    """The time that a simplex iteration takes for each coefficient of the model."""
    setup_iterations: int = 10
    """Starting from a basis takes as long as this many iterations."""

    def time_of_solve(self, solver: Highs) -> float:
        """Return the deterministic time of a solver's last run."""
        iterations = solver.iterations + self.setup_iterations
        return self.time_per_solve + iterations * len(solver.model.rows.value) * self.time_per_entry


DEFAULT_PARAMS = TreeParams()


class Node(NamedTuple):
    """A part of the model, with its bound. The arrays go by the tree's columns."""

    bound: float
    lower: np.ndarray
    upper: np.ndarray
    values: np.ndarray | None = None
    """The solution of the node's LP. It is None if the LP is infeasible, or was not solved to the end, as when time ran
    out. Such a node cannot be split, so it is closed with the bound that it has."""
    basis: Any = None
    """HiGHS's basis for that solution, from which the halves start."""


class Trial(NamedTuple):
    """What was learnt by solving one half of a node."""

    column: int
    side: int
    rise: float
    """The rise of the bound for each unit by which the column had to change."""


class Split(NamedTuple):
    """What came of one node."""

    halves: tuple[Node, ...]
    """The two halves, or none if the node's solution is whole."""
    x: np.ndarray | None
    """The solution, in all the model's columns, of the half with the lower bound, or else of the node itself."""
    trials: list[Trial]
    deterministic_time: float


class _Solved(NamedTuple):
    """A node whose LP has been solved, with the solution in all the model's columns."""

    node: Node
    x: np.ndarray | None
    deterministic_time: float


class _OpenNode(NamedTuple):
    """An entry of the heap of open nodes. Of nodes with equal bounds the newest comes first, as it is the deepest."""

    bound: float
    minus_number: int
    node: Node


class _Candidate(NamedTuple):
    """A fractional column, and the score that its pseudo-costs promise for a split there."""

    column: int
    expected_score: float


class Tree:
    """A branch-and-bound tree on a model. Making it solves the root.

    Where nodes are split `by_priority`, the model's `priority_columns` are made whole before any other column.

    `nodes` counts the nodes that have been split, and `deterministic_time` is the work that they and the root took.
    """

    def __init__(
        self,
        model: Model,
        priority_columns: np.ndarray,
        seconds_left: Callable[[], float],
        care: Care = HASTY,
        params: TreeParams = DEFAULT_PARAMS,
    ) -> None:
        self.model = model
        self.columns = np.flatnonzero(model.integer)
        self.nodes = 0
        self._seconds_left = seconds_left
        self._care = care
        # The sums of the rises and the numbers of tries, by side and column. Their ratios are the pseudo-costs.
        self._rises = np.zeros((2, len(self.columns)))
        self._tries = np.zeros((2, len(self.columns)))
        self._tree_params = params
        self._has_priority = np.isin(self.columns, priority_columns)
        self._solvers: list[Highs] = []
        self._open: list[_OpenNode] = []
        self._node_numbers = count()
        self._closed_bound = np.inf  # the least bound of the nodes that will not be split

        unsolved_root = Node(bound=-np.inf, lower=model.lower[self.columns], upper=model.upper[self.columns])
        root = self._solve(unsolved_root, solver=0)
        self.deterministic_time = root.deterministic_time
        self._keep(root.node, cost=np.inf)

    @property
    def bound(self) -> float:
        """The least bound of all the leaves, which is a bound on the model's optimum."""
        if not self._open:
            return self._closed_bound
        return min(self._closed_bound, self._open[0].bound)

    @property
    def can_rise(self) -> bool:
        """Whether splitting more nodes may raise the bound, and there is room for them."""
        if not 0 < len(self._open) < self._tree_params.most_open_nodes:
            return False
        return self._open[0].bound < self._closed_bound

    @property
    def lowest(self) -> Node:
        """The open node with the lowest bound."""
        return self._open[0].node

    def take_lowest(self, most: int) -> list[Node]:
        """Take out the lowest nodes, up to `most`. The bound holds again only when the halves of each are kept."""
        n_taken = min(most, len(self._open))
        return [heapq.heappop(self._open).node for _ in range(n_taken)]

    def keep_halves(self, node: Node, split: Split, cost: float = np.inf) -> None:
        """Put the halves of a node into the tree, or close the node if it has none. `cost` is that of a known plan."""
        if not split.halves:
            self._close(node)
        for half in split.halves:
            self._keep(half, cost)

    def clear(self) -> None:
        """Free the nodes and the solvers, and keep only the bound."""
        self._closed_bound = self.bound
        self._open = []
        self._solvers = []

    def learn(self, split: Split) -> None:
        """Count a split and its work, and add its trials to the pseudo-costs."""
        self.nodes += 1
        self.deterministic_time += split.deterministic_time
        for trial in split.trials:
            self._rises[trial.side, trial.column] += trial.rise
            self._tries[trial.side, trial.column] += 1

    def grow(self) -> None:
        """Split the lowest node, and keep its halves."""
        (node,) = self.take_lowest(1)
        split = self.split(node)
        self.learn(split)
        self.keep_halves(node, split)

    def split(self, node: Node, solver: int = 0, by_priority: bool = False, hasty: bool = False) -> Split:
        """Choose the column at which to split a node, and solve the two halves.

        This changes nothing but the solver with that number, so several nodes can be split at the same time. With
        `hasty`, the pseudo-costs are trusted however little has been tried.
        """
        best_score = -1.0
        best_halves: tuple[Node, ...] = ()
        best_x = None
        trials = []
        work = self._tree_params.time_per_node

        for column, expected_score in self._candidates(node, by_priority):
            # Both sides of a column are always tried together, so the count of one side will do.
            is_reliable = hasty or self._tries[DOWN, column] >= self._care.reliable_after
            if is_reliable and expected_score <= best_score:
                break
            lower_part, upper_part = _halve(node, column)
            down = self._solve(lower_part, solver)
            up = self._solve(upper_part, solver)
            work += down.deterministic_time + up.deterministic_time

            rise_down = down.node.bound - node.bound
            rise_up = up.node.bound - node.bound
            trials.append(self._trial(node, column, DOWN, rise_down))
            trials.append(self._trial(node, column, UP, rise_up))

            score = max(rise_down, _LEAST_RISE) * max(rise_up, _LEAST_RISE)
            if score > best_score:
                best_score = score
                best_halves = (down.node, up.node)
                best_x = down.x if rise_down <= rise_up else up.x
            if is_reliable or score == np.inf:
                break

        if not best_halves:
            return self.solution(node, solver)
        return Split(best_halves, best_x, trials, work)

    def solution(self, node: Node, solver: int = 0) -> Split:
        """Solve a node again for its whole solution, and return that as a split without halves."""
        solved = self._solve(node, solver)
        return Split(halves=(), x=solved.x, trials=[], deterministic_time=solved.deterministic_time)

    def has_whole_priority_columns(self, node: Node) -> bool:
        """Tell whether a node's solution is whole in all the priority columns."""
        return not _is_fractional(node)[self._has_priority].any()

    def ensure_solvers(self, number: int) -> None:
        """Make sure that there are at least `number` solvers, one for each thread that is to split nodes."""
        while len(self._solvers) < number:
            self._solvers.append(Highs(self.model, **NODE_OPTIONS))

    def _restrict(self, solver: Highs, node: Node) -> None:
        """Put a node's bounds into a solver. A subclass may add to that."""
        solver.restrict(self.columns, node.lower, node.upper)

    def _values(self, x: np.ndarray, node: Node) -> np.ndarray:
        """Read the values of the tree's columns out of a node's solution. A subclass may adjust them."""
        return np.clip(x[self.columns], node.lower, node.upper)

    def _keep(self, node: Node, cost: float) -> None:
        """Add a node to the open ones, unless it has no solution or cannot beat a plan of this cost."""
        if node.values is None or meets(cost, node.bound):
            self._close(node)
        else:
            heapq.heappush(self._open, _OpenNode(node.bound, -next(self._node_numbers), node))

    def _close(self, node: Node) -> None:
        self._closed_bound = min(self._closed_bound, node.bound)

    def _candidates(self, node: Node, by_priority: bool) -> list[_Candidate]:
        """List the few fractional columns whose pseudo-costs promise most, with the best first."""
        assert node.values is not None
        is_candidate = _is_fractional(node)
        if by_priority and (is_candidate & self._has_priority).any():
            is_candidate &= self._has_priority
        columns = np.flatnonzero(is_candidate)

        pseudo_costs = self._pseudo_costs(columns)
        fraction = node.values[columns] % 1
        rise_down = np.maximum(pseudo_costs[DOWN] * fraction, _LEAST_RISE)
        rise_up = np.maximum(pseudo_costs[UP] * (1 - fraction), _LEAST_RISE)
        score = rise_down * rise_up
        best = np.argsort(-score, kind="stable")[: self._care.most_candidates]
        return [_Candidate(int(columns[place]), float(score[place])) for place in best]

    def _pseudo_costs(self, columns: np.ndarray) -> np.ndarray:
        """Work out the mean rise by side, for some columns. One that was never tried gets the mean of all."""
        all_rises = self._rises.sum(axis=1, keepdims=True) + _NO_EXPERIENCE
        all_tries = self._tries.sum(axis=1, keepdims=True) + _NO_EXPERIENCE
        tries = self._tries[:, columns]
        mean_rise = self._rises[:, columns] / np.maximum(tries, 1)
        return np.where(tries > 0, mean_rise, all_rises / all_tries)

    def _trial(self, node: Node, column: int, side: int, rise: float) -> Trial:
        """Turn the rise of one half's bound into a rise for each unit by which the column had to change."""
        assert node.values is not None
        params = self._tree_params
        if rise < np.inf:
            fraction = node.values[column] % 1
            change = fraction if side == DOWN else 1 - fraction
            return Trial(column, side, rise / max(change, params.least_change))
        usual_rise = float(self._rises[side].sum() / max(self._tries[side].sum(), 1))
        return Trial(column, side, params.infeasible_rise * usual_rise)

    def _solve(self, node: Node, solver: int) -> _Solved:
        """Solve the LP of a node that still has its parent's bound and basis."""
        self.ensure_solvers(1)
        highs = self._solvers[solver]
        self._restrict(highs, node)
        if node.basis is not None:
            highs.start_from(node.basis)
        outcome = highs.run(self._seconds_left())

        work = self._tree_params.time_of_solve(highs)

        bound = max(node.bound, outcome.bound)
        if outcome.status != "optimal" or outcome.x is None:
            return _Solved(Node(bound, node.lower, node.upper), x=None, deterministic_time=work)
        values = self._values(outcome.x, node)
        return _Solved(Node(bound, node.lower, node.upper, values, highs.basis()), outcome.x, work)


def with_setup_counts(model: Model, setups: np.ndarray) -> Model:
    """Add a whole-number column that counts each operation's setups.

    Without it to branch on, a setup that is ruled out just moves to the next period.
    """
    has_several = (setups != NONE).sum(axis=1) > 1
    counted_setups = setups[has_several]
    n_counts = len(counted_setups)
    n_periods = setups.shape[1]

    builder = RowBuilder()
    rows = builder.rows(np.ones(n_counts, bool), lower=0, upper=0)
    builder.put(rows[:, None], counted_setups)
    builder.put(rows, len(model.cost) + np.arange(n_counts), -1)
    return Model(
        cost=np.r_[model.cost, np.zeros(n_counts)],
        lower=np.r_[model.lower, np.zeros(n_counts)],
        upper=np.r_[model.upper, np.full(n_counts, float(n_periods))],
        integer=np.r_[model.integer, np.ones(n_counts, bool)],
        rows=stack([model.rows, builder.build()]),
        offset=model.offset,
    )


def _is_fractional(node: Node) -> np.ndarray:
    assert node.values is not None
    return np.abs(node.values - np.rint(node.values)) > _WHOLE_WITHIN


def _halve(node: Node, column: int) -> tuple[Node, Node]:
    """Make the two halves of a node, not yet solved. At a value of 2.4, one has at most 2 and the other at least 3."""
    assert node.values is not None
    rounded_down = np.floor(node.values[column])
    upper = node.upper.copy()
    upper[column] = rounded_down
    lower = node.lower.copy()
    lower[column] = rounded_down + 1
    return node._replace(upper=upper), node._replace(lower=lower)
