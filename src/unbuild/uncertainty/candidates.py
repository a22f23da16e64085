"""The plans that compete to be the hedged plan: orders with a safety margin, and plans that keep surplus in reserve."""

from dataclasses import dataclass

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.network.grids import increments, least_to_come, remaining, remove_noise
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.plans.rounding import round_and_trim

LEAST_DEMAND = 1e-9
"""Keeps a problem without demand from dividing by zero."""


@dataclass(frozen=True)
class CandidateParams:
    """How much caution the candidates have. Simulation then tells which amount suits the problem."""

    margins: tuple[float, ...] = (0.4, 0.8, 1.4)
    """The safety margins on the lots, in standard deviations."""
    least_cv: float = 0.1
    """The variation that the margins assume at least, since supply may vary where demand does not."""
    reserves: tuple[float, ...] = (0, 0.5, 1.5)
    """The surplus that is kept back from disposal, in standard deviations of the demand still to come."""


def enlarge_lots(
    net: Network,
    orders: np.ndarray,
    demand_deviation: np.ndarray,
    params: CandidateParams = CandidateParams(),
) -> list[np.ndarray]:
    """Return the same setups with larger lots, once for each margin.

    Such orders help where the two-stage programme is too large to solve, or its sample of futures misleads.
    Independent errors partly cancel, so the margin on all lots so far grows with the root of the sum of their squares.
    """
    cv = demand_deviation.sum() / max(net.demand.sum(), LEAST_DEMAND)
    cv = max(cv, params.least_cv)
    # This runs by operation and period. It rises only in a period that has a lot, so no setup is added.
    size_so_far = np.sqrt(np.cumsum(orders**2, axis=1) / 2)
    return [orders + increments(margin * cv * size_so_far) for margin in params.margins]


def plans_for_orders(
    net: Network,
    orders: np.ndarray,
    demand_deviation: np.ndarray,
    params: CandidateParams = CandidateParams(),
) -> list[Quantities]:
    """Make orders into plans that are feasible for the forecast.

    One plan disposes of surplus at once, and the others keep some of it in reserve for demand above the forecast.
    """
    # The firm lots are taken out, and count as given supply and load in `folded`. They are put back at the end.
    firm = np.nan_to_num(net.firm)
    free_orders = np.where(np.isnan(net.firm), orders, 0)
    folded = net.fold_firm_lots()
    plan = _complete_in_whole_lots(folded, free_orders)

    variance = demand_deviation**2
    # By item and period, this is the variance of all demand after that period.
    later_variance = np.maximum(remaining(variance) - variance, 0)
    later_deviation = np.sqrt(later_variance)
    reserves = params.reserves
    if not plan.disposals.any():
        reserves = (0,)

    plans = []
    for reserve in reserves:
        variant = _delay_disposals(folded, plan, reserve * later_deviation)
        if plan_cost(folded, variant) < np.inf:
            plans.append(variant._replace(orders=variant.orders + firm))
    return plans


def _complete_in_whole_lots(net: Network, orders: np.ndarray) -> Quantities:
    """Add purchases, disposals and shortages to orders, which are rounded first if they cannot run as they are."""
    plan = complete_plan(net, orders)
    has_fractions = (orders % 1).any()
    if has_fractions or plan_cost(net, plan) == np.inf:
        setups = (orders > 0).astype(float)
        plan = complete_plan(net, round_and_trim(net, orders, setups))
    return plan


def _delay_disposals(net: Network, plan: Quantities, reserve: np.ndarray) -> Quantities:
    """Put off disposals, so that the stock of each item and period has up to `reserve` more units, if there is room."""
    room = net.max_stock[:, None] - net.closing_stock(plan)
    kept = np.floor(np.minimum(reserve, room).clip(0))
    # Stock is higher by `kept` where the disposals up to that period are lower by `kept`.
    disposed_so_far = (np.cumsum(plan.disposals, axis=1) - kept).clip(0)
    # A disposal cannot be undone, so a unit that a later period keeps must be kept until then.
    disposed_so_far = least_to_come(disposed_so_far)
    return plan._replace(disposals=remove_noise(increments(disposed_so_far)))
