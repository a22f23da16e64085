"""Echelons: weighted sums of stock balances, in which what some operations take cancels what they give.

Any such sum with weights of 0 or more is a balance too. Over a window of periods,

    stock before + under way + supply + sum of gain x X entering >= demand + sum of loss x X leaving + stock after,

where an operation *enters* if it adds to the weighted stock, and *leaves* if it takes from it. What one takes and gives
back later is *under way* meanwhile. So the choice of members and weights decides how strong a cut is, but never whether
it is valid.

A member is counted with as much of the echelon's item as it holds or can give, and as many periods ahead as it takes to
build it, or behind as it takes to open it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.network.network import Network

# Weights by an item or operation, and by how many periods its own row or lot lies ahead of the echelon's period.
Weights = dict[tuple[int, int], float]
Ancestors = frozenset[int]


class Echelon(NamedTuple):
    """The first of the members is the item that it is for. Only the demand of those `served` is counted."""

    members: Weights
    served: Weights
    entering: Weights
    leaving: Weights
    under_way: Weights


class Echelons:
    def __init__(self, net: Network) -> None:
        self._net, self._lead, self._depth = net, net.lead_time.tolist(), net.depth.tolist()
        self._sources = _by_item(net.output_item, net.output_op, net.output_gain)
        self._uses = _by_item(net.input_item, net.input_op, net.input_quantity)
        self._wanted = (
            net.demand.any(axis=1) | (net.safety_stock > net.stock) | (net.returns < 0).any(axis=1)
        ).tolist()
        opening = net.opens[net.input_op]
        self._opened = dict(zip(net.input_op[opening].tolist(), net.input_item[opening].tolist(), strict=True))
        building = net.makes[net.output_op]
        built = zip(net.output_item[building].tolist(), net.output_gain[building].tolist(), strict=True)
        self._built = dict(zip(net.output_op[building].tolist(), built, strict=True))
        self._is_returned = ((net.returns > 0).any(axis=1) | (net.n_sources == 0)) & ~net.on_order
        self._with_what_it_builds, self._lines_to_returns = cache(self._built_from), cache(self._lines)
        self._most = min(tuning.MOST_ECHELONS, max(1, tuning.ECHELON_CELLS // net.demand.size))

    def of_demand(self) -> Iterator[Echelon]:
        """An item's echelon holds what it is built into, which turns the demand for built units into its own.

        It may also hold ancestors that are opened for the item, which brings in their sources' setups.
        """
        for item in np.flatnonzero(self._net.n_sources > 0).tolist():
            base = self._with_what_it_builds(item)
            if any(self._wanted[member] for member, _ in base):
                yield from (echelon for echelon in self._with_ancestors(base) if echelon.entering)

    def of_supply(self) -> Iterator[Echelon]:
        """An input's echelon holds ancestors up to those that are returned: all of them, or one line."""
        for item in np.flatnonzero(self._net.is_input).tolist():
            lines = self._lines_to_returns(item)
            for ancestors in islice(dict.fromkeys([Ancestors().union(*lines), *lines] if lines else ()), self._most):
                if len(ancestors) <= tuning.MOST_SUPPLYING:
                    yield from self._echelons({(item, 0): 1.0}, ancestors)

    def of_inputs(self) -> Iterator[Echelon]:
        """Each by itself, if an operation gives it."""
        for item in np.flatnonzero(self._net.is_input & (self._net.n_sources > 0)).tolist():
            yield self._echelon({(item, 0): 1.0}, Ancestors(), max)

    def _parents(self, item: int) -> list[int]:
        return sorted({self._opened[op] for op, _ in self._sources[item] if op in self._opened})

    def _lines(self, item: int) -> list[Ancestors]:
        above = [line | {parent} for parent in self._parents(item) for line in self._lines_to_returns(parent)]
        return ([Ancestors()] * bool(self._is_returned[item]) + above)[: tuning.MOST_ECHELONS]

    def _built_from(self, item: int) -> Weights:
        held: Weights = {}  # by the item built and its lead time: the most of this item in one of it
        for op, quantity in self._uses[item]:
            if op in self._built:
                built, gain = self._built[op]
                held[built, self._lead[op]] = max(held.get((built, self._lead[op]), 0), quantity / gain)
        weights: Weights = {(item, 0): 1.0}
        for (built, lead), quantity in held.items():
            for (member, ahead), weight in self._with_what_it_builds(built).items():
                weights[member, lead + ahead] = weights.get((member, lead + ahead), 0) + quantity * weight
        return weights

    def _with_ancestors(self, base: Weights) -> Iterator[Echelon]:
        """None at first; then one line of them, or all of them, a level further up each time."""
        waiting, seen = [Ancestors()], set[Ancestors]()
        for ancestors in waiting:
            if ancestors in seen or len(ancestors) > tuning.MOST_ANCESTORS or len(seen) >= self._most:
                continue
            seen.add(ancestors)
            echelon, *others = self._echelons(base, ancestors)
            if ancestors and len(echelon.entering) > tuning.MOST_ENTERING:
                continue
            for own in (echelon, *others):
                yield own
                if any(self._wanted[item] for item in ancestors):
                    yield own._replace(served=base)
            parents = {self._opened[op] for op, _ in echelon.entering if op in self._opened}
            parents -= {item for item, _ in echelon.members}
            # One without sources brings no setup, and so helps only beside other lots. And a product on order has
            # no balance to sum: the paper's model leaves its purchases out.
            has_choice = len(echelon.entering) > 1
            parents = {item for item in parents if self._sources[item] or (has_choice and self._is_returned[item])}
            waiting.append(ancestors | parents)
            if len(parents) <= tuning.MOST_LINES:
                waiting += [ancestors | {parent} for parent in sorted(parents)]

    def _echelons(self, base: Weights, ancestors: Ancestors) -> list[Echelon]:
        """Where an ancestor can be opened in several ways: counted by the one that gives most, and least."""
        most = self._echelon(base, ancestors, max)
        if all(len(self._uses[item]) == 1 for item in ancestors):
            return [most]
        least = self._echelon(base, ancestors, min)
        return [most] if least == most else [most, least]

    def _echelon(self, base: Weights, ancestors: Ancestors, pick: Callable[..., Any]) -> Echelon:
        members, gains = dict(base), defaultdict[int, dict[int, float]](dict)  # by operation, and by periods ahead
        for (item, ahead), weight in base.items():
            self._count(gains, item, ahead, weight)
        for item in sorted(ancestors, key=lambda item: -self._depth[item]):
            ways = [gains[op] for op, _ in self._uses[item] if op in self._opened and gains[op]]
            if (weight := pick((sum(way.values()) for way in ways), default=0)) > 0:
                members[item, (ahead := max(map(max, ways)))] = weight
                self._count(gains, item, ahead, weight)
        under_way = Weights()
        for op, own in gains.items():
            if len(own) > 1:
                under_way |= _cancel_across_periods(op, own)
        left = {(op, ahead): gain for op, own in gains.items() for ahead, gain in own.items()}
        entering, leaving = ({key: sign * g for key, g in left.items() if sign * g > 0} for sign in (1, -1))
        return Echelon(members, members, entering, leaving, under_way)

    def _count(self, gains: dict[int, dict[int, float]], item: int, ahead: int, weight: float) -> None:
        for op, gain in self._sources[item]:
            _add(gains[op], ahead - self._lead[op], weight * gain)
        for op, quantity in self._uses[item]:
            _add(gains[op], ahead, -weight * quantity)


def _cancel_across_periods(op: int, gains: dict[int, float]) -> Weights:
    """Cancels what earlier lots give against what the latest takes. Returns the lots that are then under way."""
    under_way, latest = Weights(), max(gains)
    for ahead in sorted(gains, reverse=True)[1:]:
        if (units := min(gains[ahead], -gains[latest])) > 0:
            _add(gains, ahead, -units)
            _add(gains, latest, units)
            under_way |= {(op, own): under_way.get((op, own), 0) + units for own in range(ahead, latest)}
    return under_way


def _add(gains: dict[int, float], ahead: int, amount: float) -> None:
    """What cancels but for rounding error cancels."""
    total = gains.get(ahead, 0) + amount
    gains[ahead] = total if abs(total) > 1e-13 * abs(amount) else 0.0


def _by_item(items: np.ndarray, ops: np.ndarray, amounts: np.ndarray) -> dict[int, list[tuple[int, float]]]:
    lists = defaultdict(list)
    for item, op, amount in zip(items.tolist(), ops.tolist(), amounts.tolist(), strict=True):
        lists[item].append((op, amount))
    return lists
