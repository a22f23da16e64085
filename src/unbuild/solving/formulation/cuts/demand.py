"""Lot-sizing inequalities for the whole model, over windows of periods and across levels."""

from collections.abc import Iterator

import numpy as np

from unbuild.solving.formulation.linear import NONE, RowBuilder, Rows, expand, values_at
from unbuild.solving.network.network import Network, shifted

LONGEST_WINDOW = 14
MOST_CUTS = 40_000  # in one round
MOST_MEMBERS = 8
MOST_SOURCES = 40
TIE = 1e-2


def _echelons(net: Network) -> Iterator[tuple[dict[int, float], dict[int, float], bool]]:
    """Sets of items, each weighted by the most of one wanted item that it can give, and the operations into them.

    A set is the wanted item alone, or with one line of its ancestors, or with all of them up to some level.
    An operation within a set never adds to its weighted stock. Only items opened without lead time join,
    so that none of that stock is ever hidden in work in process.
    """
    sources: list[list[tuple[int, float]]] = [[] for _ in range(net.n_items)]
    for op, child, gain in zip(net.link_op.tolist(), net.link_child.tolist(), net.link_gain.tolist(), strict=True):
        sources[child].append((op, gain))
    owner, depth = net.op_item.tolist(), net.depth.tolist()
    joins = ((net.sources > 0) & (np.bincount(net.op_item, net.lead_time, net.n_items) == 0)).tolist()
    wanted = (net.demand.sum(axis=1) > 0).tolist()
    most_sets = min(8, max(1, 600_000 // net.demand.size))  # fewer for large problems, to save memory
    for item in np.flatnonzero(net.demand.any(axis=1) & (net.sources > 0)).tolist():
        sets, seen = [frozenset([item])], set[frozenset[int]]()
        for members in sets:
            if members in seen or len(members) > MOST_MEMBERS or len(seen) >= most_sets:
                continue
            seen.add(members)
            weights, gains = dict[int, float](), dict[int, float]()
            for member in sorted(members, key=lambda i: -depth[i]):
                weights[member] = max([gain for op, gain in gains.items() if owner[op] == member] or [1.0])
                for op, gain in sources[member]:
                    gains[op] = gains.get(op, 0.0) + gain * weights[member]
            entering = {op: gain for op, gain in gains.items() if owner[op] not in members}
            if len(entering) > MOST_SOURCES and len(members) > 1:
                continue
            yield weights, entering, True
            if sum(wanted[member] for member in members) > 1:
                yield weights, entering, False
            above = sorted({owner[op] for op in entering if joins[owner[op]]})
            sets += [members.union(above), *(members | {parent} for parent in above if len(above) <= 3)]


class _Runs:
    """For each echelon, a run of items or operations with their weights."""

    def __init__(self, runs: list[dict[int, float]]) -> None:
        self.length = np.array([len(run) for run in runs], dtype=int)
        self.start = np.cumsum(self.length) - self.length
        self.index = np.array([key for run in runs for key in run], dtype=int)
        self.weight = np.array([weight for run in runs for weight in run.values()])
        self.owner = np.repeat(np.arange(len(runs)), self.length)

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sums a value for each entry over each run."""
        return np.add.reduceat(values, self.start, axis=0)

    def weighted(self, grid: np.ndarray) -> np.ndarray:
        return self.total(self.weight[:, None] * grid[self.index])

    def of(self, echelons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return expand(self.start[echelons], self.length[echelons])


class WindowCuts:
    def __init__(self, net: Network, grids: dict[str, np.ndarray]) -> None:
        self.net, self.grids = net, grids
        found = list(_echelons(net))
        self.members = _Runs([weights for weights, _, _ in found])
        self.served = _Runs([weights if whole else dict([next(iter(weights.items()))]) for weights, _, whole in found])
        self.sources = _Runs([entering for _, entering, _ in found])
        self.floor = np.zeros(net.n_items) if net.limit_penalty else net.safety_stock

    def broken_by(self, x: np.ndarray) -> Rows:
        builder = RowBuilder()
        if len(self.members.length):
            self._demand_cuts(builder, x)
        self._supply_cuts(builder, x)
        return builder.build()

    def _demand_cuts(self, builder: RowBuilder, x: np.ndarray) -> None:
        """The demand of periods k..l is met from earlier stock, from outside, or by lots that arrive in them.

        A lot that arrives in u serves no more than the demand of u..l, and none without its setup, so each may be
        counted as gain x X or as that demand x Z. (Up to the first lot counted by Z with Z = 1, the other terms
        must cover the demand; that term covers the rest.) Demand that is lost or waiting counts as met.
        """
        net, members, served, sources = self.net, self.members, self.served, self.sources
        periods, lead = net.n_periods, net.lead_time[sources.index]
        value = {name: values_at(x, columns) for name, columns in self.grids.items()}
        lot_columns, setup_columns = (
            shifted(self.grids[name][sources.index], lead, NONE) for name in ("order", "setup")
        )
        output = sources.weight[:, None] * values_at(x, lot_columns)
        setup = values_at(x, setup_columns, 1e9)
        demand = served.weighted(net.demand)
        given = members.weighted(np.maximum(net.returns, 0))
        outside = given + members.weighted(value["purchase"]) + served.weighted(value["shortage"] + value["backlog"])
        opening = np.column_stack([np.maximum(net.stock, self.floor), value["stock"][:, :-1]]) - self.floor[:, None]
        before = members.weighted(opening)
        worst, span = np.zeros(demand.shape), np.zeros(demand.shape, int)
        due, met = np.zeros(demand.shape), np.zeros(demand.shape)
        for back in range(min(LONGEST_WINDOW, periods)):
            k, last = slice(periods - back), slice(back, periods)
            due[:, last] += demand[:, k]
            counted = np.minimum(output[:, k], due[sources.owner, last] * setup[:, k])
            met[:, last] += outside[:, k] + sources.total(counted)
            lack = (due[:, last] - met[:, last] - before[:, k]) / np.sqrt(due[:, last] + 1e-9)
            span[:, last][lack > worst[:, last]] = back
            worst[:, last] = np.maximum(worst[:, last], lack)
        echelon, last_period = self._strongest(np.where(demand > 0, worst, 0))
        first = last_period - span[echelon, last_period]
        to_end, need = (np.column_stack([np.zeros(len(d)), np.cumsum(d, axis=1)]) for d in (demand, demand - given))
        constant = np.where(first == 0, before[echelon, 0], -members.weighted(self.floor[:, None])[echelon, 0])
        rows = builder.rows(
            np.ones(len(first), bool), lower=need[echelon, last_period + 1] - need[echelon, first] - constant
        )
        cut, member = members.of(echelon)
        builder.put(
            np.where(first[cut] > 0, rows[cut], NONE),
            self.grids["stock"][members.index[member], first[cut] - 1],
            members.weight[member],
        )
        cut, u = expand(first, last_period - first + 1)
        for runs, name in ((members, "purchase"), (served, "shortage"), (served, "backlog")):
            cell, member = runs.of(echelon[cut])
            builder.put(rows[cut[cell]], self.grids[name][runs.index[member], u[cell]], runs.weight[member])
        cell, source = sources.of(echelon[cut])
        cut, u = cut[cell], u[cell]
        rest = to_end[echelon[cut], last_period[cut] + 1] - to_end[echelon[cut], u]
        # On a tie the setup is the better term: a lot could be moved there for nothing, but a setup must be paid for.
        by_setup = (rest * setup[source, u] <= output[source, u] + TIE * rest) & (setup_columns[source, u] != NONE)
        builder.put(
            rows[cut],
            np.where(by_setup, setup_columns[source, u], lot_columns[source, u]),
            np.where(by_setup, rest, sources.weight[source]),
        )

    def _strongest(self, violation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each wanted item and last period, the echelon whose cut is broken most."""
        echelon, last = np.nonzero(violation > 2e-2)
        key = self.members.index[self.members.start[echelon]] * self.net.n_periods + last
        order = np.lexsort((-violation[echelon, last], key))
        chosen = order[np.unique(key[order], return_index=True)[1]]
        chosen = chosen[np.argsort(-violation[echelon, last][chosen], kind="stable")[:MOST_CUTS]]
        return echelon[chosen], last[chosen]

    def _supply_cuts(self, builder: RowBuilder, x: np.ndarray) -> None:
        """For an item that only comes back: lots in k..l use earlier stock, purchases or the returns since k.

        So the sum over any of those periods u of X[u] - returns[k..u] x Z[u] is at most stock[k-1] + purchases.
        """
        net, periods = self.net, self.net.n_periods
        ops = np.flatnonzero((net.sources == 0)[net.op_item] & ~net.on_order[net.op_item])
        items, lots, setups = net.op_item[ops], self.grids["order"][ops], self.grids["setup"][ops]
        supply = np.maximum(net.supply[items], 0)
        held = np.column_stack([np.full(len(ops), NONE), self.grids["stock"][items, :-1]])
        lot, setup, bought = values_at(x, lots), values_at(x, setups, 1.0), values_at(x, self.grids["purchase"][items])
        came, excess = np.zeros(lot.shape), -values_at(x, held)
        worst, span = np.zeros(lot.shape), np.zeros(lot.shape, int)
        for ahead in range(min(LONGEST_WINDOW, periods)):
            k, u = slice(periods - ahead), slice(ahead, periods)
            came[:, k] += supply[:, u]
            excess[:, k] += (
                np.where(setups[:, u] != NONE, np.maximum(lot[:, u] - came[:, k] * setup[:, u], 0), 0) - bought[:, u]
            )
            span[:, k][excess[:, k] > worst[:, k] + 1e-9] = ahead
            worst[:, k] = np.maximum(worst[:, k], excess[:, k])
        op, first = np.nonzero(worst > 2e-2)
        rows = builder.rows(np.ones(len(op), bool), upper=0)
        builder.put(rows, held[op, first], -1)
        cut, period = expand(first, span[op, first] + 1)
        op, so_far = op[cut], np.cumsum(supply, axis=1)
        since = so_far[op, period] - (so_far - supply)[op, first[cut]]
        builder.put(rows[cut], self.grids["purchase"][items[op], period], -1)
        counted = np.where(
            (setups[op, period] != NONE) & (lot[op, period] > since * setup[op, period]), rows[cut], NONE
        )
        builder.put(counted, lots[op, period])
        builder.put(counted, setups[op, period], -since)
