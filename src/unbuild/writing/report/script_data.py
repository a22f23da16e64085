"""Gathers what the scripts of a plan's views draw. It goes into the page as JSON.

A named tuple is written as a list without its names, which keeps the page of a large problem small. `views.js` gives
the fields their names again, so their order here must match the order there. Items and operations go by position.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from unbuild.analysis.levels import Level, levels_of
from unbuild.analysis.stock_cards import OPENING, card_lines, unit_values
from unbuild.model.errors import listing
from unbuild.model.evaluator import Ledger
from unbuild.model.operations import TEARDOWN
from unbuild.model.problem import item_index, item_names
from unbuild.model.wording import VERBS, subject_of, unit_of
from unbuild.uncertainty.outcomes import Simulation, costs_by_future

from .flow import FlowChart, flow_charts

MOST_PATTERNS = 6
"""This many ways of taking a product apart are shown. The rest are counted."""

MOST_SUBASSEMBLIES = 6
"""Each of those ways names this many subassemblies."""

MOST_FUTURES = 5_000
"""The histogram of costs is drawn from this many futures."""

DECIMALS = 3
"""The figures of a grid are rounded to this many decimals, which is one more than the page shows."""

SparseGrid = dict[int, list[float]]
"""The rows of a grid that are not all zero, by their position."""


class ItemData(NamedTuple):
    """An item. Its stock is valued at `price`, which is 0 if no price is known."""

    code: str
    name: str
    depth: int
    stock: float
    on_order: bool
    unit: str
    price: float


class OperationData(NamedTuple):
    """An operation, which is shown as its verb, an item and some words."""

    item: int
    words: str
    lead_time: int
    verb: str
    subject: int
    """The item that it opens or gives. This is `item`, except in a substitution, whose `item` is the substitute."""


class LinkData(NamedTuple):
    """An operation takes or gives this quantity of an item, for each unit in its row of the schedule."""

    op: int
    item: int
    quantity: float


class LedgerLine(NamedTuple):
    """A line of every item's stock card, which the page calls its ledger. The grid of this name has its units."""

    name: str
    sign: int
    """How it changes the stock: 1, -1 or 0."""
    costs: SparseGrid
    """One figure for each item."""


class ResourceData(NamedTuple):
    """The times of a work centre, by period."""

    name: str
    load: list[float]
    available: list[float]
    overtime: list[float]


class Pattern(NamedTuple):
    """Some units of a product that are taken apart in the same way. `opened` and `whole` name subassemblies."""

    units: float
    depth: int
    operation: str
    opened: str
    whole: str


class ProductLevels(TypedDict):
    """How deep one product is taken apart."""

    item: int
    depths: list[float]
    """The units that stop at each depth, from 0 on."""
    patterns: list[Pattern]
    rest: float
    """The units that are taken apart in other ways than the patterns."""


class Futures(TypedDict):
    """The cost and the weight of each simulated future."""

    costs: list[float]
    weights: list[float]


class ScriptData(TypedDict):
    """What the scripts know as `data`."""

    periods: list[str]
    items: list[ItemData]
    ops: list[OperationData]
    inputs: list[LinkData]
    """What the plan's builds and substitutions take."""
    links: list[LinkData]
    """What the plan's operations give."""
    grids: dict[str, SparseGrid]
    """The "orders" by operation and period, and each line of the ledger by item and period."""
    ledger: list[LedgerLine]
    resources: list[ResourceData]
    flows: list[FlowChart]
    levels: list[ProductLevels]
    costs: dict[str, float] | None
    futures: Futures | None


def script_data(ledger: Ledger, costs: dict[str, float] | None) -> ScriptData:
    """Gather what the scripts draw of a plan that has these costs by kind."""
    data = ledger.data
    grids = {"orders": _sparse(ledger.plan.orders * data.op_pack[:, None])}
    ledger_lines = []
    for entry in card_lines(ledger):
        ledger_lines.append(LedgerLine(entry.name, entry.sign, _sparse(entry.cost[:, None])))
        if entry.name != OPENING:  # The script works that out from the closing stock.
            grids[entry.name] = _sparse(entry.units)

    return ScriptData(
        periods=[str(period) for period in ledger.problem.periods],
        items=_items(ledger),
        ops=[_operation(ledger, op) for op in range(data.n_ops)],
        inputs=_inputs(ledger),
        links=_outputs(ledger),
        grids=grids,
        ledger=ledger_lines,
        resources=_resources(ledger),
        flows=flow_charts(ledger),
        levels=_levels(ledger),
        costs=costs,
        futures=None,
    )


