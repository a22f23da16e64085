"""Handover cuts: what one operation passes straight on to another needs both their setups, and time for both.

A *handover* is an item with one operation that gives it and one that takes it. In a period, let

    w = what the taker takes - stock before - all that arrives in any other way.

If w is above 0, both run, and w is at most some W: by their greatest lots, and by the time of a resource that both use.
So w <= W x Z for either's setup. And take one handover on a resource with the time C, or two that share an operation.
Their sum of Z less that of w / W is at least the number of separate groups that run, and so 1 or more if any does:

    time of these operations <= C x (sum of Z - sum of w / W).
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import NONE, RowBuilder, values_at
from unbuild.solving.network.grids import FORGIVEN
from unbuild.solving.network.network import Network

from .balances import Balances, ColumnSum, Terms, Windows
from .echelons import Echelon, Echelons, Weights


@dataclass(frozen=True)
class HandoverCutParams:
    """The figures by which handover cuts are tuned."""

    most_cells: int = 100_000
    """The most that handovers x periods may be. On a larger plant, no one lot comes near to filling a resource."""
    most_touching: int = 4
    """This many handovers of one operation are tried in pairs."""
    least_limit: float = 1e-2
    """This stands in for a smaller W, which would give extreme coefficients."""
    least_violation: float = 2e-3
    """A cut that is violated by less than this share of W or C raises the bound by next to nothing."""


DEFAULT_PARAMS = HandoverCutParams()


class _Handover(NamedTuple):
    """One item, with one giver and one taker."""

    echelon: Echelon
    """The item's balance, in which only the taker leaves and only the other sources enter."""
    giver: Weights
    """The one operation that gives, with its gain."""


class _SharedResource(NamedTuple):
    """A resource that both operations of a handover use, with the two rows of the routing that say so."""

    handover: int
    resource: int
    giver_route: int
    taker_route: int


class _Group(NamedTuple):
    """One handover, or two that share an operation, with the routes of their operations on one resource."""

    handovers: list[int]
    routes: set[int]


