"""Rounding cuts, from the fact that lots and purchases are whole: 2 units at 70% recovery take 3 parents, not 2.86.

For an item and a window of periods k..l, with s = stock(k-1) + demand lost or waiting, which can be fractions,

    s + purchases + sum of gain x X >= need of k..l.

Mixed-integer rounding divides this by some d, here 1 or the main source's gain. With b = need / d and f its fraction,

    s / d + sum of F(a) x (whole variable) >= f x ceil(b),    where F(a) = floor(a) x f + min(fraction of a, f)

for each coefficient a after dividing. A source that has used nearly all its returns is first *flipped*: counted by
what it has left. That shows that the rest of the demand must be bought in whole units.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import NONE, RowBuilder, expand, values_at
from unbuild.solving.network.grids import FORGIVEN, shift_rows, whole_down
from unbuild.solving.network.network import Network

_LEAST_FRACTION = 0.01
"""A right side that is nearer than this to a whole number gives a weak or unsafe cut."""

_LARGEST_ROUNDED = 1e6
"""Beyond this, the fraction of a right side is mostly noise."""


@dataclass(frozen=True)
class RoundingCutParams:
    """The figures by which rounding cuts are tuned."""

    short_spans: tuple[int, ...] = (0, 1, 2)
    """Besides the window from the first period, those that reach this many periods back are tried."""
    least_violation: float = 0.01
    """A cut that is violated by fewer units than this is too weak to add."""
    most_cuts: int = 3_000
    """No more cuts than this are added for each span in one round."""
    largest_gain_for_loss: float = 0.95
    """The main source's loss, 1 - gain, is tried as a divisor too, but is of no use above this gain."""


DEFAULT_PARAMS = RoundingCutParams()


class _Inequalities(NamedTuple):
    """The inequalities before rounding, with their terms in a solution. They go by item and last period."""

    first: np.ndarray
    """By last period alone: the first period of the window."""
    need: np.ndarray
    continuous: np.ndarray
    """The value of s."""
    bought: np.ndarray
    lots: np.ndarray
    """By source and last period: the lots that arrive in the window."""


class _Cuts(NamedTuple):
    """One cut for each item and last period, multiplied by its divisor, so that s has the factor 1."""

    violation: np.ndarray
    right_side: np.ndarray
    purchase_factor: np.ndarray
    source_factor: np.ndarray
    """The factor on each source's lots. Unlike the other arrays, it goes by source and last period."""


