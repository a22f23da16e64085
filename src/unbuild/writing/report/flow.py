"""Works out the Sankey chart of a product: its flow through subassemblies to demand, stock and scrap.

The widths of the bands are in products. A unit that is opened shares its width evenly among the kinds of item that
come out of it. If 100 pumps each give a motor and 40 screws, then the motors and the screws each get a width of 50.
Counting units instead would let a few kinds of small part drown everything else.
"""

from collections import defaultdict
from typing import NamedTuple, TypedDict

import numpy as np

from unbuild.model.errors import amount
from unbuild.model.evaluator import Ledger
from unbuild.model.operations import BUILD, SUBSTITUTION, TEARDOWN

MOST_PRODUCTS = 40
"""This many products get a chart."""

MOST_NAMED = (1, 12, 8, 4, 0)
"""By level of the bill, the most items that get a node to themselves. The last level takes all deeper items too."""

LEAST_NAMED_SHARE = 0.015
"""An item with no more than this share of the product's width is too narrow for a node to itself."""

LEAST_BAND_SHARE = 1e-3
"""A band with no more than this share of the widest band's width is not drawn."""

NO_WIDTH = 1e-9
"""A width up to this is only the noise of floating-point sums."""

END_LEVEL = 99
"""The level of the nodes in which all flows end. It sorts after the others, and `views.js` knows them by it."""


class Node(NamedTuple):
    """One item, a group of small subassemblies, or an end."""

    level: int
    label: str


ENDS = (
    Node(END_LEVEL, "Demand"),
    Node(END_LEVEL, "Left in stock"),
    Node(END_LEVEL, "Scrap"),
    Node(END_LEVEL, "Built in or standing in"),
)


class ChartNode(TypedDict):
    """A node as the script draws it. Its `note` appears when the pointer rests on it."""

    label: str
    level: int
    note: str


class ChartLink(NamedTuple):
    """A band between two nodes, which go by their positions."""

    source: int
    target: int
    width: float


class FlowChart(TypedDict):
    """The chart of the product at position `item`."""

    item: int
    nodes: list[ChartNode]
    links: list[ChartLink]


class _Fates(NamedTuple):
    """What becomes of each item's units over the whole plan, whichever product they came from."""

    opened: np.ndarray
    """The units that are taken apart, by item."""
    ended: np.ndarray
    """The units that are not taken apart, by item and by each of `ENDS`."""
    total: np.ndarray
    """All the units, opened or ended, by item. It is kept above zero, so that it can be divided by."""


class _ProductFlow(NamedTuple):
    """The part of the plan's flow that comes from one product."""

    units: np.ndarray
    """The units that come from the product, by item."""
    item_width: np.ndarray
    """The width that reaches each item."""
    output_width: np.ndarray
    """The width of the band from parent to child, for each output of an operation."""


def flow_charts(ledger: Ledger) -> list[FlowChart]:
    """Make a chart for each of the products that are taken apart most."""
    fates = _fates(ledger)
    is_product = ledger.data.depth == 0
    n_opened = np.count_nonzero(fates.opened[is_product])
    most_opened_first = np.argsort(-fates.opened * is_product, kind="stable")
    products = most_opened_first[: min(n_opened, MOST_PRODUCTS)]
    return [_chart(ledger, fates, product) for product in products.tolist()]


def _fates(ledger: Ledger) -> _Fates:
    grids_by_end = (
        ledger.served,
        ledger.stock[:, -1:],
        ledger.plan.disposals,
        ledger.taken_by(BUILD, SUBSTITUTION),
    )
    ended = np.column_stack([grid.sum(axis=1) for grid in grids_by_end]).clip(0)
    opened = ledger.taken_by(TEARDOWN).sum(axis=1)
    total = np.maximum(ended.sum(axis=1) + opened, 1e-12)
    return _Fates(opened, ended, total)


def _chart(ledger: Ledger, fates: _Fates, product: int) -> FlowChart:
    flow = _follow_product(ledger, fates, product)
    node_of = _assign_nodes(ledger, fates, flow.item_width)
    bands = _bands(ledger, fates, flow, node_of)
    notes = _notes(fates, flow, node_of)

    linked: set[Node] = set()
    for source_and_target in bands:
        linked.update(source_and_target)
    nodes = sorted(linked, key=lambda node: node.level)

    links = []
    for (source, target), width in bands.items():
        links.append(ChartLink(nodes.index(source), nodes.index(target), round(width, 3)))
    return FlowChart(
        item=product,
        nodes=[ChartNode(label=node.label, level=node.level, note=notes[node]) for node in nodes],
        links=links,
    )


