"""What is left of a model when many of its columns are fixed. The LP of that is several times quicker."""

from typing import NamedTuple

import numpy as np

from .linear import Model, Rows, starts_of


class FreePart(NamedTuple):
    """A model without its fixed columns."""

    model: Model
    is_free: np.ndarray
    """A mask of the original columns that are still in the model."""


def without_fixed(model: Model) -> FreePart:
    """Take the fixed columns out of a model.

    A row that is left with one column becomes bounds of that column. A row that is left with none is taken to hold.
    """
    is_free = model.lower < model.upper
    rows = _rows_in_free_columns(model, is_free)
    lengths = rows.lengths

    lower = model.lower[is_free]
    upper = model.upper[is_free]
    singletons = rows.select(lengths == 1)
    ends = [singletons.lower / singletons.value, singletons.upper / singletons.value]
    least, most = np.sort(ends, axis=0)  # a negative coefficient swaps the two
    np.maximum.at(lower, singletons.column, least)
    np.minimum.at(upper, singletons.column, most)

    fixed_cost = float(model.cost[~is_free] @ model.lower[~is_free])
    smaller = Model(
        cost=model.cost[is_free],
        lower=lower,
        upper=np.maximum(upper, lower),
        integer=model.integer[is_free],
        rows=rows.select(lengths > 1),
        offset=model.offset + fixed_cost,
    )
    return FreePart(smaller, is_free)


def _rows_in_free_columns(model: Model, is_free: np.ndarray) -> Rows:
    """Move the fixed columns to the sides of the rows, and number the free columns anew."""
    rows = model.rows
    constant = rows.activity(model.lower * ~is_free)
    stays = is_free[rows.column]  # by entry
    lengths = np.bincount(rows.row[stays], minlength=rows.size)
    new_number = np.cumsum(is_free) - 1  # by column
    return Rows(
        lower=rows.lower - constant,
        upper=rows.upper - constant,
        start=starts_of(lengths),
        column=new_number[rows.column[stays]],
        value=rows.value[stays],
    )
