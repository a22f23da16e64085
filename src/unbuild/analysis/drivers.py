"""What drives a plan's cost: the parts that force teardown, and the surplus that comes out with them."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from unbuild.model.evaluator import Ledger
from unbuild.model.operations import TEARDOWN

from .streams import Streams, overlaps


@dataclass
class Driver:
    """`item` is None for orders that no demand calls for, which save holding or earn scrap revenue."""

    item: int | None
    cost: float = 0.0  # setups and operations
    surplus_cost: float = 0.0  # holding and disposal of what is never used
    opened: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    surplus: dict[int, float] = field(default_factory=lambda: defaultdict(float))


def drivers(ledger: Ledger) -> list[Driver]:
    """An operation is put down to the child whose output is most nearly all wanted, and so on down to a demand."""
    data, streams, grids = ledger.data, Streams(ledger), ledger.cost_grids()
    spent = (grids["setup"] + grids["operation"]).sum(axis=1)
    causes: dict[int, tuple[float, int | None]] = {}  # by operation: the share wanted, and the item in demand
    best: dict[int, tuple[float, float, int | None]] = defaultdict(lambda: (0.0, 0.0, None))
    left: dict[int, list[tuple[int, float, float]]] = defaultdict(list)
    for item in np.argsort(-data.depth, kind="stable").tolist():
        for op in streams.takers(item):
            causes[op] = (best[op][0], best[op][2])
        for op, (units, wanted, unused, cost) in _fates(streams, item, causes).items():
            if wanted:
                best[op] = max(
                    best[op],
                    (
                        sum(wanted.values()) / units,
                        -ledger.stock[item].sum() / units,
                        max(wanted, key=lambda i: wanted[i]),
                    ),
                    key=lambda b: (round(b[0], 6), b[1]),
                )
            left[op].append((item, unused, cost))
    found: dict[int | None, Driver] = {}
    for op in np.flatnonzero(ledger.lots_of(TEARDOWN).any(axis=1)).tolist():
        driver = found.setdefault(causes[op][1], Driver(causes[op][1]))
        driver.cost += spent[op]
        driver.opened[int(data.op_item[op])] += ledger.plan.orders[op].sum()
        for item, units, cost in left[op]:
            driver.surplus_cost += cost
            if units > 0:
                driver.surplus[item] += units
    return sorted(found.values(), key=lambda driver: -driver.cost - driver.surplus_cost)


def _fates(streams: Streams, item: int, causes: dict[int, tuple[float, int | None]]) -> dict[int, list]:
    """For each source of an item: its units, those wanted (by the item in demand), those never used, and their cost."""
    data, uses = streams.data, streams.uses(item)
    held = np.append(0, np.cumsum(data.holding_cost[item])).tolist()
    fates: dict[int, list] = defaultdict(lambda: [0.0, defaultdict(float), 0.0, 0.0])
    for lot in streams.supplies(item):
        for use, low, high in overlaps(uses, lot.start, lot.end) if lot.kind == "order" else ():
            fate, units = fates[lot.op], high - low
            fate[0] += units
            if use.kind not in ("stock", "disposal"):
                share, cause = causes[use.op] if use.kind == "order" else (1.0, item)
                if cause is not None:
                    fate[1][cause] += share * units
            else:
                ending = (
                    held[-1] - data.end_value[item]
                    if use.kind == "stock"
                    else held[use.period] + data.disposal_cost[item, use.period]
                )
                fate[2] += units
                fate[3] += units * (ending - held[lot.period])
    return fates
