"""Echelons: weighted sums of stock balances, in which what some operations take cancels what they give.

Any such sum with weights of 0 or more is a balance too:

    weighted stock before + weighted supply + sum of gain x X over the entering operations >= weighted demand,

where an operation *enters* if it adds to the weighted stock. One that takes from it is left out, which keeps the
inequality. So the choice of members and weights decides how strong a cut is, but never whether it is valid.

An item's echelon holds what it is built into, each counted with as much of the item as it holds, and as many periods
ahead as building takes. That turns the demand for built units into demand for the item. It may also hold ancestors
that are opened for the item, each counted with as much of it as they can give, which brings in their sources' setups.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.network.network import Network

# Weights by an item or operation, and by how many periods its own row or lot lies ahead of the echelon's period.
Weights = dict[tuple[int, int], float]


class Echelon(NamedTuple):
    """The first of the members is the item that it is for. Only the demand of those `served` is counted."""

    members: Weights
    served: Weights
    entering: Weights


class Echelons:
    def __init__(self, net: Network) -> None:
        self._net, self._lead, self._depth = net, net.lead_time.tolist(), net.depth.tolist()
        self._sources = _by_item(net.output_item, net.output_op, net.output_gain)
        self._uses = _by_item(net.input_item, net.input_op, net.input_quantity)
        self._wanted = (net.demand.sum(axis=1) > 0).tolist()
        opening = net.opens[net.input_op]
        self._opened = dict(zip(net.input_op[opening].tolist(), net.input_item[opening].tolist(), strict=True))
        building = net.makes[net.output_op]
        built = zip(net.output_item[building].tolist(), net.output_gain[building].tolist(), strict=True)
        self._built = dict(zip(net.output_op[building].tolist(), built, strict=True))
        # An ancestor with a lead time would hide stock in work in process, and one without sources adds no setup.
        delayed = np.bincount(net.input_item, opening * net.lead_time[net.input_op], net.n_items) > 0
        self._may_join = ((net.n_sources > 0) & ~delayed).tolist()
        self._with_what_it_builds = cache(self._built_from)

    def __iter__(self) -> Iterator[Echelon]:
        most = min(tuning.MOST_ECHELONS, max(1, tuning.ECHELON_CELLS // self._net.demand.size))
        for item in np.flatnonzero(self._net.n_sources > 0).tolist():
            base = self._with_what_it_builds(item)
            if any(self._wanted[member] for member, _ in base):
                yield from self._with_ancestors(base, most)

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

    def _with_ancestors(self, base: Weights, most: int) -> Iterator[Echelon]:
        """None at first; then one line of them, or all of them, a level further up each time."""
        waiting, seen = [frozenset[int]()], set[frozenset[int]]()
        for ancestors in waiting:
            if ancestors in seen or len(ancestors) > tuning.MOST_ANCESTORS or len(seen) >= most:
                continue
            seen.add(ancestors)
            members, entering = self._weighted(base, ancestors)
            if ancestors and len(entering) > tuning.MOST_ENTERING:
                continue
            yield Echelon(members, members, entering)
            if any(self._wanted[item] for item in ancestors):
                yield Echelon(members, base, entering)
            parents = {self._opened.get(op, -1) for op, ahead in entering if ahead == 0} - {-1}
            parents = {item for item in parents if self._may_join[item] and (item, 0) not in members}
            waiting.append(ancestors | parents)
            if len(parents) <= tuning.MOST_LINES:
                waiting += [ancestors | {parent} for parent in sorted(parents)]

    def _weighted(self, base: Weights, ancestors: frozenset[int]) -> tuple[Weights, Weights]:
        members, gains = dict(base), Weights()
        for (item, ahead), weight in base.items():
            self._count(gains, item, ahead, weight)
        for item in sorted(ancestors, key=lambda item: -self._depth[item]):
            gives = (gains.get((op, 0), 0) for op, _ in self._uses[item] if op in self._opened)
            members[item, 0] = max(max(gives), 0)
            self._count(gains, item, 0, members[item, 0])
        return members, {key: gain for key, gain in gains.items() if gain > 0}

    def _count(self, gains: Weights, item: int, ahead: int, weight: float) -> None:
        for op, gain in self._sources[item]:
            _add(gains, (op, ahead - self._lead[op]), weight * gain)
        for op, quantity in self._uses[item]:
            _add(gains, (op, ahead), -weight * quantity)


def _add(gains: Weights, key: tuple[int, int], amount: float) -> None:
    """What cancels but for rounding error cancels."""
    total = gains.get(key, 0) + amount
    gains[key] = total if abs(total) > 1e-13 * abs(amount) else 0.0


def _by_item(items: np.ndarray, ops: np.ndarray, amounts: np.ndarray) -> dict[int, list[tuple[int, float]]]:
    lists = defaultdict(list)
    for item, op, amount in zip(items.tolist(), ops.tolist(), amounts.tolist(), strict=True):
        lists[item].append((op, amount))
    return lists
