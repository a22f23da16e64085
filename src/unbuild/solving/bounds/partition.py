"""Shares out a relaxation's rows among blocks. A block is a family of operations and items, over a window of periods.

How the rows are shared out decides how much branching in the blocks gains, but never whether the bound holds.

A block's size is measured by its *fractionality*: a setup counts 1 if the relaxation has it at a half, and 0 if it is
whole. That is a fair measure of how large a tree the block will need.
"""

from dataclasses import dataclass

import numpy as np

from unbuild.solving.formulation.linear import NONE, Model, values_at
from unbuild.solving.formulation.stock_balance import StockBalance

from .subproblem import Relaxation


@dataclass(frozen=True)
class PartitionParams:
    """The shape of the blocks."""

    window_periods: float = 3.5
    """A window is so many periods times the root of a block's fractionality, so its length and breadth grow alike."""
    idle_weight: float = 0.03
    """A column or link that the relaxation does not use counts with this share of its usual size."""
    idle_share: float = 0.3
    """This share of the parts that have cuts is left out of the blocks, which makes those a third quicker."""


def fractionality_of(formulation: StockBalance, x: np.ndarray) -> np.ndarray:
    """Return each setup's fractionality in a solution, by operation and period."""
    setups = values_at(x, formulation.setups)
    return 2 * np.minimum(setups, 1 - setups).clip(0)


def blocks_of_rows(
    formulation: StockBalance,
    model: Model,
    relaxation: Relaxation,
    fractionality: float,
    params: PartitionParams = PartitionParams(),
) -> np.ndarray:
    """Return each row's block, or NONE for a row that is in none. Each block holds about so much fractionality."""
    net = formulation.net
    x = relaxation.x
    n_windows = max(1, round(net.n_periods / (params.window_periods * np.sqrt(fractionality))))
    window_of_period = np.arange(net.n_periods) * n_windows // net.n_periods
    family = _families(formulation, relaxation, fractionality * n_windows, params)
    block_by_period = family[:, None] * n_windows + window_of_period
    item_blocks, op_blocks = np.split(block_by_period, [net.n_items])

    column_blocks = _blocks_of_columns(formulation, len(x), item_blocks, op_blocks)
    usual_sizes = formulation.sizes(x)
    row_blocks = _blocks_by_majority(model, column_blocks, np.abs(x) + params.idle_weight * usual_sizes)
    row_blocks[formulation.balance] = item_blocks

    idle_parts = _idle_parts(formulation, model, relaxation, usual_sizes, params)
    row_blocks[_rows_with(model, formulation.grids["stock"][idle_parts])] = NONE
    return row_blocks


def _families(
    formulation: StockBalance, relaxation: Relaxation, most_fractionality: float, params: PartitionParams
) -> np.ndarray:
    """Return a family's number for each item, and then for each operation.

    Each starts as a family of its own. Families are then joined along the links between items and operations, the
    weightiest link first, unless that would give a family too much fractionality.
    """
    net = formulation.net
    items = np.r_[net.input_item, net.output_item]
    operations = net.n_items + np.r_[net.input_op, net.output_op]
    weightiest_first = np.argsort(-_link_weights(formulation, relaxation, params), kind="stable")

    fractionality = [0.0] * net.n_items + fractionality_of(formulation, relaxation.x).sum(axis=1).tolist()
    leader = list(range(len(fractionality)))

    def family_of(member: int) -> int:
        while leader[member] != member:
            leader[member] = leader[leader[member]]
            member = leader[member]
        return member

    for item, op in zip(items[weightiest_first].tolist(), operations[weightiest_first].tolist(), strict=True):
        one = family_of(item)
        other = family_of(op)
        together = fractionality[one] + fractionality[other]
        adds_nothing = fractionality[one] == 0 or fractionality[other] == 0
        if one != other and (together <= most_fractionality or adds_nothing):
            leader[one] = other
            fractionality[other] = together

    leaders = [family_of(member) for member in range(len(leader))]
    _, numbers = np.unique(leaders, return_inverse=True)
    return numbers


