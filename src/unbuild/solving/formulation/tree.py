"""Branch and bound of our own, on HiGHS's dual simplex method. It goes on from where it was left.

The node with the lowest bound comes first. It is split at the column whose two halves should raise the bound most: by
*pseudo-costs*, the mean rise for each unit of change so far, or by trying where there is no experience yet.
"""

import heapq
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import Model
from unbuild.solving.network.costing import meets

from . import tuning

DOWN, UP = range(2)
Care = tuple[int, int]  # how much is tried before a node is split; see `tuning`
_FOR_NODES: dict[str, Any] = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}  # Devex, which starts at once


class Node(NamedTuple):
    """The arrays are those of the tree's whole-number columns. `values` is None where the LP gave no solution."""

    bound: float
    lower: np.ndarray
    upper: np.ndarray
    values: np.ndarray | None = None
    basis: Any = None


class Split(NamedTuple):
    """What came of one node. It has no `halves` if its solution `x` is whole."""

    halves: tuple[Node, ...]
    x: np.ndarray | None
    trials: list[tuple[int, int, float]]  # a column, a side, and the rise for each unit of change
    deterministic_time: float


class Tree:
    """Of the model's whole-number columns, those that are `first` have the priority, where it goes by that."""

    def __init__(
        self, model: Model, first: np.ndarray, seconds: Callable[[], float], care: Care = tuning.HASTY
    ) -> None:
        self.model, self.columns, self._seconds = model, np.flatnonzero(model.integer), seconds
        self._reliable_after, self._most_trials = care
        self._is_first = np.isin(self.columns, first)
        self.experience = np.zeros((2, 2, len(self.columns)))  # the rises and the tries, by side and column
        self._solvers: list[Highs] = []
        self._open: list[tuple[float, int, Node]] = []
        self._numbers, self.nodes, self._settled = count(), 0, np.inf
        root, _, self.deterministic_time = self._solved(
            0, Node(-np.inf, model.lower[self.columns], model.upper[self.columns])
        )
        self._keep(root, np.inf)

    @property
    def _rises(self) -> np.ndarray:
        return self.experience[0]

    @property
    def _tries(self) -> np.ndarray:
        return self.experience[1]

    @property
    def bound(self) -> float:
        return min(self._settled, self._open[0][0] if self._open else np.inf)

    @property
    def can_rise(self) -> bool:
        return 0 < len(self._open) < tuning.MOST_OPEN_NODES and self._open[0][0] < self._settled

    @property
    def lowest(self) -> Node:
        return self._open[0][2]

    def take_lowest(self, most: int) -> list[Node]:
        """The bound does not hold again until the halves of each are kept."""
        return [heapq.heappop(self._open)[2] for _ in range(min(most, len(self._open)))]

    def keep_halves(self, node: Node, split: Split, cost: float = np.inf) -> None:
        """`cost` is that of a plan in hand."""
        for half in split.halves or [node._replace(values=None)]:
            self._keep(half, cost)

    def _keep(self, node: Node, cost: float) -> None:
        if node.values is None or meets(cost, node.bound):
            self._settled = min(self._settled, node.bound)
        else:
            heapq.heappush(self._open, (node.bound, -next(self._numbers), node))  # of equals, the deepest

    def clear(self) -> None:
        """Frees all but the bound."""
        self._settled, self._open, self._solvers = self.bound, [], []

    def learn(self, split: Split) -> None:
        self.nodes, self.deterministic_time = self.nodes + 1, self.deterministic_time + split.deterministic_time
        for column, side, rise in split.trials:
            self._rises[side, column] += rise
            self._tries[side, column] += 1

    def grow(self) -> None:
        """By one node."""
        (node,) = self.take_lowest(1)
        self.learn(split := self.split(node))
        self.keep_halves(node, split)

    def plunge(self, cost: float) -> np.ndarray | None:
        """From the lowest node by the lower half each time, to a whole solution below `cost` if there is one."""
        (node,) = self.take_lowest(1)
        while node.values is not None and not meets(cost, node.bound):
            self.learn(split := self.split(node))
            if not split.halves:
                self.keep_halves(node, split)
                return split.x
            node, higher = sorted(split.halves, key=lambda half: half.bound)
            self._keep(higher, cost)
        self._keep(node, cost)
        return None

    def split(self, node: Node, solver: int = 0, by_priority: bool = False, hasty: bool = False) -> Split:
        """Changes nothing but that solver, so that several nodes can be split at the same time."""
        assert node.values is not None
        best: tuple[float, tuple[Node, ...], np.ndarray | None] = (-1.0, (), None)
        trials, ticks = [], tuning.TICKS_PER_NODE
        for column, promise in self._candidates(node, by_priority):
            is_known = hasty or self._tries[DOWN, column] >= self._reliable_after
            if is_known and promise <= best[0]:
                break
            solved = [self._solved(solver, half) for half in _halves(node, column)]
            rises = [half.bound - node.bound for half, _, _ in solved]
            fraction = node.values[column] % 1
            for side, change in ((DOWN, fraction), (UP, 1 - fraction)):
                usual = tuning.NO_SOLUTION_RISE * self._usual_rise(side)
                trials.append((column, side, rises[side] / max(change, 0.01) if rises[side] < np.inf else usual))
            ticks += sum(own for _, _, own in solved)
            if (merit := max(rises[DOWN], 1e-12) * max(rises[UP], 1e-12)) > best[0]:
                best = (merit, tuple(half for half, _, _ in solved), solved[int(np.argmin(rises))][1])
            if is_known or merit == np.inf:
                break
        return Split(best[1], best[2], trials, ticks) if best[1] else self.solution(node, solver)

    def solution(self, node: Node, solver: int = 0) -> Split:
        """In place of halves."""
        _, x, ticks = self._solved(solver, node)
        return Split((), x, [], ticks)

    def is_whole_at_first(self, node: Node) -> bool:
        """In the columns that come first."""
        return not self._fractional(node)[self._is_first].any()

    def _fractional(self, node: Node) -> np.ndarray:
        assert node.values is not None
        return np.abs(node.values - np.rint(node.values)) > tuning.WHOLE_IN_A_TREE

    def _candidates(self, node: Node, by_priority: bool) -> Sequence[tuple[int, float]]:
        assert node.values is not None
        fractional = self._fractional(node)
        columns = np.flatnonzero(
            fractional & self._is_first if (fractional & self._is_first).any() and by_priority else fractional
        )
        fraction, tries = node.values[columns] % 1, self._tries[:, columns]
        usual = (self._rises.sum(axis=1, keepdims=True) + 1e-9) / (self._tries.sum(axis=1, keepdims=True) + 1e-9)
        rises = np.where(tries > 0, self._rises[:, columns] / np.maximum(tries, 1), usual)
        promise = np.maximum(rises[DOWN] * fraction, 1e-12) * np.maximum(rises[UP] * (1 - fraction), 1e-12)
        order = np.argsort(-promise, kind="stable")[: self._most_trials]
        return list(zip(columns[order].tolist(), promise[order].tolist(), strict=True))

    def _usual_rise(self, side: int) -> float:
        return float(self._rises[side].sum() / max(self._tries[side].sum(), 1))

    def _restrict(self, solver: Highs, node: Node) -> None:
        solver.restrict(self.columns, node.lower, node.upper)

    def _values(self, x: np.ndarray, node: Node) -> np.ndarray:
        return np.clip(x[self.columns], node.lower, node.upper)

    def solvers(self, number: int) -> None:
        """Makes sure of so many."""
        while len(self._solvers) < number:
            self._solvers.append(Highs(self.model, **_FOR_NODES))

    def _solved(self, number: int, node: Node) -> tuple[Node, np.ndarray | None, float]:
        """From its parent's bound and basis. Also gives the solution, and the ticks that it took."""
        self.solvers(1)
        self._restrict(solver := self._solvers[number], node)
        if node.basis is not None:
            solver.start_from(node.basis)
        outcome = solver.run(self._seconds())
        iterations = solver.iterations + tuning.NODE_SETUP_ITERATIONS
        ticks = tuning.TICKS_PER_SOLVE + iterations * len(self.model.rows.value) * tuning.NODE_TICKS
        bound = max(node.bound, outcome.bound)
        if outcome.status != "optimal" or outcome.x is None:
            return Node(bound, node.lower, node.upper), None, ticks
        return Node(bound, node.lower, node.upper, self._values(outcome.x, node), solver.basis()), outcome.x, ticks


def _halves(node: Node, column: int) -> tuple[Node, Node]:
    assert node.values is not None
    upper, lower = node.upper.copy(), node.lower.copy()
    upper[column] = np.floor(node.values[column])
    lower[column] = upper[column] + 1
    return node._replace(upper=upper), node._replace(lower=lower)
