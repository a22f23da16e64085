"""Echelons: weighted sums of stock balances, in which what some operations take cancels what they give.

Any such sum with weights of 0 or more is a balance too. Over a window of periods,

    stock before + under way + supply + sum of gain x X entering >= demand + sum of loss x X leaving + stock after,

where an operation *enters* if it adds to the weighted stock, and *leaves* if it takes from it. What one takes and gives
back later is *under way* meanwhile. So the choice of members and weights decides how strong a cut is, but never whether
it is valid.

A member is counted with as much of the echelon's item as it holds or can give, and as many periods ahead as it takes to
build it, or behind as it takes to open it. For example, if a pump gives 2 seals, the echelon of the seal may count each
pump as 2. Opening pumps then cancels, and the operations that give pumps enter instead.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from unbuild.solving.network.network import Network

Weights = dict[tuple[int, int], float]
"""Weights by an item or operation, and by how many periods its row or lot lies ahead of the echelon's period."""

Ancestors = frozenset[int]
"""Items that give an echelon's item when they are opened, at once or after further teardowns."""

_Gains = dict[int, float]
"""What a unit of one operation adds to the weighted stock, by how many periods ahead its lot lies."""

_CANCELLATION_NOISE = 1e-13
"""A sum of less than this share of its last term is 0, but for rounding error."""


@dataclass(frozen=True)
class EchelonParams:
    """The figures that limit how many echelons are tried, and how large they are."""

    most_per_item: int = 8
    """No item gets more echelons than this."""
    most_cells: int = 130_000
    """The limit on items x periods x echelons per item. A large problem gains more from quicker rounds."""
    most_ancestors: int = 7
    """More ancestors in an echelon of demand give cuts that are too dense to pay."""
    most_entering: int = 40
    """An echelon with ancestors also gives cuts that are too dense if more operations than this enter it."""
    most_supplying: int = 12
    """An echelon of supply, which must reach up to the returns, may have this many ancestors."""
    most_lines: int = 3
    """Where there are no more parents than this, each is also tried alone, as a line of ancestors."""


DEFAULT_PARAMS = EchelonParams()


class Echelon(NamedTuple):
    """One weighted sum of stock balances."""

    members: Weights
    """The items whose balances are summed. The first is the item that the echelon is for."""
    served: Weights
    """The members whose demand is counted."""
    entering: Weights
    """The operations that add to the weighted stock, with their gains."""
    leaving: Weights
    """The operations that take from it, with their losses."""
    under_way: Weights
    """The lots that have taken from it before the echelon's period, and have yet to give that back."""


class _Flow(NamedTuple):
    """How much of some item one unit of an operation gives or takes."""

    op: int
    amount: float


class _Product(NamedTuple):
    """The one output of a build or an offer."""

    item: int
    gain: float