class HandoverCuts:
    """The handover cuts of a network. Each handover is an echelon of `balances`. `time` is C, by group and period."""

    def __init__(
        self, net: Network, grids: dict[str, np.ndarray], echelons: Echelons, params: HandoverCutParams = DEFAULT_PARAMS
    ) -> None:
        self._params = params
        handovers = _find_handovers(net, grids, echelons)[: params.most_cells // net.n_periods]
        self.balances = Balances(net, grids, [handover.echelon for handover in handovers])
        # Each handover has one term in each of these.
        givers = Terms([handover.giver for handover in handovers])
        takers = self.balances.leaving

        # These go by handover and period.
        supply = np.maximum(self.balances.less_safety_stock(net.supply), 0)
        self._supply = self.balances.members.weighted_sum(supply)
        self._taken = ColumnSum(takers, grids["order"])
        self._from_other_sources = ColumnSum(self.balances.entering, grids["order"])
        self._giver_setups = givers.look_up(grids["setup"], NONE)
        self._taker_setups = takers.look_up(grids["setup"], NONE)

        resource_time = net.available + net.overtime + FORGIVEN
        shared = _find_shared_resources(net, givers, takers)
        most_passed = _most_passed_on(net, givers, takers, shared, resource_time)
        self._most_passed = np.maximum(most_passed, params.least_limit)  # W

        # Each group has a run of handovers and a run of routes. `Terms` holds these as it holds an echelon's members,
        # each with the weight 1 and 0 periods ahead. So its `echelon` here means the group.
        groups = _find_groups(shared, params.most_touching)
        self._group_handovers = Terms([{(handover, 0): 1.0 for handover in group.handovers} for group in groups])
        self._group_routes = Terms([{(route, 0): 1.0 for route in group.routes} for group in groups])
        routes = self._group_routes.index
        first_routes = routes[self._group_routes.start]
        self.time = resource_time[net.route_resource[first_routes]]

        # These columns and their factors go by the groups' routes and by period. Summed over a group, they are the time
        # of its operations less C x the sum of Z.
        ops = net.route_op[routes]
        self._lots = grids["order"][ops]
        self._lot_factors = np.repeat(net.unit_time[routes, None], net.n_periods, axis=1)
        self._setups = grids["setup"][ops]
        self._setup_factors = net.setup_time[routes, None] - self.time[self._group_routes.echelon]

    def separate(self, builder: RowBuilder, x: np.ndarray) -> None:
        """Add the cuts that `x` violates to the builder."""
        arriving = self.balances.bought.at(x) + self._from_other_sources.at(x)
        at_hand = self._supply + self.balances.before(x) + arriving
        share = (self._taken.at(x) - at_hand) / self._most_passed  # w / W, by handover and period
        self._add_setup_cuts(builder, x, share, self._giver_setups)
        self._add_setup_cuts(builder, x, share, self._taker_setups)
        self._add_time_cuts(builder, x, share)

    def _add_setup_cuts(self, builder: RowBuilder, x: np.ndarray, share: np.ndarray, setups: np.ndarray) -> None:
        """Add W x Z - w >= 0 where it is violated, for the setups of the givers or of the takers."""
        is_violated = share - values_at(x, setups) > self._params.least_violation
        handover, period = np.nonzero(is_violated)
        rows = builder.rows(np.ones(len(period), bool), lower=-self._constant_of_minus_w(handover, period))
        builder.put(rows, setups[handover, period], self._most_passed[handover, period])
        self._put_minus_w(builder, rows, handover, period, np.ones(len(rows)))

    def _add_time_cuts(self, builder: RowBuilder, x: np.ndarray, share: np.ndarray) -> None:
        """Add C x (sum of Z - sum of w / W) - time >= 0 where it is violated, and every w of the group is above 0."""
        by_route = self._lot_factors * values_at(x, self._lots) + self._setup_factors * values_at(x, self._setups)
        violation = self._group_routes.total(by_route) / self.time + self._group_handovers.weighted_sum(share)
        n_idle_handovers = self._group_handovers.weighted_sum(share <= 0)  # by group and period
        all_pass_on = n_idle_handovers == 0
        group, period = np.nonzero((violation > self._params.least_violation) & all_pass_on)

        # These arrays go by the handovers of each cut.
        cut, term = self._group_handovers.of(group)
        handover = self._group_handovers.index[term]
        factors = self.time[group, period][cut] / self._most_passed[handover, period[cut]]
        constants = factors * self._constant_of_minus_w(handover, period[cut])
        rows = builder.rows(np.ones(len(group), bool), lower=-np.bincount(cut, weights=constants, minlength=len(group)))
        self._put_minus_w(builder, rows[cut], handover, period[cut], factors)

        # These go by the routes of each cut.
        cut, term = self._group_routes.of(group)
        lot = (term, period[cut])
        builder.put(rows[cut], self._lots[lot], -self._lot_factors[lot])
        builder.put(rows[cut], self._setups[lot], -self._setup_factors[lot])

    def _constant_of_minus_w(self, handover: np.ndarray, period: np.ndarray) -> np.ndarray:
        """Return the part of -w that is in no column, for each of these handovers in its period."""
        return (self._supply - self.balances.floor)[handover, period]

    def _put_minus_w(
        self, builder: RowBuilder, rows: np.ndarray, handover: np.ndarray, period: np.ndarray, factors: np.ndarray
    ) -> None:
        """Put into each row the columns of -w for its handover and period, times its factor."""
        self.balances.put_before(builder, rows, Windows(handover, first=period, last=period), factors)
        self.balances.bought.put(builder, rows, handover, period, factors)
        self._from_other_sources.put(builder, rows, handover, period, factors)
        self._taken.put(builder, rows, handover, period, -factors)


def _find_handovers(net: Network, grids: dict[str, np.ndarray], echelons: Echelons) -> list[_Handover]:
    """Pair each giver of an item with each taker, if both have setups and the lots of at least one are limited."""
    is_limited = np.isfinite(net.lot_ceiling).any(axis=1)
    each_lot_has_a_setup = ((grids["setup"] != NONE) == (grids["order"] != NONE)).all(axis=1)
    has_setups = each_lot_has_a_setup & net.can_run

    handovers = []
    for echelon in echelons.of_inputs():
        for giver, gain in echelon.entering.items():
            giver_op, _ = giver
            for taker, loss in echelon.leaving.items():
                taker_op, _ = taker
                both_have_setups = has_setups[giver_op] and has_setups[taker_op]
                if both_have_setups and (is_limited[giver_op] or is_limited[taker_op]):
                    other_sources = dict(echelon.entering)
                    del other_sources[giver]
                    balance = echelon._replace(entering=other_sources, leaving={taker: loss})
                    handovers.append(_Handover(balance, {giver: gain}))
    return handovers


def _find_shared_resources(net: Network, givers: Terms, takers: Terms) -> list[_SharedResource]:
    """List the resources that both operations of a handover use, where they run in the same period."""
    routes: dict[int, dict[int, int]] = defaultdict(dict)  # by operation and resource
    ops = net.route_op.tolist()
    resources = net.route_resource.tolist()
    for route, (op, resource) in enumerate(zip(ops, resources, strict=True)):
        routes[op][resource] = route

    shared = []
    for handover in np.flatnonzero(givers.ahead == 0).tolist():
        giver_routes = routes[givers.index[handover]]
        taker_routes = routes[takers.index[handover]]
        for resource in giver_routes.keys() & taker_routes.keys():
            shared.append(_SharedResource(handover, resource, giver_routes[resource], taker_routes[resource]))
    return shared


def _most_passed_on(
    net: Network, givers: Terms, takers: Terms, shared: list[_SharedResource], resource_time: np.ndarray
) -> np.ndarray:
    """Find W by handover and period: by the two greatest lots, and by the time of each resource that both use."""
    most = np.minimum(givers.weighted_sum(net.lot_ceiling), takers.weighted_sum(net.lot_ceiling))
    for handover, resource, giver_route, taker_route in shared:
        routes = [giver_route, taker_route]
        lots_per_unit = [1 / givers.weight[handover], 1 / takers.weight[handover]]
        time_per_unit = net.unit_time[routes] @ lots_per_unit
        if time_per_unit:
            time_left = np.maximum(resource_time[resource] - net.setup_time[routes].sum(), 0)
            most[handover] = np.minimum(most[handover], time_left / time_per_unit)
    return most


def _find_groups(shared: list[_SharedResource], most_touching: int) -> list[_Group]:
    """List each handover on a shared resource alone, and then the pairs that share an operation there."""
    touching = defaultdict(list)  # by route
    for link in shared:
        touching[link.giver_route].append(link)
        touching[link.taker_route].append(link)
    choices: list[tuple[_SharedResource, ...]] = [(link,) for link in shared]
    for links in touching.values():
        choices += combinations(links[:most_touching], 2)

    groups = []
    for choice in choices:
        routes = set()
        for link in choice:
            routes.add(link.giver_route)
            routes.add(link.taker_route)
        # Two handovers between the same two operations would count their running together twice.
        if len(routes) > len(choice):
            groups.append(_Group([link.handover for link in choice], routes))
    return groups
