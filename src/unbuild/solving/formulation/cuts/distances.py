"""A model as equations in *distances*: of each column from its nearer bound, and of each row from its nearer side.

Distances are never negative, which is what rounding needs. A lot that is near M x Z is measured from there, and that
brings its setup into the rows of the lot.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import Model, RowBuilder, Rows, substitute_columns

AT_A_BOUND = 1e-4
"""A distance below this is a solver's noise."""


@dataclass(frozen=True)
class DistanceParams:
    """The figures that say where distances are measured from. Of each tuple, one is drawn anew in each round."""

    setup_from_one: tuple[float, ...] = (0.2, 0.5, 0.5, 0.99, 2)
    """A Z above this is measured from 1, and any other from 0."""
    lot_from_setup: tuple[int, ...] = (1, 3, 10)
    """A lot is measured from M x Z if its distance from there is less than this factor times the lot."""
    small_lots: tuple[int, ...] = (3, 10)
    """A distance of fewer units than this counts as whole. Rounding gains little on more."""
    nearly_tight: float = 0.02
    """A row is used only if its slack is at most this share of the size of its terms."""


DEFAULT_PARAMS = DistanceParams()


class LinkedLots(NamedTuple):
    """The two columns and the row of each X <= M Z that holds. The upper bound of X is its M."""

    lots: np.ndarray
    setups: np.ndarray
    rows: np.ndarray


class _Origins(NamedTuple):
    """Where each column is measured from. Its distance is sign x (value - bound), or M x Z - X for some lots."""

    sign: np.ndarray
    """By column: 1 if it is measured upwards, and -1 if downwards."""
    bound: np.ndarray
    """By column: the bound that it is measured from. That is 0 for a lot that is measured from M x Z."""
    lots: np.ndarray
    """The columns of the lots that are measured from M x Z."""
    setups: np.ndarray
    """The columns of their Z."""
    big_m: np.ndarray
    """Their M."""


class _TightRows(NamedTuple):
    """The rows that a solution meets or nearly meets."""

    rows: Rows
    """The rows, with the nearer side as both `lower` and `upper`."""
    sign: np.ndarray
    """By row: 1 if that is the lower side, -1 if it is the upper side, and 0 for an equation."""
    has_slack: np.ndarray
    """By row: whether the solution is away from that side."""


class Distances:
    """A model and a solution in distances: first one for each column, and then one for each nearly tight row.

    Near ties between two origins are settled by drawing. Setups count as whole, and so do small quantities.

    Attributes
    ----------
    in_columns
        A row for each distance, which gives it in the model's columns, with its constant as `lower`.
    value
        By distance: its value in the solution.
    equations
        The nearly tight rows, as equations in distances.
    has_slack
        By equation: whether the solution is away from the row's side.
    is_whole, is_fractional
        By distance: whether it is to be rounded as a whole number, and whether it also is a fraction in the solution.
    """

    def __init__(
        self,
        model: Model,
        x: np.ndarray,
        linked: LinkedLots,
        rng: "np.random.Generator",
        params: DistanceParams = DEFAULT_PARAMS,
    ) -> None:
        n_columns = len(x)
        origins = _choose_origins(model, x, linked, rng, params)
        tight = _find_tight_rows(model.rows, x, linked.rows, params)
        self.has_slack = tight.has_slack

        self.in_columns = _distances_in_columns(origins, tight)
        self.value = np.maximum(self.in_columns.activity(x) + self.in_columns.lower, 0)

        columns = _columns_in_distances(origins)
        self.equations = _add_slacks(substitute_columns(tight.rows, columns), tight.sign, first_slack=n_columns)

        has_whole_origin = columns.lower % 1 == 0
        is_small = self.value[:n_columns] < rng.choice(params.small_lots)
        self.is_whole = np.zeros(len(self.value), bool)
        self.is_whole[:n_columns] = model.integer & has_whole_origin & is_small
        self.is_whole[linked.setups] = True
        self.is_whole[origins.lots] = False  # their distance is M x Z - X, and not the lot itself
        self.is_fractional = self.is_whole & (np.abs(self.value - np.rint(self.value)) > AT_A_BOUND)


