"""Two quick tries that settle most tiny problems of the paper's kind."""

import numpy as np

from .highs import Highs
from .lane import Lane
from .network import Network, meets
from .piece import Piece
from .settle import settle

FEW_NODES = 200


def by_shortcuts(net: Network, lane: Lane) -> Piece:
    piece = Piece(net, np.arange(net.n_items), None, lambda piece: None)
    if piece.core.cumulative:
        if (alone := piece.terms.each_alone()) and alone[0] < np.inf:
            piece.consider(settle(net, alone[1]))
            piece.raise_bound(alone[0])
        if not piece.closed:
            _few_branches(piece, lane)
    return piece


def _few_branches(piece: Piece, lane: Lane) -> None:
    """Branch and bound on a tiny piece's LP. A few warm re-solves take less time than HiGHS needs to set up a MIP."""
    model = piece.model
    solver, columns = Highs(model, presolve="off"), np.flatnonzero(model.integer)
    waiting, settled, nodes = [(piece.bound, model.lower[columns], model.upper[columns])], np.inf, 0
    while waiting and nodes < FEW_NODES and not lane.stopped():
        bound, lower, upper = waiting.pop()
        if not meets(piece.cost, bound):
            if nodes:
                solver.restrict(columns, lower, upper)
            outcome, nodes = solver.run(lane.seconds_left), nodes + 1
            # That the whole piece is infeasible is left for the more careful steps to claim.
            bound = max(bound, outcome.bound) if nodes > 1 or outcome.status == "optimal" else bound
            if outcome.status == "optimal" and outcome.x is not None and not meets(piece.cost, bound):
                values = np.clip(outcome.x[columns], lower, upper)
                distance = np.abs(values - np.rint(values))
                if distance.max() < 1e-5:
                    piece.offer(outcome.x)
                if distance.max() > 1e-9 and not meets(piece.cost, bound):
                    k = (distance * (1 + np.abs(model.cost[columns]))).argmax()
                    down, up = upper.copy(), lower.copy()
                    down[k], up[k] = np.floor(values[k]), np.ceil(values[k])
                    waiting += [(bound, lower, down), (bound, up, upper)]
                    continue
        settled = min(settled, bound)
    if (bound := min([settled, piece.cost, *(node[0] for node in waiting)])) < np.inf:
        piece.raise_bound(bound)