class Echelons:
    """Makes the echelons of a network that each family of cuts needs."""

    def __init__(self, net: Network, params: EchelonParams = DEFAULT_PARAMS) -> None:
        self._net = net
        self._params = params
        self._most_per_item = min(params.most_per_item, max(1, params.most_cells // net.demand.size))

        # The loops below are plain Python, in which lists and dicts are quicker than arrays.
        self._lead_time = net.lead_time.tolist()
        self._depth = net.depth.tolist()
        self._sources = _flows_by_item(net.output_item, net.output_op, net.output_gain)
        self._uses = _flows_by_item(net.input_item, net.input_op, net.input_quantity)
        self._opened_by = _items_opened(net)
        self._made_by = _items_made(net)

        taken_by_firm_lots = (net.returns < 0).any(axis=1)
        is_wanted = net.demand.any(axis=1) | (net.safety_stock > net.stock) | taken_by_firm_lots
        self._is_wanted = is_wanted.tolist()
        comes_from_outside = (net.returns > 0).any(axis=1) | (net.n_sources == 0)
        self._is_returned = comes_from_outside & ~net.on_order

        # These two call themselves for other items, so each remembers its results.
        self._with_what_it_builds = cache(self._find_what_it_builds)
        self._lines_to_returns = cache(self._find_lines_to_returns)

    def of_demand(self) -> Iterator[Echelon]:
        """Yield the echelons for demand cuts.

        An item's echelon holds what it is built into, which turns the demand for built units into its own. It may also
        hold ancestors that are opened for the item, which brings in their sources' setups.
        """
        for item in np.flatnonzero(self._net.n_sources > 0).tolist():
            base = self._with_what_it_builds(item)
            if not any(self._is_wanted[member] for member, _ in base):
                continue
            for echelon in self._with_more_and_more_ancestors(base):
                if echelon.entering:
                    yield echelon

    def of_supply(self) -> Iterator[Echelon]:
        """Yield the echelons for supply cuts.

        An input's echelon holds ancestors up to those that are returned: all of them, or one line.
        """
        for item in np.flatnonzero(self._net.is_input).tolist():
            lines = self._lines_to_returns(item)
            if not lines:
                continue
            all_lines = Ancestors().union(*lines)
            distinct_choices = list(dict.fromkeys([all_lines, *lines]))
            for ancestors in distinct_choices[: self._most_per_item]:
                if len(ancestors) <= self._params.most_supplying:
                    yield from self._echelons_with(_alone(item), ancestors)

    def of_inputs(self) -> Iterator[Echelon]:
        """Yield the echelons for handover cuts: each item by itself, if operations both give it and take it."""
        is_passed_on = self._net.is_input & (self._net.n_sources > 0)
        for item in np.flatnonzero(is_passed_on).tolist():
            yield self._sum_balances(_alone(item), Ancestors(), pick=max)

    def _find_lines_to_returns(self, item: int) -> list[Ancestors]:
        """List the lines of ancestors from an item up to one that is returned. An empty line is the item's own."""
        lines = []
        if self._is_returned[item]:
            lines.append(Ancestors())
        parents = {self._opened_by[op] for op, _ in self._sources[item] if op in self._opened_by}
        for parent in sorted(parents):
            for line in self._lines_to_returns(parent):
                lines.append(line | {parent})
        return lines[: self._params.most_per_item]

    def _find_what_it_builds(self, item: int) -> Weights:
        """Weight an item and all that it is built into, each by how much of the item it holds."""
        most_held: Weights = {}  # by the item built and the build's lead time
        for op, quantity in self._uses[item]:
            if op in self._made_by:
                product = self._made_by[op]
                key = (product.item, self._lead_time[op])
                most_held[key] = max(most_held.get(key, 0), quantity / product.gain)

        weights = _alone(item)
        for (built_item, lead_time), held in most_held.items():
            for (member, ahead), weight in self._with_what_it_builds(built_item).items():
                key = (member, lead_time + ahead)
                weights[key] = weights.get(key, 0) + held * weight
        return weights

    def _with_more_and_more_ancestors(self, base: Weights) -> Iterator[Echelon]:
        """Yield echelons with no ancestors, and then with one line of them or all, a level further up each time."""
        params = self._params
        waiting = deque([Ancestors()])
        seen: set[Ancestors] = set()
        while waiting and len(seen) < self._most_per_item:
            ancestors = waiting.popleft()
            if ancestors in seen or len(ancestors) > params.most_ancestors:
                continue
            seen.add(ancestors)
            echelons = self._echelons_with(base, ancestors)
            if ancestors and len(echelons[0].entering) > params.most_entering:
                continue

            for echelon in echelons:
                yield echelon
                if any(self._is_wanted[item] for item in ancestors):
                    yield echelon._replace(served=base)  # without the ancestors' own demand

            parents = self._parents_worth_adding(echelons[0])
            waiting.append(ancestors | parents)
            if len(parents) <= params.most_lines:
                for parent in sorted(parents):
                    waiting.append(ancestors | {parent})

    def _parents_worth_adding(self, echelon: Echelon) -> set[int]:
        """Find the items that are opened into an echelon, and that may give a stronger cut as its members.

        An item that no operation gives brings no setup, and so helps only beside other lots. And a product that can be
        had in any quantity has no balance to sum: the paper's model leaves its purchases out.
        """
        parents = {self._opened_by[op] for op, _ in echelon.entering if op in self._opened_by}
        parents -= {item for item, _ in echelon.members}
        has_other_lots = len(echelon.entering) > 1
        worth_adding = set()
        for item in parents:
            if self._sources[item] or (has_other_lots and self._is_returned[item]):
                worth_adding.add(item)
        return worth_adding

    def _echelons_with(self, base: Weights, ancestors: Ancestors) -> list[Echelon]:
        """Make the echelon with these ancestors.

        Where an ancestor can be opened in several ways there are two: by the way that gives most, and least.
        """
        by_most = self._sum_balances(base, ancestors, pick=max)
        if all(len(self._uses[item]) == 1 for item in ancestors):
            return [by_most]
        by_least = self._sum_balances(base, ancestors, pick=min)
        if by_least == by_most:
            return [by_most]
        return [by_most, by_least]

    def _sum_balances(self, base: Weights, ancestors: Ancestors, pick: Callable[[list[float]], float]) -> Echelon:
        """Sum the balances of the base and the ancestors.

        An ancestor is weighted by what opening it gives. If there are several ways, `pick` chooses one weight.
        """
        members = dict(base)
        gains: dict[int, _Gains] = defaultdict(dict)  # by operation
        for (item, ahead), weight in base.items():
            self._add_balance(gains, item, ahead, weight)

        deepest_first = sorted(ancestors, key=lambda item: -self._depth[item])
        for item in deepest_first:
            teardowns = [op for op, _ in self._uses[item] if op in self._opened_by]
            ways = [gains[op] for op in teardowns if gains[op]]
            if not ways:
                continue
            weight = pick([sum(way.values()) for way in ways])
            if weight > 0:
                ahead = max(max(way.keys()) for way in ways)
                members[item, ahead] = weight
                self._add_balance(gains, item, ahead, weight)
        return _echelon_from(members, gains)

    def _add_balance(self, gains: dict[int, _Gains], item: int, ahead: int, weight: float) -> None:
        """Add what operations give and take of one member to their gains."""
        for op, gain in self._sources[item]:
            _add_gain(gains[op], ahead - self._lead_time[op], weight * gain)
        for op, quantity in self._uses[item]:
            _add_gain(gains[op], ahead, -weight * quantity)


def _alone(item: int) -> Weights:
    return {(item, 0): 1.0}


def _echelon_from(members: Weights, gains: dict[int, _Gains]) -> Echelon:
    """Sort the lots into those that enter, those that leave and those that are under way."""
    entering: Weights = {}
    leaving: Weights = {}
    under_way: Weights = {}
    for op, op_gains in gains.items():
        if len(op_gains) > 1:
            under_way |= _cancel_across_periods(op, op_gains)
        for ahead, gain in op_gains.items():
            if gain > 0:
                entering[op, ahead] = gain
            elif gain < 0:
                leaving[op, ahead] = -gain
    return Echelon(members=members, served=members, entering=entering, leaving=leaving, under_way=under_way)


def _cancel_across_periods(op: int, gains: _Gains) -> Weights:
    """Cancel what an operation's earlier lots give against what its latest takes. Return what is then under way.

    The amounts that cancel are taken out of `gains`, which is changed in place.
    """
    under_way: Weights = {}
    latest, *earlier = sorted(gains, reverse=True)
    for ahead in earlier:
        units = min(gains[ahead], -gains[latest])
        if units > 0:
            _add_gain(gains, ahead, -units)
            _add_gain(gains, latest, units)
            for between in range(ahead, latest):
                under_way[op, between] = under_way.get((op, between), 0) + units
    return under_way


def _add_gain(gains: _Gains, ahead: int, amount: float) -> None:
    """Add to one gain. It becomes exactly 0 if the two cancel but for rounding error."""
    total = gains.get(ahead, 0) + amount
    if abs(total) > _CANCELLATION_NOISE * abs(amount):
        gains[ahead] = total
    else:
        gains[ahead] = 0.0


def _flows_by_item(items: np.ndarray, ops: np.ndarray, amounts: np.ndarray) -> dict[int, list[_Flow]]:
    """Group the network's inputs or outputs by their item. Any other item gets an empty list."""
    flows = defaultdict(list)
    for item, op, amount in zip(items.tolist(), ops.tolist(), amounts.tolist(), strict=True):
        flows[item].append(_Flow(op, amount))
    return flows


def _items_opened(net: Network) -> dict[int, int]:
    """Map each teardown to the item that it opens."""
    inputs = net.opens[net.input_op]
    ops = net.input_op[inputs].tolist()
    items = net.input_item[inputs].tolist()
    return dict(zip(ops, items, strict=True))


def _items_made(net: Network) -> dict[int, _Product]:
    """Map each build or offer to what it gives."""
    outputs = net.makes_one_item[net.output_op]
    ops = net.output_op[outputs].tolist()
    items = net.output_item[outputs].tolist()
    gains = net.output_gain[outputs].tolist()
    return {op: _Product(item, gain) for op, item, gain in zip(ops, items, gains, strict=True)}