class RoundingCuts:
    """The rounding cuts of a network.

    Only items that have demand and that some operation gives get cuts. Here `item` is a position among those items,
    and `source` is a position among the outputs that give them, which are sorted by item. A source's *cap* is the most
    that the returns allow of its lots up to a period.
    """

    def __init__(self, net: Network, grids: dict[str, np.ndarray], params: RoundingCutParams = DEFAULT_PARAMS) -> None:
        self._net = net
        self._grids = grids
        self._params = params
        self._items = np.flatnonzero(net.demand.any(axis=1) & (net.n_sources > 0))
        self._safety_stock = net.safety_stock[self._items, None]
        if net.limit_penalty:
            self._safety_stock = np.zeros_like(self._safety_stock)

        outputs = np.flatnonzero(np.isin(net.output_item, self._items))
        outputs = outputs[np.argsort(net.output_item[outputs], kind="stable")]
        self._item_of_source = np.searchsorted(self._items, net.output_item[outputs])
        self._first_source = np.searchsorted(self._item_of_source, np.arange(len(self._items)))

        # These go by source, and by the period of arrival.
        ops = net.output_op[outputs]
        lead_time = net.output_lead[outputs]
        most_so_far = _most_lots_so_far(net)[ops]
        self._gain = net.output_gain[outputs, None]
        self._lots = shift_rows(grids["order"][ops], lead_time, NONE)
        self._is_capped = np.isfinite(most_so_far[:, :1])
        self._cap = shift_rows(np.where(self._is_capped, most_so_far, 0), lead_time)

    def separate(self, builder: RowBuilder, x: np.ndarray) -> None:
        """Add the cuts that `x` violates to the builder."""
        if not len(self._items):
            return
        lots_so_far = np.cumsum(values_at(x, self._lots), axis=1)
        main_gain = self._main_gains(lots_so_far)
        self._separate_from_first_period(builder, x, lots_so_far, main_gain)
        for span in self._params.short_spans:
            self._separate_short_windows(builder, x, lots_so_far, main_gain, span)

    def _main_gains(self, lots_so_far: np.ndarray) -> np.ndarray:
        """Find the gain of the source that gives most of each item, as a column."""
        output = self._gain[:, 0] * lots_so_far[:, -1]
        # Within each item's run of sources, this order has the largest output first.
        by_item_and_output = np.lexsort((-output, self._item_of_source))
        return self._gain[by_item_and_output[self._first_source]]

    def _separate_from_first_period(
        self, builder: RowBuilder, x: np.ndarray, lots_so_far: np.ndarray, main_gain: np.ndarray
    ) -> None:
        """Add the cuts of the windows that start in the first period. Only there can a source be flipped."""
        first = np.zeros(self._net.n_periods, int)
        inequalities = self._inequalities(x, lots_so_far, first)
        main_loss = np.where(main_gain < self._params.largest_gain_for_loss, 1 - main_gain, 1)
        is_nearly_used_up = self._is_capped & (lots_so_far > self._cap - 1) & (lots_so_far > self._cap / 2)
        nothing_flipped = np.zeros(lots_so_far.shape, bool)
        options = []
        for divisor in (np.ones(main_gain.shape), main_gain, main_loss):
            options.append(self._round(inequalities, divisor, nothing_flipped))
            options.append(self._round(inequalities, divisor, is_nearly_used_up))
        self._add(builder, self._best_of(options), first)

    def _separate_short_windows(
        self, builder: RowBuilder, x: np.ndarray, lots_so_far: np.ndarray, main_gain: np.ndarray, span: int
    ) -> None:
        """Add the cuts of the windows that reach `span` periods back."""
        first = np.maximum(np.arange(self._net.n_periods) - span, 0)
        inequalities = self._inequalities(x, lots_so_far, first)
        nothing_flipped = np.zeros(lots_so_far.shape, bool)
        by_one = self._round(inequalities, np.ones(main_gain.shape), nothing_flipped)
        by_gain = self._round(inequalities, main_gain, nothing_flipped)
        best = self._best_of([by_one, by_gain])
        best.violation[:, first == 0] = 0  # `_separate_from_first_period` has tried those windows
        self._add(builder, best, first)

    def _inequalities(self, x: np.ndarray, lots_so_far: np.ndarray, first: np.ndarray) -> _Inequalities:
        """State the inequality of the window that ends in each period, and starts in its `first`."""
        net = self._net
        items = self._items

        def values_of(kind: str) -> np.ndarray:
            return values_at(x, self._grids[kind][items])

        def within_window(so_far: np.ndarray) -> np.ndarray:
            return so_far - np.where(first > 0, so_far[:, first - 1], 0)

        net_demand = within_window(np.cumsum(net.demand[items] - net.supply[items], axis=1))
        stock_before = np.where(first > 0, values_of("stock")[:, first - 1] - self._safety_stock, 0)
        lost = within_window(np.cumsum(values_of("shortage"), axis=1))
        return _Inequalities(
            first=first,
            need=net_demand + self._safety_stock * (first == 0),
            continuous=stock_before + lost + values_of("backlog"),
            bought=within_window(np.cumsum(values_of("purchase"), axis=1)),
            lots=within_window(lots_so_far),
        )

    def _round(self, inequalities: _Inequalities, divisor: np.ndarray, flipped: np.ndarray) -> _Cuts:
        """Round the inequalities with a divisor for each item. `flipped` is a mask by source and last period."""
        given_by_caps = self._sum_over_sources(self._gain * self._cap * flipped)
        b = (inequalities.need - given_by_caps) / divisor
        fraction = b % 1

        sign = np.where(flipped, -1, 1)
        source_divisor = divisor[self._item_of_source]
        rounded_gain = rounded_factor(sign * self._gain / source_divisor, fraction[self._item_of_source])
        source_factor = sign * source_divisor * rounded_gain
        purchase_factor = divisor * rounded_factor(1 / divisor, fraction)

        # A flipped source counts as cap - X, so its cap goes back to the right side.
        right_side = divisor * fraction * np.ceil(b) + self._sum_over_sources(source_factor * self._cap * flipped)
        whole_part = purchase_factor * inequalities.bought + self._sum_over_sources(source_factor * inequalities.lots)
        violation = right_side - inequalities.continuous - whole_part
        is_worth_trying = is_safe_to_round(b, fraction) & (self._net.demand[self._items] > 0)
        return _Cuts(
            violation=np.where(is_worth_trying, violation, 0),
            right_side=right_side + self._safety_stock * (inequalities.first > 0),
            purchase_factor=purchase_factor,
            source_factor=source_factor,
        )

    def _sum_over_sources(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._first_source)

    def _best_of(self, options: list[_Cuts]) -> _Cuts:
        """Choose, for each item and last period, the option whose cut is violated most."""
        violations = [option.violation for option in options]
        best = np.argmax(violations, axis=0)
        return _Cuts(
            violation=np.choose(best, violations),
            right_side=np.choose(best, [option.right_side for option in options]),
            purchase_factor=np.choose(best, [option.purchase_factor for option in options]),
            source_factor=np.choose(best[self._item_of_source], [option.source_factor for option in options]),
        )

    def _add(self, builder: RowBuilder, cuts: _Cuts, first_by_last: np.ndarray) -> None:
        """Add the most violated of these cuts to the builder."""
        grids = self._grids
        item, last = np.nonzero(cuts.violation > self._params.least_violation)
        worst = np.argsort(-cuts.violation[item, last], kind="stable")[: self._params.most_cuts]

        # These arrays go by cut.
        item = item[worst]
        last = last[worst]
        first = first_by_last[last]
        network_item = self._items[item]
        rows = builder.rows(np.ones(len(item), bool), lower=cuts.right_side[item, last])
        builder.put(np.where(first > 0, rows, NONE), grids["stock"][network_item, first - 1])
        builder.put(rows, grids["backlog"][network_item, last])

        # These have a cell for each period of each window.
        cut, period = expand(first, last - first + 1)
        builder.put(rows[cut], grids["shortage"][network_item[cut], period])
        builder.put(rows[cut], grids["purchase"][network_item[cut], period], cuts.purchase_factor[item, last][cut])

        # These go by the sources of each cell.
        cell, source = expand(self._first_source[item[cut]], self._net.n_sources[network_item[cut]])
        cut_of_lot = cut[cell]
        builder.put(rows[cut_of_lot], self._lots[source, period[cell]], cuts.source_factor[source, last[cut_of_lot]])


def rounded_factor(factor: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """Work out F of each coefficient, for a right side with this fraction."""
    whole = np.floor(factor)
    return whole * fraction + np.minimum(factor - whole, fraction)


def is_safe_to_round(right_side: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """Tell where a right side, which has this fraction, is neither nearly whole nor too large to round."""
    is_clearly_fractional = np.minimum(fraction, 1 - fraction) > _LEAST_FRACTION
    return is_clearly_fractional & (np.abs(right_side) < _LARGEST_ROUNDED)


def _most_lots_so_far(net: Network) -> np.ndarray:
    """Limit each operation's lots up to each period, by the returns of inputs that can be had in no other way.

    The limit is infinite for an operation that has no such input.
    """
    is_only_returned = (net.n_sources == 0) & np.isinf(net.purchase_cost).all(axis=1)
    inputs = np.flatnonzero(is_only_returned[net.input_item])
    returned = np.cumsum(net.supply[net.input_item[inputs]], axis=1) + FORGIVEN
    by_input = whole_down(returned / net.input_quantity[inputs, None])
    most = np.full(net.max_lot.shape, np.inf)
    np.minimum.at(most, net.input_op[inputs], by_input)
    return most
