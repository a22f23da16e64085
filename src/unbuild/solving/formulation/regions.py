"""Solving a part of a plan again, with the rest held.

A *region* is a run of periods, and some lots in them that may change. The items that those lots give or take may be
bought, scrapped, stored and served differently within the run. They must end it with the stock and the backlog that
they have now. So whatever solves the region fits the rest of the plan, and its LP has only the region's rows.
"""

from typing import NamedTuple

import numpy as np

from .linear import Model
from .stock_balance import StockBalance

_CARRIED_ON = ("stock", "backlog", "below_safety", "above_limit")
"""These kinds of column say how a period ends, and so tie it to the next."""


class Region(NamedTuple):
    """A part of a plan that may change."""

    periods: slice
    lots: np.ndarray
    """A mask, by operation and period, of the lots that may change. Any outside the `periods` are held all the same."""


def hold_the_rest(formulation: StockBalance, model: Model, x: np.ndarray, region: Region) -> Model:
    """Return the model with all columns outside the region fixed at their values in `x`."""
    is_free = _columns_in(formulation, region)
    return model._replace(lower=np.where(is_free, model.lower, x), upper=np.where(is_free, model.upper, x))


def with_setups(formulation: StockBalance, model: Model, setups: np.ndarray, where: np.ndarray) -> Model:
    """Return the model with the setups in a mask fixed as given, and no lot where that leaves no setup.

    Both `setups` and `where` go by operation and period.
    """
    where = where & (formulation.setups >= 0)
    lower = model.lower.copy()
    upper = model.upper.copy()
    lower[formulation.setups[where]] = setups[where]
    upper[formulation.setups[where]] = setups[where]
    upper[formulation.grids["order"][where & (setups == 0)]] = 0
    return model._replace(lower=lower, upper=upper)


def _columns_in(formulation: StockBalance, region: Region) -> np.ndarray:
    """Return a mask of the columns that may change."""
    net = formulation.net
    is_inside = np.zeros(net.n_periods, bool)
    is_inside[region.periods] = True
    next_is_inside = np.append(is_inside[1:], True)  # nothing follows the last period, so it may end in any way

    lots = region.lots & is_inside
    may_change = lots.any(axis=1)
    is_touched = np.zeros((net.n_items, 1), bool)
    is_touched[net.input_item[may_change[net.input_op]]] = True
    is_touched[net.output_item[may_change[net.output_op]]] = True

    is_free = np.zeros(len(formulation.model.cost) + 1, bool)  # The last place takes what is written for NONE.
    for kind, columns in formulation.grids.items():
        if kind in ("order", "setup"):
            is_free[columns] = lots
        elif kind == "overtime":
            is_free[columns] = is_inside
        elif kind in _CARRIED_ON:
            is_free[columns] = is_touched & is_inside & next_is_inside
        else:
            is_free[columns] = is_touched & is_inside
    return is_free[:-1]
