"""Rounding cuts, from the fact that lots and purchases are whole: 2 units at 70% recovery take 3 parents, not 2.86.

For an item and a window of periods k..l, with s = stock(k-1) + demand lost or waiting, which can be fractions,

    s + purchases + sum of gain x X >= need of k..l.

Mixed-integer rounding divides this by some d, here 1 or the main source's gain. With b = need / d and f its fraction,

    s / d + sum of F(a) x (whole variable) >= f x ceil(b),    where F(a) = floor(a) x f + min(fraction of a, f)

for each coefficient a after dividing. A source that has used nearly all its returns is first *flipped*: counted by
what it has left. That shows that the rest of the demand must be bought in whole units.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.formulation.linear import NONE, RowBuilder, expand, values_at
from unbuild.solving.network.grids import FORGIVEN, shifted, whole_down
from unbuild.solving.network.network import Network

_NEARLY_ONE = 0.95  # of a gain; its loss, 1 - gain, is no use as a divisor above this


class _Cuts(NamedTuple):
    """One cut for each item and last period. Stock has the factor 1."""

    violation: np.ndarray
    least: np.ndarray
    purchase_factor: np.ndarray
    source_factor: np.ndarray  # with a row for each source, and not for each item


class RoundingCuts:
    def __init__(self, net: Network, grids: dict[str, np.ndarray]) -> None:
        self.net, self.grids = net, grids
        self.items = np.flatnonzero(net.demand.any(axis=1) & (net.n_sources > 0))
        sources = np.flatnonzero(np.isin(net.output_item, self.items))
        sources = sources[np.argsort(net.output_item[sources], kind="stable")]
        self.owner = np.searchsorted(self.items, net.output_item[sources])
        self.start = np.searchsorted(self.owner, np.arange(len(self.items)))
        ops, lead = net.output_op[sources], net.output_lead[sources]
        self.gain, self.lots = net.output_gain[sources, None], shifted(grids["order"][ops], lead, NONE)
        most = _most_lots_so_far(net)[ops]
        self.capped = np.isfinite(most[:, :1])
        self.cap = shifted(np.where(self.capped, most, 0), lead)
        self.floor = (net.safety_stock * (not net.limit_penalty))[self.items, None]

    def separate(self, builder: RowBuilder, x: np.ndarray) -> None:
        if not len(self.items):
            return
        periods, lots = np.arange(self.net.n_periods), np.cumsum(values_at(x, self.lots), axis=1)
        by_output = np.lexsort((-self.gain[:, 0] * lots[:, -1], self.owner))
        main_gain, ones = self.gain[by_output[self.start]], np.ones((len(self.items), 1))
        for span in tuning.ROUNDING_SPANS:
            if span is None:
                first, loss = 0 * periods, np.where(main_gain < _NEARLY_ONE, 1 - main_gain, 1)
                tries = [(divisor, flip) for divisor in (ones, main_gain, loss) for flip in (False, True)]
            else:
                first, tries = np.maximum(periods - span, 0), [(ones, False), (main_gain, False)]
            best = self._best_of([self._candidates(x, lots, first, *how) for how in tries])
            best.violation[:, (first == 0) & (span is not None)] = 0  # those have been tried
            self._add(builder, best, first)

    def _best_of(self, options: list[_Cuts]) -> _Cuts:
        best = np.argmax([option.violation for option in options], axis=0)
        *by_item, by_source = zip(*options, strict=True)
        violation, least, purchase = (np.choose(best, values) for values in by_item)
        return _Cuts(violation, least, purchase, np.choose(best[self.owner], by_source))

    def _candidates(self, x: np.ndarray, lots: np.ndarray, first: np.ndarray, divisor: np.ndarray, flip: bool) -> _Cuts:
        """`lots` are cumulative, and `first` is the start of the window that ends in each period."""
        net, items = self.net, self.items

        def within(so_far: np.ndarray) -> np.ndarray:
            return so_far - np.where(first > 0, so_far[:, first - 1], 0)

        def over_sources(values: np.ndarray) -> np.ndarray:
            return np.add.reduceat(values, self.start)

        bought, lost, waiting, stock = (
            values_at(x, self.grids[name][items]) for name in ("purchase", "shortage", "backlog", "stock")
        )
        need = within(np.cumsum(net.demand[items] - net.supply[items], axis=1)) + self.floor * (first == 0)
        stock_before = np.where(first > 0, stock[:, first - 1] - self.floor, 0)
        fractional_part = stock_before + within(np.cumsum(lost, axis=1)) + waiting
        flipped = flip & self.capped & (lots > self.cap - 1) & (lots > self.cap / 2)
        ratio = (need - over_sources(self.gain * self.cap * flipped)) / divisor
        fraction, sign, own_divisor = ratio % 1, np.where(flipped, -1, 1), divisor[self.owner]
        source_factor = sign * own_divisor * rounded_factor(sign * self.gain / own_divisor, fraction[self.owner])
        purchase_factor = divisor * rounded_factor(1 / divisor, fraction)
        least = divisor * fraction * np.ceil(ratio) + over_sources(source_factor * self.cap * flipped)
        whole_part = purchase_factor * within(np.cumsum(bought, axis=1)) + over_sources(source_factor * within(lots))
        is_clear = (np.minimum(fraction, 1 - fraction) > tuning.LEAST_FRACTION) & (abs(ratio) < tuning.LARGEST_ROUNDED)
        violation = np.where(is_clear & (net.demand[items] > 0), least - fractional_part - whole_part, 0)
        return _Cuts(violation, least + self.floor * (first > 0), purchase_factor, source_factor)

    def _add(self, builder: RowBuilder, cuts: _Cuts, first_by_last: np.ndarray) -> None:
        row, last = np.nonzero(cuts.violation > tuning.LEAST_FRACTION)
        worst = np.argsort(-cuts.violation[row, last], kind="stable")[: tuning.MOST_ROUNDING_CUTS]
        row, last = row[worst], last[worst]
        first, item = first_by_last[last], self.items[row]
        rows = builder.rows(np.ones(len(row), bool), lower=cuts.least[row, last])
        builder.put(np.where(first > 0, rows, NONE), self.grids["stock"][item, first - 1])
        builder.put(rows, self.grids["backlog"][item, last])
        cut, period = expand(first, last - first + 1)
        builder.put(rows[cut], self.grids["shortage"][item[cut], period])
        builder.put(rows[cut], self.grids["purchase"][item[cut], period], cuts.purchase_factor[row, last][cut])
        cell, source = expand(self.start[row[cut]], self.net.n_sources[item[cut]])
        builder.put(rows[cut[cell]], self.lots[source, period[cell]], cuts.source_factor[source, last[cut[cell]]])


def rounded_factor(factor: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """F, for a right side with this fraction."""
    whole = np.floor(factor)
    return whole * fraction + np.minimum(factor - whole, fraction)


def _most_lots_so_far(net: Network) -> np.ndarray:
    """By the returns of those inputs that can be had in no other way; infinite if there is no such input."""
    only_returned = (net.n_sources == 0) & np.isinf(net.purchase_cost).all(axis=1)
    inputs = np.flatnonzero(only_returned[net.input_item])
    returned = np.cumsum(net.supply[net.input_item[inputs]], axis=1) + FORGIVEN
    most = np.full(net.max_lot.shape, np.inf)
    np.minimum.at(most, net.input_op[inputs], whole_down(returned / net.input_quantity[inputs, None]))
    return most
