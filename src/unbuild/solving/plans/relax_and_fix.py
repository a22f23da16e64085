"""Relax-and-fix: the setups are made whole one period after another, and are then kept.

Each period's setups are chosen by the simplex method, in a *window* that looks a few periods ahead. So the period's
capacity is kept exactly, which a dive cannot do where it is tight. The rows after the window are left out, and their
multipliers put a price on what the window leaves for later. Between the periods, the first-order method brings those
multipliers and the cuts up to date.
"""

import copy
from dataclasses import dataclass

import numpy as np

from unbuild.solving.formulation.depth_first import first_solution
from unbuild.solving.formulation.first_order.rounds import Rounds
from unbuild.solving.formulation.linear import Model, reduced_costs, values_at
from unbuild.solving.formulation.regions import with_setups


@dataclass(frozen=True)
class RelaxAndFixParams:
    """How far a window reaches, and how much work its prices get."""

    periods_ahead: int = 3
    """A window reaches this far past the period that is being settled. Further costs time, and gains little."""
    periods_back: int = 2
    """The lots of so many earlier periods may still change. So may their setups, if the window has no solution."""
    iterations: int = 300
    """The first-order method gets this many iterations before a period's new cuts, and as many after them."""


DEFAULT_PARAMS = RelaxAndFixParams()


def relax_and_fix(relaxation: Rounds, params: RelaxAndFixParams = DEFAULT_PARAMS) -> np.ndarray | None:
    """Return a mask of setups by operation and period, or None if the earlier setups leave some period no solution."""
    lp = copy.copy(relaxation)  # `Rounds` never writes into its arrays, so the relaxation stays as it is
    x = lp.x
    for period in range(lp.formulation.net.n_periods):
        lp.converge(params.iterations)
        lp.cut()
        lp.converge(params.iterations)

        window = _window(lp, x, period, first_open=period, params=params)
        found = first_solution(window, lp.task)
        if found is None:
            window = _window(lp, x, period, first_open=period - params.periods_back, params=params)
            found = first_solution(window, lp.task)
        if found is None:
            return None

        x = found
        lp.model = _with_setups_before(period + 1, lp, x)
        lp.x = x
    return _setups_of(lp, x)


def _window(lp: Rounds, x: np.ndarray, period: int, first_open: int, params: RelaxAndFixParams) -> Model:
    """Return the model that chooses the setups from `first_open` to `period`. The earlier ones are those of `x`.

    Before the window all columns are fixed as in `x`, and after it as in the LP.
    """
    period_of = lp.formulation.column_periods
    is_earlier = period_of < period - params.periods_back
    is_later = period_of > period + params.periods_ahead
    is_outside = is_earlier | is_later
    held = np.where(is_earlier, x, lp.x)

    model = _with_setups_before(first_open, lp, x)
    rows = model.rows
    is_later_row = np.bincount(rows.row, weights=is_later[rows.column], minlength=rows.size) > 0
    return model._replace(
        cost=reduced_costs(model, lp.y * is_later_row),
        lower=np.where(is_outside, held, model.lower),
        upper=np.where(is_outside, held, model.upper),
        integer=lp.formulation.is_setup & (period_of <= period),
        rows=rows.select(~is_later_row),
    )


def _with_setups_before(period: int, lp: Rounds, x: np.ndarray) -> Model:
    """Return the LP's model with the setups before a period fixed as in `x`, and all the others free."""
    all_free = lp.model._replace(lower=lp.base.lower, upper=lp.base.upper)
    is_before = np.arange(lp.formulation.net.n_periods) < period
    return with_setups(lp.formulation, all_free, _setups_of(lp, x), where=is_before)


def _setups_of(lp: Rounds, x: np.ndarray) -> np.ndarray:
    return values_at(x, lp.formulation.setups, absent=1.0) > 0.5
