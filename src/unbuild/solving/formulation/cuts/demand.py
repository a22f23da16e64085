"""Demand cuts: the (l, S) inequalities of lot sizing (Barany, Van Roy and Wolsey, 1984), on echelons.

Take an echelon and a window of periods k..l, and let D(u) be its demand less its returns in u..l. For any set S of
its entering lots,

    stock(k-1) + outside(k..l) + sum outside S of gain x X(u) + sum over S of max(D(u), 0) x Z(u) >= D(k),

where `outside` is what is bought, lost or left waiting. If no lot of S has its setup, this is the echelon's
balance. Otherwise let u be the first period in which one has: the other terms cover the demand before u, by the balance
of k..u-1, and that lot's term covers the rest. The most violated cut puts a lot in S where that term is the less.

Where demand can wait, the window is divided into *stretches*. Only what waits at a stretch's end counts as outside,
and in return a lot counts with the D of its stretch's first period. The argument holds with that period for u.

Where the store is limited, the closing stock of l can join the right side, if the room for it is added to each D.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import NONE, RowBuilder, values_at
from unbuild.solving.network.network import Network

from .balances import Balances, ColumnSum, WindowParams, Windows, sum_over
from .echelons import Echelon, Echelons

_NO_SETUP = 1e9
"""This stands in for Z where a lot has none, so that the lot is always counted by X."""

_LEAST_DEMAND = 1e-9
"""This is added to a window's demand before a violation is divided by it."""


@dataclass(frozen=True)
class DemandCutParams(WindowParams):
    """The figures by which demand cuts are tuned, besides those of their windows."""

    longest_stretch: int = 3
    """Demand is taken to wait for a lot over at most this many periods."""
    most_stored_members: int = 1
    """Room in store is counted for an echelon of at most this many members. More have too much room to matter."""
    setup_on_a_tie: float = 1e-2
    """Within this share of the demand left, a lot is counted by its setup, since that must be paid for."""


DEFAULT_PARAMS = DemandCutParams()


def demand_families(
    net: Network, grids: dict[str, np.ndarray], echelons: Echelons, params: DemandCutParams = DEFAULT_PARAMS
) -> list["DemandCuts"]:
    """Make up to four families: for demand that can wait or cannot, each without and with room in store.

    The echelons whose demand can wait are kept apart, as they take longer to try.
    """
    can_wait = (grids["backlog"] != NONE).any(axis=1).tolist()
    has_limited_store = np.isfinite(net.max_stock).tolist()

    def waits(echelon: Echelon) -> bool:
        return any(can_wait[item] for item, _ in echelon.served)

    def has_little_room(echelon: Echelon) -> bool:
        if net.limit_penalty or len(echelon.members) > params.most_stored_members:
            return False
        return all(has_limited_store[item] for item, _ in echelon.members)

    all_echelons = list(echelons.of_demand())
    families = []
    for waiting in (False, True):
        alike = [echelon for echelon in all_echelons if waits(echelon) == waiting]
        if alike:
            families.append(DemandCuts(net, grids, alike, waits=waiting, counts_room=False, params=params))
        with_little_room = [echelon for echelon in alike if has_little_room(echelon)]
        if with_little_room:
            families.append(DemandCuts(net, grids, with_little_room, waits=waiting, counts_room=True, params=params))
    return families


class _EnteringLots(NamedTuple):
    """The entering lots in a solution, by term and period."""

    output: np.ndarray
    """Gain x X."""
    setup: np.ndarray
    """Z."""


class _Violated(NamedTuple):
    """The windows whose cuts are to be added."""

    windows: Windows
    stretches: np.ndarray
    """By cut, and by periods back from its last: the length of the best stretch that starts there."""


class _Cover(NamedTuple):
    """The best way found so far to divide each window into stretches, which is the way that violates its cut most.

    Both arrays go by the size of the window, by echelon and by the window's last period.
    """

    least: np.ndarray
    """The least that the terms of lots and of waiting demand add up to. Its first axis is the number of periods."""
    first_stretch: np.ndarray
    """The length of the first stretch in that best way. Its first axis is the number of periods less 1."""


