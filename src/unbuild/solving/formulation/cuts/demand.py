"""Demand cuts: the (l, S) inequalities of lot sizing (Barany, Van Roy and Wolsey, 1984), on echelons.

Take an echelon and a window of periods k..l, and let D(u) be its demand less its returns in u..l. For any set S of
its entering lots,

    stock(k-1) + outside(k..l) + sum outside S of gain x X(u) + sum over S of max(D(u), 0) x Z(u) >= D(k),

where `outside` is what is bought, lost or left waiting. If no lot of S has its setup, this is the echelon's
balance. Otherwise let u be the first period in which one has: the other terms cover the demand before u, by the balance
of k..u-1, and that lot's term covers the rest. The cut that is broken most puts a lot in S where that term is the less.

Where demand can wait, the window is cut into *stretches*. Only what waits at the end of a stretch counts as outside,
and in return a lot counts with the D of its stretch's first period. The argument holds with that period for u.

Where the store is limited, the closing stock of l can join the right side, if the room for it is added to each D.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.formulation.linear import NONE, RowBuilder, values_at
from unbuild.solving.network.network import Network

from .balances import Balances, Sum, Windows, sum_over
from .echelons import Echelon, Echelons

_NO_SETUP = 1e9  # in place of Z for a lot that has none, so that it is always counted by X


def demand_families(net: Network, grids: dict[str, np.ndarray], echelons: Echelons) -> list["DemandCuts"]:
    """Those whose demand can wait are kept apart, as they take longer to try."""
    found, can_wait = list(echelons.of_demand()), (grids["backlog"] != NONE).any(axis=1).tolist()
    has_limit = (np.isfinite(net.max_stock) & (not net.limit_penalty)).tolist()
    families = []
    for waits in (False, True):
        own = [echelon for echelon in found if any(can_wait[item] for item, _ in echelon.served) == waits]
        stored = [echelon for echelon in own if all(has_limit[item] for item, _ in echelon.members)]
        stored = [echelon for echelon in stored if len(echelon.members) <= tuning.MOST_STORED]
        families += [DemandCuts(net, grids, part, waits, part is stored) for part in (own, stored) if part]
    return families


class _Found(NamedTuple):
    """`stretches` has, for a period so far back from each window's last, how long a stretch that starts there is."""

    windows: Windows
    stretches: np.ndarray


