"""Two quick tries that settle most tiny problems of the paper's kind."""

import numpy as np

from .lane import Lane
from .network import Network
from .piece import Piece
from .settle import settle
from .tree import by_own_tree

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
