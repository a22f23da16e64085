"""Branch and bound of our own, on a piece's LP.

It suits tiny pieces, where a few warm re-solves take less time than HiGHS needs to set up a MIP. And it is the only
proof for large quantities, where HiGHS's own cuts and reductions have been seen to remove the optimum.
"""

import heapq
from itertools import count

import numpy as np

from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import NONE
from unbuild.solving.network.network import meets
from unbuild.solving.runtime.task import Lane

from .subproblem import Piece

Branches = tuple[tuple[int, float, float], ...]  # a column, with new lower and upper bounds


def by_own_tree(piece: Piece, lane: Lane, most_nodes: float = np.inf) -> None:
    """Dives from the node with the lowest bound. That a piece has no plan at all is left for other steps to claim."""
    tree, numbers = _Tree(piece), count()
    waiting: list[tuple[float, int, Branches]] = []
    diving: tuple[float, Branches] | None = (piece.bound, ())
    settled, nodes = np.inf, 0

    def report() -> None:
        bound = min(settled, piece.cost, waiting[0][0] if waiting else np.inf, diving[0] if diving else np.inf)
        if bound < np.inf:
            piece.raise_bound(bound)

    while (diving or waiting) and nodes < most_nodes and not lane.stopped():
        bound, branches = diving or heapq.heappop(waiting)[::2]
        halves: Branches = ()
        diving = None
        if not meets(piece.cost, bound):
            nodes += 1
            bound, halves = tree.visit(branches, bound, lane, rounding=nodes % 25 == 0)
        if halves:
            diving = (bound, (*branches, halves[0]))
            heapq.heappush(waiting, (bound, -next(numbers), (*branches, halves[1])))
            if len(branches) % 60 == 59:  # whole lots can recede for ever, so a dive has an end
                heapq.heappush(waiting, (bound, next(numbers), diving[1]))
                diving = None
        else:
            settled = min(settled, bound)
        if nodes % 50 == 0:
            report()
    report()


class _Tree:
    def __init__(self, piece: Piece) -> None:
        self.piece, self.model, formulation = piece, piece.model, piece.formulation
        self.solver, self.columns = Highs(self.model, presolve="off"), np.flatnonzero(self.model.integer)
        linked = formulation.setups != NONE
        self.setups, rows = formulation.setups[linked], formulation.setup_rows[linked]
        unsound = np.isinf(self.model.rows.upper[rows])
        self.unlinked = (self.setups[unsound], rows[unsound])
        self.weight = 1 + np.abs(self.model.cost[self.columns])

    def visit(self, branches: Branches, bound: float, lane: Lane, rounding: bool) -> tuple[float, Branches]:
        """The node's bound, and its two halves unless it is settled."""
        piece, columns = self.piece, self.columns
        lower, upper = self.model.lower.copy(), self.model.upper.copy()
        for column, low, high in branches:
            lower[column], upper[column] = low, high
        if branches:
            self.solver.restrict(columns, lower[columns], upper[columns])
            self.solver.cap_rows(self.unlinked[1], np.where(upper[self.unlinked[0]] == 0, 0, np.inf))
        outcome = self.solver.run(lane.seconds_left)
        lane.work(2e-4 + (self.solver.iterations + 10) * len(self.model.rows.value) * 3e-9)
        bound = max(bound, outcome.bound) if branches or outcome.status == "optimal" else bound
        if outcome.status != "optimal" or outcome.x is None or meets(piece.cost, bound):
            return bound, ()
        x = np.clip(outcome.x, lower, upper)
        distance = np.abs(x[columns] - np.rint(x[columns]))
        if rounding or distance.max(initial=0) < 1e-5:
            piece.offer(x)
        if meets(piece.cost, bound):
            return bound, ()
        # A large lot can pass on a Z of next to nothing, so a setup that is not paid for comes first.
        unpaid = piece.formulation.setups[piece.formulation.unpaid(x) > 0]
        if len(unpaid := unpaid[(upper[unpaid] > 0) & (x[unpaid] < 1e-3)]):
            column = int(unpaid[self.model.cost[unpaid].argmax()])
            return bound, ((column, 1, 1), (column, 0, 0))
        if distance.max(initial=0) <= 1e-9:
            return bound, ()
        column = int(columns[(distance * (distance > 1e-9) * self.weight).argmax()])
        down, up = (column, lower[column], np.floor(x[column])), (column, np.ceil(x[column]), upper[column])
        return bound, (up, down)