class DemandCuts:
    def __init__(
        self, net: Network, grids: dict[str, np.ndarray], echelons: list[Echelon], waits: bool, stored: bool
    ) -> None:
        self.balances = balances = Balances(net, grids, echelons)
        members, served, everywhere = balances.members, balances.served, np.ones(net.n_periods)
        supply = net.supply - np.outer(balances.safety_stock, np.arange(net.n_periods) == 0)
        # What firm orders take, and a safety stock that is still to be built up, are needed as demand is.
        self.demand = served.weighted(net.demand + np.maximum(-supply, 0))
        self.need = self.demand - members.weighted(np.maximum(supply, 0))
        self.outside, self.waiting = (balances.bought, Sum(served, grids["shortage"])), Sum(served, grids["backlog"])
        self.lots, self.setups = (balances.entering.rows(grids[name], NONE) for name in ("order", "setup"))
        self.longest_stretch = tuning.LONGEST_STRETCH if waits else 1
        self.closing = Sum(members, grids["stock"] if stored else np.full(net.demand.shape, NONE))
        self.closing_floor, self.room = (
            members.weighted(np.outer(level, everywhere)) if stored else np.zeros(self.demand.shape)
            for level in (balances.safety_stock, np.nan_to_num(net.max_stock - balances.safety_stock, posinf=0))
        )

    def separate(self, builder: RowBuilder, x: np.ndarray) -> None:
        balances, entering = self.balances, self.balances.entering
        output, setup = entering.weight[:, None] * values_at(x, self.lots), values_at(x, self.setups, _NO_SETUP)
        found = self._most_broken(x, output, setup)
        echelon, first, last = windows = found.windows
        need = sum_over(self.need, *windows) + balances.floor[echelon, first]
        rows = builder.rows(np.ones(len(need), bool), lower=need - self.closing_floor[echelon, last])
        balances.put_before(builder, rows, windows)
        self.closing.put(builder, rows, echelon, last, -1)
        cut, period = windows.periods()
        for own in self.outside:
            own.put(builder, rows[cut], echelon[cut], period)
        starts = _starts_a_stretch(found)[cut, period - first[cut]]
        ends = np.roll(starts, -1)  # each window starts with one
        self.waiting.put(builder, rows[cut[ends]], echelon[cut[ends]], period[ends])
        counted_from = period[starts][np.cumsum(starts) - 1]
        need_left = sum_over(self.need, echelon[cut], counted_from, last[cut])
        demand_left = np.maximum(need_left + self.room[echelon, last][cut], 0)
        cell, term = entering.of(echelon[cut])
        lot, left = (term, period[cell]), demand_left[cell]
        in_s = (left * (setup[lot] - tuning.SETUP_ON_A_TIE) <= output[lot]) & (self.setups[lot] != NONE)
        columns = np.where(in_s, self.setups[lot], self.lots[lot])
        builder.put(rows[cut[cell]], columns, np.where(in_s, left, entering.weight[term]))

    def _most_broken(self, x: np.ndarray, output: np.ndarray, setup: np.ndarray) -> _Found:
        """Tries all windows that end in each period, by growing them backwards. Grids go by that last period."""
        balances, entering, periods = self.balances, self.balances.entering, output.shape[1]
        outside, waiting = np.add(*(own.at(x) for own in self.outside)), self.waiting.at(x)
        before, longest = balances.before(x), min(tuning.LONGEST_WINDOW, periods)
        worst, span = np.zeros(outside.shape), np.zeros(outside.shape, int)
        gross_demand, net_demand = self.room.copy(), self.room.copy()  # of the window so far
        lack = self.closing.at(x) - self.closing_floor
        covered = np.zeros((longest + 1, *outside.shape))  # by lots and waiting, with the best stretches; by length
        stretches = np.ones((longest, *outside.shape), np.int8)
        for back in range(longest):
            first, last = slice(periods - back), slice(back, periods)
            gross_demand[:, last] += self.demand[:, first]
            net_demand[:, last] += self.need[:, first]
            lack[:, last] += self.need[:, first] - outside[:, first]
            by_lots, each_due = 0.0, np.maximum(net_demand[:, last], 0)[entering.echelon]
            least = covered[back + 1][:, last]  # a view, which the loop fills in
            for later in range(min(self.longest_stretch, back + 1)):
                end = slice(later, periods - back + later)
                by_lots = by_lots + entering.total(np.minimum(output[:, end], each_due * setup[:, end]))
                total = by_lots + waiting[:, end] + covered[back - later][:, last]
                if later:
                    stretches[back][:, last][total < least] = later + 1
                least[...] = np.minimum(least, total) if later else total
            # As a share of the demand. That favours short windows, whose cuts are sparse and raise the bound sooner.
            violation = (lack[:, last] - least - before[:, first]) / (gross_demand[:, last] + 1e-9)
            span[:, last][violation > worst[:, last]] = back
            worst[:, last] = np.maximum(worst[:, last], violation)
        worst[(self.demand <= 0) & (self.room <= 0)] = 0
        echelon, last_period = balances.most_broken(worst, tuning.LEAST_VIOLATION, tuning.MOST_WINDOW_CUTS)
        windows = Windows(echelon, last_period - span[echelon, last_period], last_period)
        return _Found(windows, stretches[:, echelon, last_period].T)


def _starts_a_stretch(found: _Found) -> np.ndarray:
    """For each window, and each period from its first on."""
    span = found.windows.last - found.windows.first
    starts, cuts, ahead = np.zeros(found.stretches.shape, bool), np.arange(len(span)), np.zeros(len(span), int)
    while len(cuts):
        starts[cuts, ahead] = True
        ahead = ahead + found.stretches[cuts, span[cuts] - ahead]
        cuts, ahead = cuts[ahead <= span[cuts]], ahead[ahead <= span[cuts]]
    return starts
