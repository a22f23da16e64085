"""The lane that proves: independent groups apart, the relaxation first, and branching only where it is needed."""

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.linear import values_at
from unbuild.solving.network.network import Network, meets
from unbuild.solving.runtime.task import Guide, Job, Lane

from .mip_solver import QUICK, by_branching, by_setups_alone
from .relaxation import by_first_order, by_periods, by_simplex
from .subproblem import Piece, quick_bound

BUNDLE = 2_000  # item-periods; smaller groups share one LP, since building it costs more than solving it
TINY, HUGE = 200, 5_000  # operation-periods
SMALL = 1_500  # item-periods; up to this, nothing is compiled and the calling process first tries alone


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
        self.guide: Guide | None = None
        self._new_guide = False

    @property
    def closed(self) -> bool:
        return self._bound == np.inf or all(piece.closed for piece in self.pieces)

    def relax(self) -> None:
        net = self.job.net
        if net.demand.size > BUNDLE and not self.job.exact and len(masks := _bundles(net)) > 1:
            self._split(self.pieces[0], masks)
        for piece in self._open():
            if piece.size > HUGE and piece.core.cumulative and not self.job.exact:
                by_periods(piece, self.lane)
        self._report()
        for piece in self._open():
            self._relax(piece)
            if not (piece.closed or self.job.exact or self.lane.stopped()) and piece.net.group.any():
                for group in self._split(piece, [piece.net.group == g for g in range(piece.net.group.max() + 1)]):
                    self._relax(group)
        self._report()

    def branch(self) -> None:
        """With several open pieces, effort grows for all in turn, so that a hard one does not starve the rest."""
        nodes, seed = 100, self.job.seed % 2**31
        if len(self.pieces) > 1:  # there is no plan to show until every piece has one
            for piece in self._open():
                if not piece.plan and self._bound < np.inf:
                    by_branching(piece, self.lane, random_seed=seed, mip_max_improving_sols=1, mip_max_nodes=500)
            self._report()
        for piece in self._open():
            if piece.size <= TINY and piece.plan and meets(piece.cost, piece.bound, 0.01):
                by_branching(piece, self.lane, random_seed=seed, **QUICK)
        unrelaxed = {p for p in self.pieces if not (p.closed or p.core.cumulative or p.size < 30)}
        unrelaxed = set() if self.job.exact and self.job.net.copies == 1 else unrelaxed
        while not self.lane.stopped():
            pieces = [piece for piece in self._open() if self._worth_branching(piece)]
            limit = nodes if len(pieces) > 1 and nodes < 10**8 else None
            for piece in pieces:
                if (
                    piece in unrelaxed
                    and not piece.bulky
                    and not meets(piece.cost, piece.bound, 0.01)
                    and self._bound < np.inf
                ):
                    unrelaxed.remove(piece)
                    by_setups_alone(piece, self.lane, random_seed=seed, mip_max_nodes=limit or 2_000)
                if self._bound < np.inf:
                    by_branching(piece, self.lane, random_seed=seed, mip_max_nodes=limit or 2**31 - 1)
            self._report()
            if limit is None:
                break
            nodes *= 8

    def _worth_branching(self, piece: Piece) -> bool:
        """Whether HiGHS is likely to do more in the time given than a second search would."""
        nearly = piece.size <= 4_000 and meets(piece.cost, piece.bound, 0.01)
        affordable = piece.lp_ticks < self.job.seconds / 4 or piece.size < 300 + 10 * self.job.seconds
        return self.job.exact or not piece.plan or nearly or affordable

    def _open(self) -> list[Piece]:
        return sorted((p for p in self.pieces if not p.closed and self._bound < np.inf), key=lambda p: p.size)

    def _relax(self, piece: Piece) -> None:
        if not (piece.closed or self.lane.stopped() or self._bound == np.inf):
            large = piece.net.demand.size > SMALL and not (piece.core.cumulative or self.job.exact)
            (by_first_order if large else by_simplex)(piece, self.lane)

    def _split(self, piece: Piece, masks: list[np.ndarray]) -> list[Piece]:
        self._report()
        parts = piece.split(masks)
        for part in parts:
            part.bound = quick_bound(part.net)
        self.pieces.remove(piece)
        self.pieces += parts
        return parts

    def _changed(self, piece: Piece) -> None:
        if piece.relaxed is not None and self.job.net.max_lot.size > TINY / 4:
            self._guide_by(piece, piece.relaxed)
        if piece.bound == np.inf or len(self.pieces) == 1 or self.lane.tick >= self._next_report:
            self._report()

    def _ops_of(self, piece: Piece) -> np.ndarray:
        owner = piece.net.op_item
        return (
            np.searchsorted(self.job.net.op_item, piece.items[owner])
            + np.arange(len(owner))
            - np.searchsorted(owner, owner)
        )

    def _guide_by(self, piece: Piece, x: np.ndarray) -> None:
        if self.guide is None:
            orders = self.job.start.orders.copy() if self.job.start else np.zeros(self.job.net.max_lot.shape)
            self.guide = Guide(orders, (orders > 0).astype(float))
        ops, piece.relaxed, self._new_guide = self._ops_of(piece), None, True
        self.guide.orders[ops], self.guide.setups[ops] = (
            piece.formulation.orders(x),
            values_at(x, piece.formulation.setups, 1.0),
        )

    def _report(self) -> None:
        if self._new_guide:
            self._new_guide = False
            self.lane.report("guide", self.guide)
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
        for piece in self.pieces:
            assert piece.plan is not None
            whole.orders[self._ops_of(piece)] = piece.plan.orders
            for grid, part in zip(whole[1:], piece.plan[1:], strict=True):
                grid[piece.items] = part
        return whole
