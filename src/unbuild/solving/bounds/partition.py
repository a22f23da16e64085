"""Blocks of a relaxation's rows: a family of operations with their items, over a window of periods.

How the rows are shared out decides how much branching in the blocks gains, but never whether the bound holds.
"""

import numpy as np

from unbuild.solving.formulation.linear import NONE, Model, values_at
from unbuild.solving.formulation.stock_balance import StockBalance

from . import tuning


def doubt_of(formulation: StockBalance, x: np.ndarray) -> np.ndarray:
    """For each setup, from 0 if it is whole to 1 if it is a half."""
    setups = values_at(x, formulation.setups)
    return 2 * np.minimum(setups, 1 - setups).clip(0)


def blocks_of_rows(formulation: StockBalance, model: Model, x: np.ndarray, y: np.ndarray, doubt: float) -> np.ndarray:
    """Each row's block, or NONE. A block holds about so much `doubt`."""
    net, periods = formulation.net, formulation.net.n_periods
    windows = max(1, round(periods / (tuning.WINDOW_FOR_DOUBT * np.sqrt(doubt))))
    family = _families(formulation, x, y, doubt * windows)
    cells = family[:, None] * windows + np.arange(periods) * windows // periods
    of_items, of_ops = np.split(cells, [net.n_items])
    of_columns = np.full(len(x) + 1, NONE)
    for name, columns in formulation.grids.items():
        of_columns[columns] = of_ops if name in ("order", "setup") else NONE if name == "overtime" else of_items
    sizes = formulation.sizes(x)
    blocks = _by_majority(model, of_columns[:-1], np.abs(x) + tuning.IDLE_WEIGHT * sizes)
    blocks[formulation.balance] = of_items
    is_idle = np.zeros(len(x) + 1, bool)
    is_idle[formulation.grids["stock"][_idle_parts(formulation, model, y, sizes)]] = True
    blocks[np.bincount(model.rows.row, is_idle[model.rows.column], model.rows.size) > 0] = NONE
    return blocks


def _families(formulation: StockBalance, x: np.ndarray, y: np.ndarray, most_doubt: float) -> np.ndarray:
    """For the items and then the operations. They are joined along the links that carry the most value in doubt."""
    net, lots = formulation.net, formulation.orders(x)
    price = np.abs(y[formulation.balance]).mean(axis=1) + 2 * np.abs(net.holding_cost[:, 0])
    in_doubt = (lots * (1 + tuning.IDLE_WEIGHT - values_at(x, formulation.setups, 1.0))).sum(axis=1)
    items, ops = np.r_[net.input_item, net.output_item], np.r_[net.input_op, net.output_op]
    value = np.r_[net.input_quantity, net.output_gain] * in_doubt[ops] * price[items]
    value[: len(net.input_op)][net.opens[net.input_op]] = np.inf  # an item goes with what opens it
    doubt = [0.0] * net.n_items + doubt_of(formulation, x).sum(axis=1).tolist()
    leader = list(range(len(doubt)))

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    order = np.argsort(-value, kind="stable")
    for item, op in zip(items[order].tolist(), (net.n_items + ops[order]).tolist(), strict=True):
        one, other = find(item), find(op)
        if one != other and (doubt[one] + doubt[other] <= most_doubt or min(doubt[one], doubt[other]) == 0):
            leader[one], doubt[other] = other, doubt[one] + doubt[other]
    return np.unique([find(node) for node in range(len(leader))], return_inverse=True)[1]


def _by_majority(model: Model, of_columns: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A row goes to the block that has most of its weight. One that ties many, as capacity does, goes to none."""
    rows, row, count = model.rows, model.rows.row, of_columns.max() + 2
    weights = np.abs(rows.value) * sizes[rows.column]
    pairs, pair_of_entry = np.unique(row * count + of_columns[rows.column] + 1, return_inverse=True)
    own_row, block = np.divmod(pairs, count)
    has_most = np.bincount(pair_of_entry, weights) > np.bincount(row, weights, rows.size)[own_row] / 2
    blocks = np.full(rows.size, NONE)
    blocks[own_row[has_most]] = block[has_most] - 1
    return blocks


def _idle_parts(formulation: StockBalance, model: Model, y: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Those whose cuts matter least. They are nearly always in surplus, so a price stands in well for their rows."""
    rows, is_cut = model.rows, np.arange(model.rows.size) >= formulation.model.rows.size
    in_cuts = np.bincount(rows.column, np.abs((y * is_cut)[rows.row] * rows.value), len(sizes))
    weight = values_at(in_cuts * sizes, formulation.grids["stock"]).sum(axis=1)
    least = np.quantile(weight[weight > 0], tuning.IDLE_SHARE) if weight.any() else -1
    return (weight <= least) & ~formulation.net.is_input
