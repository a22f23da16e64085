"""Handover cuts: what one operation passes straight on to another needs both their setups, and time for both.

A *handover* is an item with one operation that gives it and one that takes it. In a period, let

    w = what the taker takes - stock before - all that arrives in any other way.

If w is above 0, both run, and w is at most some W: by their greatest lots, and by the time of a resource that both use.
So w <= W x Z for either's setup. And take one handover on a resource with the time C, or two that share an operation.
Their sum of Z less that of w / W is at least the number of separate groups that run, and so 1 or more if any does:

    time of these operations <= C x (sum of Z - sum of w / W).
"""

from collections import defaultdict
from itertools import combinations, compress

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.formulation.linear import NONE, RowBuilder, values_at
from unbuild.solving.network.grids import FORGIVEN
from unbuild.solving.network.network import Network

from .balances import Balances, Sum, Terms, Windows
from .echelons import Echelons, Weights


class HandoverCuts:
    def __init__(self, net: Network, grids: dict[str, np.ndarray], echelons: Echelons) -> None:
        is_limited = np.isfinite(net.lot_ceiling).any(axis=1)
        has_setups = ((grids["setup"] != NONE) == (grids["order"] != NONE)).all(axis=1) & net.can_run
        found = [
            (own._replace(entering=_without(own.entering, giver), leaving={taker: loss}), {giver: gain})
            for own in echelons.of_inputs()
            for giver, gain in own.entering.items()
            for taker, loss in own.leaving.items()
            if has_setups[giver[0]] and has_setups[taker[0]] and (is_limited[giver[0]] or is_limited[taker[0]])
        ][: tuning.HANDOVER_CELLS // net.n_periods]
        self.balances = balances = Balances(net, grids, [echelon for echelon, _ in found])
        givers, takers = Terms([giver for _, giver in found]), balances.leaving
        supply = net.supply - np.outer(balances.safety_stock, np.arange(net.n_periods) == 0)
        self.supply, self.taken = balances.members.weighted(np.maximum(supply, 0)), Sum(takers, grids["order"])
        self.arriving = (balances.bought, Sum(balances.entering, grids["order"]))
        self.setups = [ops.rows(grids["setup"], NONE) for ops in (givers, takers)]
        self.most = np.minimum(givers.weighted(net.lot_ceiling), takers.weighted(net.lot_ceiling))
        self._share_time(net, grids, givers, takers)

    def _share_time(self, net: Network, grids: dict[str, np.ndarray], givers: Terms, takers: Terms) -> None:
        """Lowers W where the two share a resource, and finds the groups of handovers there."""
        routes: dict[int, dict[int, int]] = defaultdict(dict)  # by operation and resource
        for route, (op, resource) in enumerate(zip(net.route_op.tolist(), net.route_resource.tolist(), strict=True)):
            routes[op][resource] = route
        time, pairs, touching = net.available + net.overtime + FORGIVEN, {}, defaultdict(list)
        for k in np.flatnonzero(givers.ahead == 0).tolist():
            giver, taker = routes[givers.index[k]], routes[takers.index[k]]
            for resource in giver.keys() & taker.keys():
                pairs[k, resource] = both = [giver[resource], taker[resource]]
                each = net.unit_time[both] @ [1 / givers.weight[k], 1 / takers.weight[k]]
                left = np.maximum(time[resource] - net.setup_time[both].sum(), 0)
                self.most[k] = np.minimum(self.most[k], left / each if each else np.inf)
                for route in both:
                    touching[route].append((k, resource))
        self.most = np.maximum(self.most, tuning.LEAST_HANDOVER)
        groups: list[tuple[tuple[int, int], ...]] = [(key,) for key in pairs]
        groups += [two for own in touching.values() for two in combinations(own[: tuning.MOST_TOUCHING], 2)]
        members = [{route for key in group for route in pairs[key]} for group in groups]
        # Two handovers between the same two operations would count their running together twice.
        is_a_tree = [len(own) > len(group) for own, group in zip(members, groups, strict=True)]
        groups, members = list(compress(groups, is_a_tree)), list(compress(members, is_a_tree))
        self.handovers = Terms([{(k, 0): 1.0 for k, _ in group} for group in groups])
        self.routes = Terms([{(route, 0): 1.0 for route in own} for own in members])
        route, ops = self.routes.index, net.route_op[self.routes.index]
        self.time = time[net.route_resource[route[self.routes.start]]]
        self.loads = [  # columns and their factors, whose sum is the time less C x the sum of Z
            (grids["order"][ops], np.repeat(net.unit_time[route, None], net.n_periods, axis=1)),
            (grids["setup"][ops], net.setup_time[route, None] - self.time[self.routes.echelon]),
        ]

    def separate(self, builder: RowBuilder, x: np.ndarray) -> None:
        arriving = self.supply + self.balances.before(x) + sum(own.at(x) for own in self.arriving)
        share = (self.taken.at(x) - arriving) / self.most
        for setups in self.setups:
            handover, period = np.nonzero(share - values_at(x, setups) > tuning.LEAST_VIOLATION)
            rows = builder.rows(np.ones(len(period), bool), lower=-self._constant(handover, period))
            builder.put(rows, setups[handover, period], self.most[handover, period])
            self._put_less_passed(builder, rows, handover, period, np.ones(len(rows)))
        load = self.routes.total(np.add(*(factors * values_at(x, columns) for columns, factors in self.loads)))
        is_broken = load / self.time + self.handovers.weighted(share) > tuning.LEAST_VIOLATION
        group, period = np.nonzero(is_broken & (self.handovers.weighted(share <= 0) == 0))
        cut, term = self.handovers.of(group)
        handover = self.handovers.index[term]
        factors = self.time[group, period][cut] / self.most[handover, period[cut]]
        least = -np.bincount(cut, factors * self._constant(handover, period[cut]), len(group))
        rows = builder.rows(np.ones(len(group), bool), lower=least)
        self._put_less_passed(builder, rows[cut], handover, period[cut], factors)
        cut, term = self.routes.of(group)
        for columns, own in self.loads:
            builder.put(rows[cut], columns[term, period[cut]], -own[term, period[cut]])

    def _constant(self, handover: np.ndarray, period: np.ndarray) -> np.ndarray:
        """That of -w."""
        return (self.supply - self.balances.floor)[handover, period]

    def _put_less_passed(
        self, builder: RowBuilder, rows: np.ndarray, handover: np.ndarray, period: np.ndarray, factors: np.ndarray
    ) -> None:
        """The columns of -w, times the factors."""
        self.balances.put_before(builder, rows, Windows(handover, period, period), factors)
        for own in self.arriving:
            own.put(builder, rows, handover, period, factors)
        self.taken.put(builder, rows, handover, period, -factors)


def _without(weights: Weights, key: tuple[int, int]) -> Weights:
    return {other: weight for other, weight in weights.items() if other != key}
