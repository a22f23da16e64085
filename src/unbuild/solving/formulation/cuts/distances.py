"""A model as equations in *distances*: of each column from its nearer bound, and of each row from its nearer side.

Distances are never negative, which is what rounding needs. A lot that is near M x Z is measured from there, and that
brings its setup into the rows of the lot.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.formulation.linear import Model, RowBuilder, Rows, substituted


class LinkedLots(NamedTuple):
    """The columns and the row of each X <= M Z that holds, with X's upper bound for M."""

    lots: np.ndarray
    setups: np.ndarray
    rows: np.ndarray


class Distances:
    """Those of the columns come first. Near ties are drawn. Setups count as whole, and so do small quantities."""

    def __init__(self, model: Model, x: np.ndarray, linked: LinkedLots, rng: "np.random.Generator") -> None:
        lots, setups, width = linked.lots, linked.setups, len(x)
        from_upper = model.upper - x < x - model.lower
        from_upper[setups], from_upper[lots] = x[setups] > rng.choice(tuning.SETUP_FROM_ONE), False
        room = model.upper[lots] * x[setups] - x[lots] + rng.choice([-1, 1], len(lots)) * tuning.AT_A_BOUND
        is_linked = room < x[lots] * rng.choice(tuning.LOT_FROM_SETUP)
        lots, setups, most = lots[is_linked], setups[is_linked], model.upper[lots[is_linked]]
        sign, origin = np.where(from_upper, -1.0, 1.0), np.where(from_upper, model.upper, model.lower)
        sign[lots] = -1
        rows, row_sign, self.has_slack = _nearly_tight(model.rows, x, linked.rows)
        slacks = width + np.arange(rows.size)

        builder = RowBuilder()
        builder.rows(np.ones(width + rows.size, bool), np.r_[-sign * origin, -row_sign * rows.lower])
        builder.put(np.arange(width), np.arange(width), sign)
        builder.put(lots, setups, most)
        builder.put(slacks[rows.row], rows.column, row_sign[rows.row] * rows.value)
        self.in_columns = builder.build()  # each distance, with its constant as `lower`
        self.value = np.maximum(self.in_columns.activity(x) + self.in_columns.lower, 0)

        origin[lots] = most * origin[setups]
        builder = RowBuilder()
        builder.rows(np.ones(width, bool), origin)
        builder.put(np.arange(width), np.arange(width), sign)
        builder.put(lots, setups, most * sign[setups])
        self.equations = _with_slacks(substituted(rows, builder.build()), slacks, -row_sign)

        self.is_whole = np.zeros(len(self.value), bool)
        self.is_whole[:width] = model.integer & (origin % 1 == 0) & (self.value[:width] < rng.choice(tuning.SMALL_LOTS))
        self.is_whole[linked.setups], self.is_whole[lots] = True, False
        self.is_fractional = self.is_whole & (np.abs(self.value - np.rint(self.value)) > tuning.AT_A_BOUND)


def _nearly_tight(rows: Rows, x: np.ndarray, left_out: np.ndarray) -> tuple[Rows, np.ndarray, np.ndarray]:
    """With their nearer side for both. Also the sign of each one's slack, 0 if it has none, and whether x uses it."""
    activity, size = rows.activity(x), np.bincount(rows.row, np.abs(rows.value * x[rows.column]), rows.size)
    sign = np.where(activity - rows.lower <= rows.upper - activity, 1.0, -1.0)
    side = np.where(sign > 0, rows.lower, rows.upper)
    sign[rows.lower == rows.upper] = 0
    slack = np.where(sign == 0, 0, sign * (activity - side))
    keep = (slack <= tuning.AT_A_BOUND + tuning.NEARLY_TIGHT * size) & (np.diff(rows.start) > 0)
    keep[left_out] = False
    return rows._replace(lower=side, upper=side).select(keep), sign[keep], slack[keep] > tuning.AT_A_BOUND


def _with_slacks(rows: Rows, slacks: np.ndarray, factors: np.ndarray) -> Rows:
    builder = RowBuilder()
    numbers = builder.rows(np.ones(rows.size, bool), rows.lower, rows.upper)
    builder.put(rows.row, rows.column, rows.value)
    builder.put(numbers, slacks, factors)
    return builder.build()
