"""What drives a plan's cost: the parts that force teardown, and the surplus that comes out with them.

A teardown gives several children, and is put down to the one whose output is most nearly all wanted. If that child is
itself taken apart, the blame passes on, down to an item in demand. Say a pump gives 1 motor and 3 bolts, and 4 pumps
are opened for a demand of 4 motors and 2 bolts. Then the motor drives the teardown, and 10 bolts are its surplus.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from unbuild.model.evaluator import Ledger
from unbuild.model.operations import TEARDOWN

from .streams import Streams, overlaps

SHARE_DIGITS = 6
"""Shares that agree in this number of decimals count as equal."""


@dataclass
class Driver:
    """An item in demand, with the teardowns that are put down to it."""

    item: int | None
    """It is None for orders that no demand calls for, which save holding or earn scrap revenue."""
    cost: float = 0.0
    """The setup and operation costs of the teardowns."""
    surplus_cost: float = 0.0
    """The cost of holding and disposing of their output that is never used."""
    opened: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    """The units of each item that are taken apart."""
    surplus: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    """The units of each item that come out and are never used."""


@dataclass
class _Output:
    """What becomes of all that one teardown gives of one child."""

    child: int
    units: float = 0.0
    wanted: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    """The units that go to serve a demand, by the item in demand."""
    unused: float = 0.0
    unused_cost: float = 0.0


class _Cause(NamedTuple):
    """The claim of one child to be the reason for a teardown. The default is that no demand calls for it."""

    item_in_demand: int | None = None
    share_wanted: float = 0.0
    periods_held: float = 0.0
    """The child's stock, summed over the periods, for each unit that comes out."""

    @property
    def strength(self) -> tuple[float, float]:
        """What claims are ranked by: the larger share wanted wins, and then the shorter time in stock."""
        return round(self.share_wanted, SHARE_DIGITS), -self.periods_held


def drivers(ledger: Ledger) -> list[Driver]:
    """Put each of a plan's teardowns down to an item in demand, and return those items, the dearest first."""
    data = ledger.data
    streams = Streams(ledger)
    causes: dict[int, _Cause] = defaultdict(_Cause)
    outputs: dict[int, list[_Output]] = defaultdict(list)
    # The deepest items come first, so a teardown's cause is settled before the item that it takes apart is looked at.
    for child in np.argsort(-data.depth, kind="stable").tolist():
        for op, output in _follow_outputs(streams, child, causes).items():
            outputs[op].append(output)
            if output.wanted:
                claim = _claim_of(output, ledger)
                if claim.strength > causes[op].strength:
                    causes[op] = claim

    cost_grids = ledger.cost_grids()
    op_costs = (cost_grids["setup"] + cost_grids["operation"]).sum(axis=1)
    teardowns = np.flatnonzero(ledger.lots_of(TEARDOWN).any(axis=1))
    by_item: dict[int | None, Driver] = {}
    for op in teardowns.tolist():
        item = causes[op].item_in_demand
        driver = by_item.setdefault(item, Driver(item))
        driver.cost += op_costs[op]
        driver.opened[int(data.op_item[op])] += ledger.plan.orders[op].sum()
        for output in outputs[op]:
            driver.surplus_cost += output.unused_cost
            if output.unused > 0:
                driver.surplus[output.child] += output.unused
    return sorted(by_item.values(), key=lambda driver: -driver.cost - driver.surplus_cost)


def _claim_of(output: _Output, ledger: Ledger) -> _Cause:
    """Work out how strong a reason this output is for its teardown, and which demand takes most of it."""
    wanted = output.wanted
    return _Cause(
        item_in_demand=max(wanted, key=lambda item: wanted[item]),
        share_wanted=sum(wanted.values()) / output.units,
        periods_held=ledger.stock[output.child].sum() / output.units,
    )


def _follow_outputs(streams: Streams, child: int, causes: dict[int, _Cause]) -> dict[int, _Output]:
    """Find what becomes of a child's units, for each teardown that gives them.

    Units are followed first in, first out. `causes` must be settled already for the teardowns that open this child.
    """
    data = streams.data
    uses = streams.uses(child)
    # The cost of holding one unit from the start of the horizon to the start of each period, and to the end.
    holding_until = np.append(0, np.cumsum(data.holding_cost[child])).tolist()

    outputs: dict[int, _Output] = defaultdict(lambda: _Output(child))
    for supply in streams.supplies(child):
        if not supply.is_teardown:
            continue
        for use, start, end in overlaps(uses, supply.start, supply.end):
            units = end - start
            output = outputs[supply.op]
            output.units += units
            if use.is_teardown:
                cause = causes[use.op]
                if cause.item_in_demand is not None:
                    output.wanted[cause.item_in_demand] += cause.share_wanted * units
            elif use.kind in ("stock", "disposal"):
                # A use of kind "stock" is what is left at the end. The holding cost is first counted from the start of
                # the horizon, and the part before the units arrive is then taken off.
                if use.kind == "stock":
                    cost_from_start = holding_until[-1] - data.end_value[child]
                else:
                    cost_from_start = holding_until[use.period] + data.disposal_cost[child, use.period]
                output.unused += units
                output.unused_cost += units * (cost_from_start - holding_until[supply.period])
            else:
                output.wanted[child] += units
    return outputs