def futures_of(risk: Simulation) -> Futures:
    """Gather what the histogram of a simulation's costs is drawn from."""
    costs, weights = costs_by_future(risk)
    return Futures(
        costs=costs[:MOST_FUTURES].round(2).tolist(),
        weights=weights[:MOST_FUTURES].tolist(),
    )


def _sparse(grid: np.ndarray) -> SparseGrid:
    """Leave out a grid's rows of zeros, and make its whole figures integers, which are written without a point."""
    filled = np.flatnonzero(grid.any(axis=1))
    figures = grid[filled].round(DECIMALS)
    is_exact = np.abs(figures) < 2**53  # From there on, a float no longer holds each whole number.
    is_whole = is_exact & (figures % 1 == 0)
    cells = figures.astype(object)
    cells[is_whole] = figures[is_whole].astype(np.int64)
    return dict(zip(filled.tolist(), cells.tolist(), strict=True))


def _items(ledger: Ledger) -> list[ItemData]:
    problem = ledger.problem
    names = item_names(problem)
    depth = ledger.data.depth.tolist()
    stock = ledger.data.stock.tolist()
    on_order = ledger.data.on_order.tolist()
    price = np.nan_to_num(unit_values(ledger)).tolist()
    return [
        ItemData(code, names[code], depth[item], stock[item], on_order[item], unit_of(problem, item), price[item])
        for item, code in enumerate(problem.items)
    ]


def _operation(ledger: Ledger, op: int) -> OperationData:
    data = ledger.data
    item, words = subject_of(ledger.problem, op)
    return OperationData(
        item=int(item),
        words=words,
        lead_time=int(data.lead_time[op]),
        verb=VERBS[data.op_kind[op]],
        subject=int(data.op_item[op]),
    )


def _inputs(ledger: Ledger) -> list[LinkData]:
    data = ledger.data
    is_shown = ledger.plan.orders.any(axis=1) & (data.op_kind != TEARDOWN)
    shown = is_shown[data.input_op]
    return _links(data.input_op[shown], data.input_item[shown], data.input_quantity[shown])


def _outputs(ledger: Ledger) -> list[LinkData]:
    data = ledger.data
    is_used = ledger.plan.orders.sum(axis=1) > 0
    shown = is_used[data.output_op]
    gain_per_unit = data.output_gain / data.op_pack[data.output_op]
    return _links(data.output_op[shown], data.output_item[shown], gain_per_unit[shown])


def _links(ops: np.ndarray, items: np.ndarray, quantities: np.ndarray) -> list[LinkData]:
    rows = zip(ops.tolist(), items.tolist(), quantities.tolist(), strict=True)
    return [LinkData(op, item, quantity) for op, item, quantity in rows]


def _resources(ledger: Ledger) -> list[ResourceData]:
    data = ledger.data
    return [
        ResourceData(
            name=name,
            load=ledger.load[resource].round(DECIMALS).tolist(),
            available=data.available[resource].tolist(),
            overtime=data.overtime[resource].tolist(),
        )
        for resource, name in enumerate(data.resource_name.tolist())
    ]


def _levels(ledger: Ledger) -> list[ProductLevels]:
    """Gather the levels of each product, with the product that is taken apart most first."""
    by_product = defaultdict(list)
    for level in levels_of(ledger):
        by_product[level.product].append(level)

    index = item_index(ledger.problem)
    products = [_product_levels(index[code], levels) for code, levels in by_product.items()]
    return sorted(products, key=lambda product: -_units_opened(product))


def _units_opened(product: ProductLevels) -> float:
    _left_whole, *opened = product["depths"]
    return sum(opened)


def _product_levels(item: int, levels: Sequence[Level]) -> ProductLevels:
    """Sum up the levels of one product, which come in the order of their depth."""
    units_by_depth = []
    for depth in range(levels[-1].depth + 1):
        units = sum(level.units for level in levels if level.depth == depth)
        units_by_depth.append(units)

    opened = [level for level in levels if level.depth > 0]
    opened.sort(key=lambda level: -level.units)
    return ProductLevels(
        item=item,
        depths=units_by_depth,
        patterns=[_pattern(level) for level in opened[:MOST_PATTERNS]],
        rest=sum(level.units for level in opened[MOST_PATTERNS:]),
    )


def _pattern(level: Level) -> Pattern:
    return Pattern(
        units=level.units,
        depth=level.depth,
        operation=level.operation or "",
        opened=listing(level.opened, MOST_SUBASSEMBLIES),
        whole=listing(level.whole, MOST_SUBASSEMBLIES),
    )
