"""The lane that proves: independent groups apart, the relaxation first, and branching only where it is needed."""

import numpy as np

from ..model.plan import Quantities
from .branching import QUICK, by_branching
from .lane import Job, Lane
from .network import Network, meets
from .piece import Piece, quick_bound
from .relaxation import by_simplex

BUNDLE = 2_000  # item-periods; smaller groups share one LP, since building it costs more than solving it
TINY = 200  # operation-periods
LARGEST_MIP = 4_000  # operation-periods; past this, branching gains less than another core's search


def _bundles(net: Network) -> list[np.ndarray]:
    cells = np.bincount(net.group) * net.n_periods
    order = np.argsort(cells, kind="stable")
    bundle = np.empty(len(cells), int)
    bundle[order] = np.cumsum(cells[order]) // BUNDLE
    return [bundle[net.group] == number for number in np.unique(bundle)]


class Prover:
    def __init__(self, job: Job, lane: Lane) -> None:
        self.job, self.lane = job, lane
        self.pieces = [Piece(job.net, np.arange(job.net.n_items), job.start, self._changed)]
        self._bound, self._cost, self._next_report = -np.inf, self.pieces[0].cost, 0.0

    @property
    def closed(self) -> bool:
        return self._bound == np.inf or all(piece.closed for piece in self.pieces)

    def relax(self) -> None:
        net = self.job.net
        if net.demand.size > BUNDLE and not self.job.exact and len(masks := _bundles(net)) > 1:
            self._split(self.pieces[0], masks)
        for piece in self._open():
            self._relax(piece)
            if not (piece.closed or self.job.exact or self.lane.stopped()) and piece.net.group.any():
                for group in self._split(piece, [piece.net.group == g for g in range(piece.net.group.max() + 1)]):
                    self._relax(group)
        self._report()

    def branch(self) -> None:
        """With several open pieces, effort grows for all in turn, so that a hard one does not starve the rest."""
        nodes, seed = 100, self.job.seed % 2**31
        for piece in self._open():
            if piece.size <= TINY and piece.plan and meets(piece.cost, piece.bound, 0.01):
                by_branching(piece, self.lane, random_seed=seed, **QUICK)
        while not self.lane.stopped():
            pieces = [p for p in self._open() if self.job.exact or p.size <= LARGEST_MIP or not p.plan]
            limit = nodes if len(pieces) > 1 and nodes < 10**8 else None
            for piece in pieces:
                if self._bound < np.inf:
                    by_branching(piece, self.lane, random_seed=seed, mip_max_nodes=limit or 2**31 - 1)
            self._report()
            if limit is None:
                break
            nodes *= 8

    def _open(self) -> list[Piece]:
        return sorted((p for p in self.pieces if not p.closed and self._bound < np.inf), key=lambda p: p.size)

    def _relax(self, piece: Piece) -> None:
        if not (piece.closed or self.lane.stopped() or self._bound == np.inf):
            by_simplex(piece, self.lane)

    def _split(self, piece: Piece, masks: list[np.ndarray]) -> list[Piece]:
        self._report()
        parts = piece.split(masks)
        for part in parts:
            part.bound = quick_bound(part.net)
        self.pieces.remove(piece)
        self.pieces += parts
        return parts

    def _changed(self, piece: Piece) -> None:
        if piece.bound == np.inf or len(self.pieces) == 1 or self.lane.tick >= self._next_report:
            self._report()

    def _report(self) -> None:
        self._next_report = self.lane.tick + self.job.net.demand.size * 2e-6
        if (cost := sum(piece.cost for piece in self.pieces)) < self._cost:
            self._cost = cost
            self.lane.report("plan", self._plan())
        bounds = [piece.bound if piece.plan is None else min(piece.bound, piece.cost) for piece in self.pieces]
        if (bound := np.inf if np.inf in bounds else sum(bounds)) > self._bound:
            self._bound = bound
            self.lane.report("bound", bound)

    def _plan(self) -> Quantities | None:
        if len(self.pieces) == 1:
            return self.pieces[0].plan
        net = self.job.net
        whole = Quantities(np.zeros(net.max_lot.shape), *(np.zeros(net.demand.shape) for _ in range(4)))
        first_op = np.searchsorted(net.op_item, np.arange(net.n_items))
        for piece in self.pieces:
            assert piece.plan is not None
            owner = piece.net.op_item
            whole.orders[first_op[piece.items[owner]] + np.arange(len(owner)) - np.searchsorted(owner, owner)] = piece.plan.orders
            for grid, part in zip(whole[1:], piece.plan[1:], strict=True):
                grid[piece.items] = part
        return whole