class DemandCuts:
    """The demand cuts of some echelons.

    With `waits`, their windows are divided into stretches. With `counts_room`, the closing stock joins the right side.
    """

    def __init__(
        self,
        net: Network,
        grids: dict[str, np.ndarray],
        echelons: list[Echelon],
        waits: bool,
        counts_room: bool,
        params: DemandCutParams = DEFAULT_PARAMS,
    ) -> None:
        self._params = params
        self.longest_stretch = params.longest_stretch if waits else 1
        self.balances = Balances(net, grids, echelons)
        members = self.balances.members
        served = self.balances.served

        # These go by echelon and period. What firm orders take, and a safety stock that is still to be built up, are
        # needed as demand is.
        supply = self.balances.less_safety_stock(net.supply)
        self._demand = served.weighted_sum(net.demand + np.maximum(-supply, 0))
        self._net_demand = self._demand - members.weighted_sum(np.maximum(supply, 0))
        self._lost = ColumnSum(served, grids["shortage"])
        self._waiting = ColumnSum(served, grids["backlog"])

        # These columns go by entering term and period.
        self._lots = self.balances.entering.look_up(grids["order"], NONE)
        self._setups = self.balances.entering.look_up(grids["setup"], NONE)

        # The closing stock, the safety stock that is part of it, and the room above that, by echelon and period.
        if counts_room:
            each_period = np.ones(net.n_periods)
            safety_stock = self.balances.safety_stock
            room = np.nan_to_num(net.max_stock - safety_stock, posinf=0)
            self._closing_stock = ColumnSum(members, grids["stock"])
            self._closing_floor = members.weighted_sum(np.outer(safety_stock, each_period))
            self.room = members.weighted_sum(np.outer(room, each_period))
        else:
            self._closing_stock = ColumnSum(members, np.full(net.demand.shape, NONE))
            self._closing_floor = np.zeros(self._demand.shape)
            self.room = np.zeros(self._demand.shape)

    def separate(self, builder: RowBuilder, x: np.ndarray) -> None:
        """Add the cuts that `x` violates to the builder."""
        balances = self.balances
        lots = _EnteringLots(
            output=balances.entering.weight[:, None] * values_at(x, self._lots),
            setup=values_at(x, self._setups, absent=_NO_SETUP),
        )
        violated = self._most_violated(x, lots)
        echelon, first, last = violated.windows

        # The right side, and the stock at both ends of the window.
        need = sum_over(self._net_demand, echelon, first, last) + balances.floor[echelon, first]
        rows = builder.rows(np.ones(len(need), bool), lower=need - self._closing_floor[echelon, last])
        balances.put_before(builder, rows, violated.windows)
        self._closing_stock.put(builder, rows, echelon, last, factor=-1)

        # What comes from outside. From here on, arrays have a cell for each period of each window.
        cut, period = violated.windows.periods()
        balances.bought.put(builder, rows[cut], echelon[cut], period)
        self._lost.put(builder, rows[cut], echelon[cut], period)
        starts_stretch = _mark_starts_of_stretches(violated)[cut, period - first[cut]]
        ends_stretch = np.roll(starts_stretch, -1)  # this holds across windows, as each starts with a stretch
        cut_of_end = cut[ends_stretch]
        self._waiting.put(builder, rows[cut_of_end], echelon[cut_of_end], period[ends_stretch])

        # The entering lots, with the D of their stretch's first period.
        stretch = np.cumsum(starts_stretch) - 1  # by cell: the number of its stretch, counted through all windows
        counted_from = period[starts_stretch][stretch]  # by cell: the first period of its stretch
        demand_left = sum_over(self._net_demand, echelon[cut], counted_from, last[cut])
        demand_left = np.maximum(demand_left + self.room[echelon, last][cut], 0)
        cell, term = balances.entering.of(echelon[cut])
        self._put_lots(builder, rows[cut[cell]], term, period[cell], demand_left[cell], lots)

    def _put_lots(
        self,
        builder: RowBuilder,
        rows: np.ndarray,
        term: np.ndarray,
        period: np.ndarray,
        demand_left: np.ndarray,
        lots: _EnteringLots,
    ) -> None:
        """Put lots into their rows, each as D x Z or as gain x X, whichever is less. The arrays go by lot."""
        setups = self._setups[term, period]
        by_setup = demand_left * (lots.setup[term, period] - self._params.setup_on_a_tie)
        in_s = (by_setup <= lots.output[term, period]) & (setups != NONE)
        columns = np.where(in_s, setups, self._lots[term, period])
        factors = np.where(in_s, demand_left, self.balances.entering.weight[term])
        builder.put(rows, columns, factors)

    def _most_violated(self, x: np.ndarray, lots: _EnteringLots) -> _Violated:
        """Try all the windows that end in each period, by growing them backwards, and choose the worst."""
        outside = self.balances.bought.at(x) + self._lost.at(x)
        waiting = self._waiting.at(x)
        before = self.balances.before(x)
        shape = outside.shape
        n_periods = shape[1]
        longest = min(self._params.longest, n_periods)

        # These go by echelon and last period, and hold the sums over the window so far.
        gross_demand = self.room.copy()
        net_demand = self.room.copy()
        lack = self._closing_stock.at(x) - self._closing_floor  # the right side, less what is bought or lost
        cover = _Cover(np.zeros((longest + 1, *shape)), np.ones((longest, *shape), np.int8))
        worst = np.zeros(shape)
        worst_back = np.zeros(shape, int)

        for back in range(longest):
            first = slice(n_periods - back)
            last = slice(back, n_periods)
            gross_demand[:, last] += self._demand[:, first]
            net_demand[:, last] += self._net_demand[:, first]
            lack[:, last] += self._net_demand[:, first] - outside[:, first]
            self._extend_cover(cover, back, net_demand[:, last], lots, waiting)

            # The violation is a share of the demand. That favours short windows, whose cuts are sparse and raise the
            # bound sooner.
            violation = lack[:, last] - cover.least[back + 1][:, last] - before[:, first]
            violation /= gross_demand[:, last] + _LEAST_DEMAND
            is_worse = violation > worst[:, last]
            worst_back[:, last][is_worse] = back
            worst[:, last] = np.maximum(worst[:, last], violation)

        ends_without_need = (self._demand <= 0) & (self.room <= 0)
        worst[ends_without_need] = 0
        echelon, last_period = self.balances.most_violated(worst, self._params)
        first_period = last_period - worst_back[echelon, last_period]
        windows = Windows(echelon, first_period, last_period)
        return _Violated(windows, cover.first_stretch[:, echelon, last_period].T)

    def _extend_cover(
        self, cover: _Cover, back: int, net_demand: np.ndarray, lots: _EnteringLots, waiting: np.ndarray
    ) -> None:
        """Fill in the cover of the windows that reach `back` periods back, whose D(k) is `net_demand`.

        Each length of the first stretch is tried. The rest of the window is a shorter one, whose cover is known.
        """
        entering = self.balances.entering
        n_periods = waiting.shape[1]
        last = slice(back, n_periods)
        demand_left = np.maximum(net_demand, 0)[entering.echelon]  # by term and window
        # These two are views, by echelon and window.
        least = cover.least[back + 1][:, last]
        first_stretch = cover.first_stretch[back][:, last]

        by_lots: np.ndarray | float = 0.0
        for length in range(1, min(self.longest_stretch, back + 1) + 1):
            end = slice(length - 1, n_periods - back + length - 1)  # the last period of the stretch
            each_lot = np.minimum(lots.output[:, end], demand_left * lots.setup[:, end])
            by_lots = by_lots + entering.total(each_lot)
            by_the_rest = cover.least[back + 1 - length][:, last]
            total = by_lots + waiting[:, end] + by_the_rest
            if length == 1:
                least[...] = total
            else:
                first_stretch[total < least] = length
                least[...] = np.minimum(least, total)


def _mark_starts_of_stretches(violated: _Violated) -> np.ndarray:
    """Mark where the stretches start, by cut and by periods ahead of the window's first."""
    span = violated.windows.last - violated.windows.first
    starts = np.zeros(violated.stretches.shape, bool)
    # All windows are walked through at once, a stretch at a time.
    cuts = np.arange(len(span))
    ahead = np.zeros(len(span), int)
    while len(cuts):
        starts[cuts, ahead] = True
        back = span[cuts] - ahead
        ahead = ahead + violated.stretches[cuts, back]
        is_inside = ahead <= span[cuts]
        cuts = cuts[is_inside]
        ahead = ahead[is_inside]
    return starts
