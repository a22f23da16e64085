"""Two quick tries that settle most tiny problems of the paper's kind."""

import numpy as np

from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import settle
from unbuild.solving.runtime.task import Lane

from .branch_and_bound import by_own_tree
from .subproblem import Piece

FEW_NODES = 200


def by_shortcuts(net: Network, lane: Lane) -> Piece:
    piece = Piece(net, np.arange(net.n_items), None, lambda piece: None)
    if piece.core.cumulative:
        if (alone := piece.terms.each_alone()) and alone[0] < np.inf:
            piece.consider(settle(net, alone[1]))
            piece.raise_bound(alone[0])
        if not piece.closed:
            by_own_tree(piece, lane, FEW_NODES)
    return piece
