"""Inequalities from the fact that orders and purchases are whole: 2 units at 70% recovery take 3 parents, not 2.86."""

from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import NONE, RowBuilder, Rows, expand, values_at
from unbuild.solving.network.network import Network, shifted, whole_down

MOST_CUTS = 3_000  # of each span, in one round
SPANS = (None, 0, 1, 2)  # how many periods a window reaches back; None is back to the first


class _Cuts(NamedTuple):
    """One cut for each item and last period. `link` is the factor of each source's lots; stock has the factor 1."""

    violation: np.ndarray
    first: np.ndarray
    least: np.ndarray
    purchase: np.ndarray
    link: np.ndarray


def _rounded(factor: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    return np.floor(factor) * fraction + np.minimum(factor % 1, fraction)


class RoundingCuts:
    """Mixed-integer rounding of: stock[k-1] + lost and waiting demand + purchases + gain x lots >= need of k..l.

    It is divided by 1 or by the main source's gain. A source that has used nearly all its returns is counted by
    what it has left, which shows that the rest of the demand must be bought in whole units.
    """

    def __init__(self, net: Network, grids: dict[str, np.ndarray]) -> None:
        self.net, self.grids = net, grids
        self.items = np.flatnonzero(net.demand.any(axis=1) & (net.sources > 0))
        links = np.flatnonzero(np.isin(net.link_child, self.items))
        links = links[np.argsort(net.link_child[links], kind="stable")]
        self.owner = np.searchsorted(self.items, net.link_child[links])
        self.start = np.searchsorted(self.owner, np.arange(len(self.items)))
        self.gain, parent, lead = net.link_gain[links, None], net.link_parent[links], net.link_lead[links]
        self.lots = shifted(grids["order"][net.link_op[links]], lead, NONE)
        self.capped = ((net.sources == 0) & np.isinf(net.purchase_cost).all(axis=1))[parent, None]
        self.cap = shifted(whole_down(np.cumsum(net.supply[parent], axis=1) + 1e-7), lead)
        self.floor = (net.safety_stock * (not net.limit_penalty))[self.items, None]

    def broken_by(self, x: np.ndarray) -> Rows:
        builder = RowBuilder()
        if not len(self.items):
            return builder.build()
        lots = np.cumsum(values_at(x, self.lots), axis=1)
        main = self.gain[np.lexsort((-self.gain[:, 0] * lots[:, -1], self.owner))[self.start]]
        for span in SPANS:
            divisors = [np.ones(main.shape), main] + [np.where(main < 0.95, 1 - main, 1)] * (span is None)
            options = [self._candidates(x, lots, span, d, flip) for d in divisors for flip in {False, span is None}]
            best = np.argmax([option.violation for option in options], axis=0)
            cuts = _Cuts(
                *(
                    np.choose(best[self.owner] if n == 4 else best, parts)
                    for n, parts in enumerate(zip(*options, strict=True))
                )
            )
            self._add(builder, cuts)
        return builder.build()

    def _candidates(self, x: np.ndarray, lots: np.ndarray, span: int | None, divisor: np.ndarray, flip: bool) -> _Cuts:
        net, items = self.net, self.items
        first = np.maximum(np.arange(net.n_periods) - (net.n_periods if span is None else span), 0)

        def within(so_far: np.ndarray) -> np.ndarray:
            return so_far - np.where(first > 0, so_far[:, first - 1], 0)

        bought, lost, waiting, stock = (
            values_at(x, self.grids[name][items]) for name in ("purchase", "shortage", "backlog", "stock")
        )
        need = within(np.cumsum(net.demand[items] - net.supply[items], axis=1)) + self.floor * (first == 0)
        loose = np.where(first > 0, stock[:, first - 1] - self.floor, 0) + within(np.cumsum(lost, axis=1)) + waiting
        flipped = flip & self.capped & (lots > self.cap - 1) & (lots > self.cap / 2)
        ratio = (need - np.add.reduceat(self.gain * self.cap * flipped, self.start)) / divisor
        fraction = ratio % 1
        sign = np.where(flipped, -1, 1)
        link = sign * divisor[self.owner] * _rounded(sign * self.gain / divisor[self.owner], fraction[self.owner])
        purchase = divisor * _rounded(1 / divisor, fraction)
        least = divisor * fraction * np.ceil(ratio) + np.add.reduceat(link * self.cap * flipped, self.start)
        lack = (
            least
            - loose
            - purchase * within(np.cumsum(bought, axis=1))
            - np.add.reduceat(link * within(lots), self.start)
        )
        usable = (
            (fraction > 0.01)
            & (fraction < 0.99)
            & (net.demand[items] > 0)
            & (np.abs(ratio) < 1e6)
            & ((first > 0) | (span is None))
        )
        return _Cuts(
            np.where(usable, lack, 0),
            np.broadcast_to(first, lack.shape),
            least + self.floor * (first > 0),
            purchase,
            link,
        )

    def _add(self, builder: RowBuilder, cuts: _Cuts) -> None:
        row, last = np.nonzero(cuts.violation > 0.01)
        worst = np.argsort(-cuts.violation[row, last], kind="stable")[:MOST_CUTS]
        row, last = row[worst], last[worst]
        first, item = cuts.first[row, last], self.items[row]
        rows = builder.rows(np.ones(len(row), bool), lower=cuts.least[row, last])
        builder.put(np.where(first > 0, rows, NONE), self.grids["stock"][item, first - 1])
        builder.put(rows, self.grids["backlog"][item, last])
        cut, u = expand(first, last - first + 1)
        builder.put(rows[cut], self.grids["shortage"][item[cut], u])
        builder.put(rows[cut], self.grids["purchase"][item[cut], u], cuts.purchase[row, last][cut])
        cell, link = expand(self.start[row[cut]], self.net.sources[item[cut]])
        builder.put(rows[cut[cell]], self.lots[link, u[cell]], cuts.link[link, last[cut[cell]]])
