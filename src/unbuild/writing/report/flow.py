"""The flow from one product through subassemblies to demand, stock and scrap, as nodes and links."""

from collections import defaultdict
from typing import Any

import numpy as np

from unbuild.model.errors import amount
from unbuild.model.evaluator import Ledger
from unbuild.model.operations import BUILD, SUBSTITUTION, TEARDOWN

MOST_PRODUCTS = 40
NAMED = (1, 12, 8, 4)  # how many items of each level get a node of their own, if they are wide enough to see
VISIBLE = 0.015
ENDS = ("Demand", "Left in stock", "Scrap", "Built in or standing in")


def flows(ledger: Ledger) -> list[dict[str, Any]]:
    """One for each of the products that are taken apart most."""
    data = ledger.data
    fates = (ledger.served, ledger.stock[:, -1:], ledger.plan.disposals, ledger.taken_by(BUILD, SUBSTITUTION))
    ends = np.column_stack([grid.sum(axis=1) for grid in fates]).clip(0)
    opened = ledger.taken_by(TEARDOWN).sum(axis=1)
    products = np.argsort(-opened * (data.depth == 0), kind="stable")[
        : min(np.count_nonzero(opened[data.depth == 0]), MOST_PRODUCTS)
    ]
    return [{"item": product} | _flow(ledger, product, opened, ends) for product in products.tolist()]


def _flow(ledger: Ledger, product: int, opened: np.ndarray, ends: np.ndarray) -> dict[str, Any]:
    """Widths are in products: one that is opened shares its width evenly among the kinds of item that come out.

    Counting units instead would let a few kinds of small part drown everything else.
    """
    data = ledger.data
    lots, units = (
        ledger.plan.orders.sum(axis=1) * (data.op_kind == TEARDOWN),
        np.maximum(ends.sum(axis=1) + opened, 1e-12),
    )
    width = np.where(np.arange(data.n_items) == product, units, 0)
    own_units = width.copy()
    parents, children = data.op_item[data.output_op], np.bincount(data.output_op, minlength=data.n_ops)
    carried = np.zeros(len(parents))
    for level in range(data.depth.max()):
        own = data.depth[parents] == level
        carried[own] = (width / units)[parents[own]] * (lots / np.maximum(children, 1))[data.output_op[own]]
        np.add.at(width, data.output_item[own], carried[own])
        given = (own_units / units)[parents[own]] * lots[data.output_op[own]] * data.output_gain[own]
        np.add.at(own_units, data.output_item[own], given)
    node = _nodes(ledger, width, (opened > 0) | (data.depth == 0))
    links: dict[tuple[Any, Any], float] = defaultdict(float)

    def finish(source: Any, item: int, size: float) -> None:
        for end, share in zip(ENDS, (ends[item] / units[item]).tolist(), strict=True):
            links[source, (99, end)] += size * share

    for parent, child, size in zip(parents.tolist(), data.output_item.tolist(), carried.tolist(), strict=True):
        if size > 1e-9 and child in node:
            links[node[parent], node[child]] += size * (node[parent] != node[child])
        elif size > 1e-9:
            finish(node[parent], child, size)
    for item, own_node in node.items():
        finish(own_node, item, width[item])
    links = {pair: size for pair, size in links.items() if size > 1e-3 * max(links.values())}
    names = sorted({name for pair in links for name in pair}, key=lambda name: name[0])
    counts: dict[Any, float] = defaultdict(float)
    for item, own_node in node.items():
        counts[own_node] += own_units[item]
    notes = {name: f"{amount(round(count))} units" for name, count in counts.items()}
    totals = (own_units / units) @ ends
    notes |= {(99, end): f"{amount(round(total))} units of all kinds" for end, total in zip(ENDS, totals, strict=True)}
    return {
        "nodes": [{"label": name[1], "level": name[0], "note": notes[name]} for name in names],
        "links": [
            [names.index(source), names.index(target), round(size, 3)] for (source, target), size in links.items()
        ],
    }


def _nodes(ledger: Ledger, width: np.ndarray, opens: np.ndarray) -> dict[int, tuple[int, str]]:
    """The level and label of each item's node. Small items that are opened share one, and small parts have none."""
    node: dict[int, tuple[int, str]] = {}
    depth = np.minimum(ledger.data.depth, len(NAMED))
    for level in range(len(NAMED) + 1):
        items = np.flatnonzero((width > 1e-9) & (depth == level))
        items = items[np.argsort(-width[items], kind="stable")].tolist()
        named = [item for item in items[: (*NAMED, 0)[level]] if width[item] > VISIBLE * width[depth == 0].sum()]
        rest = [item for item in items[len(named) :] if opens[item]]
        label = f"{len(rest):,} {'other ' * bool(named)}{f'subassemblies, level {level}' if level else 'products'}"
        node |= {item: (level, label if len(rest) > 1 else ledger.problem.items[item]) for item in rest}
        node |= {item: (level, ledger.problem.items[item]) for item in named}
    return node