def _choose_origins(
    model: Model, x: np.ndarray, linked: LinkedLots, rng: "np.random.Generator", params: DistanceParams
) -> _Origins:
    """Choose where to measure each column from: mostly its nearer bound, but by drawing for setups and their lots."""
    from_upper = model.upper - x < x - model.lower
    from_upper[linked.setups] = x[linked.setups] > rng.choice(params.setup_from_one)
    from_upper[linked.lots] = False

    big_m = model.upper[linked.lots]
    lot_sizes = x[linked.lots]
    tie_breaker = rng.choice([-1, 1], len(linked.lots)) * AT_A_BOUND
    room = big_m * x[linked.setups] - lot_sizes + tie_breaker
    from_setup = room < lot_sizes * rng.choice(params.lot_from_setup)

    sign = np.where(from_upper, -1.0, 1.0)
    sign[linked.lots[from_setup]] = -1
    return _Origins(
        sign=sign,
        bound=np.where(from_upper, model.upper, model.lower),
        lots=linked.lots[from_setup],
        setups=linked.setups[from_setup],
        big_m=big_m[from_setup],
    )


def _find_tight_rows(rows: Rows, x: np.ndarray, left_out: np.ndarray, params: DistanceParams) -> _TightRows:
    """Select the rows that `x` meets or nearly meets, except for empty ones and those whose numbers are `left_out`."""
    activity = rows.activity(x)
    sign = np.where(activity - rows.lower <= rows.upper - activity, 1.0, -1.0)
    nearer_side = np.where(sign > 0, rows.lower, rows.upper)
    sign[rows.lower == rows.upper] = 0
    slack = np.where(sign == 0, 0, sign * (activity - nearer_side))

    size_of_terms = np.bincount(rows.row, weights=np.abs(rows.value * x[rows.column]), minlength=rows.size)
    is_tight = slack <= AT_A_BOUND + params.nearly_tight * size_of_terms
    keep = is_tight & (rows.lengths > 0)
    keep[left_out] = False
    at_nearer_side = rows._replace(lower=nearer_side, upper=nearer_side)
    return _TightRows(at_nearer_side.select(keep), sign[keep], slack[keep] > AT_A_BOUND)


def _distances_in_columns(origins: _Origins, tight: _TightRows) -> Rows:
    """Define each distance in the model's columns, with its constant as `lower`."""
    rows = tight.rows
    columns = np.arange(len(origins.sign))
    builder = RowBuilder()

    builder.rows(np.ones(len(columns), bool), lower=-origins.sign * origins.bound)
    builder.put(columns, columns, origins.sign)
    builder.put(origins.lots, origins.setups, origins.big_m)

    slacks = builder.rows(np.ones(rows.size, bool), lower=-tight.sign * rows.lower)
    row_of_entry = rows.row
    builder.put(slacks[row_of_entry], rows.column, tight.sign[row_of_entry] * rows.value)
    return builder.build()


def _columns_in_distances(origins: _Origins) -> Rows:
    """Define each of the model's columns in distances, with its constant as `lower`."""
    constant = origins.bound.copy()
    constant[origins.lots] = origins.big_m * origins.bound[origins.setups]
    columns = np.arange(len(constant))
    builder = RowBuilder()
    builder.rows(np.ones(len(columns), bool), lower=constant)
    builder.put(columns, columns, origins.sign)
    builder.put(origins.lots, origins.setups, origins.big_m * origins.sign[origins.setups])
    return builder.build()


def _add_slacks(rows: Rows, sign: np.ndarray, first_slack: int) -> Rows:
    """Make each row an equation, by subtracting sign x its own distance. These distances start at `first_slack`."""
    builder = RowBuilder()
    numbers = builder.rows(np.ones(rows.size, bool), lower=rows.lower, upper=rows.upper)
    builder.put(rows.row, rows.column, rows.value)
    builder.put(numbers, first_slack + np.arange(rows.size), -sign)
    return builder.build()