def _follow_product(ledger: Ledger, fates: _Fates, product: int) -> _ProductFlow:
    """Pass a product's units and width down its bill, level by level.

    Where several products give the same subassembly, each has a part in its teardowns in proportion to what it gave.
    """
    data = ledger.data
    teardowns = ledger.plan.orders.sum(axis=1) * (data.op_kind == TEARDOWN)
    n_outputs = np.bincount(data.output_op, minlength=data.n_ops)
    teardowns_per_output = teardowns / np.maximum(n_outputs, 1)
    output_parent = data.op_item[data.output_op]

    units = np.zeros(data.n_items)
    units[product] = fates.total[product]
    item_width = units.copy()
    output_width = np.zeros(len(output_parent))
    # All parents of an item lie above it, so its units and width are complete when its own level is reached.
    for level in range(data.depth.max()):
        outputs = data.depth[output_parent] == level
        parents = output_parent[outputs]
        ops = data.output_op[outputs]
        children = data.output_item[outputs]

        width_per_unit = item_width[parents] / fates.total[parents]
        output_width[outputs] = width_per_unit * teardowns_per_output[ops]
        np.add.at(item_width, children, output_width[outputs])

        share_of_parent = units[parents] / fates.total[parents]
        np.add.at(units, children, share_of_parent * teardowns[ops] * data.output_gain[outputs])
    return _ProductFlow(units, item_width, output_width)


def _assign_nodes(ledger: Ledger, fates: _Fates, width: np.ndarray) -> dict[int, Node]:
    """Give the items their nodes. The small ones of a level that are opened share a node, and small parts have none."""
    codes = ledger.problem.items
    item_level = np.minimum(ledger.data.depth, len(MOST_NAMED) - 1)
    least_width = LEAST_NAMED_SHARE * width[item_level == 0].sum()

    node_of = {}
    for level, most_named in enumerate(MOST_NAMED):
        items = np.flatnonzero((width > NO_WIDTH) & (item_level == level))
        widest_first = items[np.argsort(-width[items], kind="stable")].tolist()
        named = [item for item in widest_first[:most_named] if width[item] > least_width]
        small = widest_first[len(named) :]
        grouped = [item for item in small if level == 0 or fates.opened[item] > 0]

        group_label = _group_label(level, len(grouped), has_named=bool(named))
        if len(grouped) == 1:
            group_label = codes[grouped[0]]
        for item in grouped:
            node_of[item] = Node(level, group_label)
        for item in named:
            node_of[item] = Node(level, codes[item])
    return node_of


def _group_label(level: int, size: int, has_named: bool) -> str:
    """Label the node that small items share, as in "7 other subassemblies, level 2"."""
    noun = "products"
    if level > 0:
        noun = f"subassemblies, level {level}"
    if has_named:
        return f"{size:,} other {noun}"
    return f"{size:,} {noun}"


def _bands(
    ledger: Ledger, fates: _Fates, flow: _ProductFlow, node_of: dict[int, Node]
) -> dict[tuple[Node, Node], float]:
    """Return the width of each band that is wide enough to draw, by its source and target."""
    bands: dict[tuple[Node, Node], float] = defaultdict(float)

    def lead_to_ends(source: Node, item: int, width: float) -> None:
        shares = fates.ended[item] / fates.total[item]
        for end, share in zip(ENDS, shares.tolist(), strict=True):
            bands[source, end] += width * share

    parents = ledger.data.op_item[ledger.data.output_op].tolist()
    children = ledger.data.output_item.tolist()
    for parent, child, width in zip(parents, children, flow.output_width.tolist(), strict=True):
        if width <= NO_WIDTH:
            continue
        if child not in node_of:
            lead_to_ends(node_of[parent], child, width)
        elif node_of[parent] != node_of[child]:
            bands[node_of[parent], node_of[child]] += width
    for item, node in node_of.items():
        lead_to_ends(node, item, flow.item_width[item])

    least_width = LEAST_BAND_SHARE * max(bands.values(), default=0)
    return {nodes: width for nodes, width in bands.items() if width > least_width}


def _notes(fates: _Fates, flow: _ProductFlow, node_of: dict[int, Node]) -> dict[Node, str]:
    """Say for each node how many of its units come from the product."""
    units_by_node: dict[Node, float] = defaultdict(float)
    for item, node in node_of.items():
        units_by_node[node] += flow.units[item]
    notes = {node: f"{amount(round(units))} units" for node, units in units_by_node.items()}

    units_by_end = (flow.units / fates.total) @ fates.ended
    for end, units in zip(ENDS, units_by_end, strict=True):
        notes[end] = f"{amount(round(units))} units of all kinds"
    return notes