def _link_weights(formulation: StockBalance, relaxation: Relaxation, params: PartitionParams) -> np.ndarray:
    """Weigh each input and then each output by the value that flows through it without paying for a full setup."""
    net = formulation.net
    x = relaxation.x
    item_value = np.abs(relaxation.multipliers[formulation.balance]).mean(axis=1) + 2 * np.abs(net.holding_cost[:, 0])
    unpaid_share = 1 + params.idle_weight - values_at(x, formulation.setups, 1.0)
    unpaid_lots = (formulation.orders(x) * unpaid_share).sum(axis=1)

    of_inputs = net.input_quantity * unpaid_lots[net.input_op] * item_value[net.input_item]
    of_inputs[net.opens[net.input_op]] = np.inf  # An item always goes with what opens it.
    of_outputs = net.output_gain * unpaid_lots[net.output_op] * item_value[net.output_item]
    return np.r_[of_inputs, of_outputs]


def _blocks_of_columns(
    formulation: StockBalance, n_columns: int, item_blocks: np.ndarray, op_blocks: np.ndarray
) -> np.ndarray:
    """Give each column the block of its item or operation in its period. Overtime has none."""
    blocks = np.full(n_columns + 1, NONE)  # The last place takes what is written for the column NONE.
    for name, columns in formulation.grids.items():
        if name in ("order", "setup"):
            blocks[columns] = op_blocks
        elif name != "overtime":
            blocks[columns] = item_blocks
    return blocks[:-1]


def _blocks_by_majority(model: Model, column_blocks: np.ndarray, column_sizes: np.ndarray) -> np.ndarray:
    """Give each row to the block that has over half of its weight. A row that ties many, as capacity does, has none."""
    rows = model.rows
    row_of_entry = rows.row
    weights = np.abs(rows.value) * column_sizes[rows.column]
    row_weights = np.bincount(row_of_entry, weights, rows.size)

    # Each pair of a row and a block is coded as one number. Blocks are counted from 1 here, so that NONE is 0.
    n_blocks = column_blocks.max() + 2
    codes = row_of_entry * n_blocks + column_blocks[rows.column] + 1
    pairs, pair_of_entry = np.unique(codes, return_inverse=True)
    row_of_pair, block_of_pair = np.divmod(pairs, n_blocks)
    has_majority = np.bincount(pair_of_entry, weights) > row_weights[row_of_pair] / 2

    blocks = np.full(rows.size, NONE)
    blocks[row_of_pair[has_majority]] = block_of_pair[has_majority] - 1
    return blocks


def _idle_parts(
    formulation: StockBalance, model: Model, relaxation: Relaxation, column_sizes: np.ndarray, params: PartitionParams
) -> np.ndarray:
    """Return a mask of the parts whose cuts matter least.

    Such parts are nearly always in surplus, so a price stands in well for their rows.
    """
    rows = model.rows
    is_cut = np.arange(rows.size) >= formulation.model.rows.size
    cut_multipliers = relaxation.multipliers * is_cut
    price_from_cuts = np.bincount(rows.column, np.abs(cut_multipliers[rows.row] * rows.value), len(column_sizes))
    item_weights = values_at(price_from_cuts * column_sizes, formulation.grids["stock"]).sum(axis=1)
    if not item_weights.any():
        return np.zeros(len(item_weights), bool)
    threshold = np.quantile(item_weights[item_weights > 0], params.idle_share)
    return (item_weights <= threshold) & ~formulation.net.is_input


def _rows_with(model: Model, columns: np.ndarray) -> np.ndarray:
    """Return a mask of the rows that have an entry in any of these columns."""
    is_chosen = np.zeros(len(model.cost) + 1, bool)  # The last place takes what is written for the column NONE.
    is_chosen[columns] = True
    rows = model.rows
    return np.bincount(rows.row, is_chosen[rows.column], rows.size) > 0
