"""Solving again at the start of a period, from the stock there is and the forecast for the rest of the horizon."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from unbuild.model.findings import Finding
from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import EPS
from unbuild.solving.network.network import Network
from unbuild.solving.optimise import optimise
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.run import Run

from .simulator import Intent, Simulator


@dataclass(frozen=True)
class ReplanningParams:
    """How each of the many solves of a simulation is run."""

    seconds: float = 0.5
    """The time limit. It is short, since there is a solve for each period of each future."""
    gap: float = 0.005
    """The gap at which a solve stops. Only a solve that ends before its time limit repeats exactly."""
    penalty_factor: float = 100
    """A rule that can no longer be kept is priced at this many times the largest cost, so that it is a last resort."""


def plan_again(
    simulator: Simulator,
    t: int,
    intent: Intent,
    seed: int,
    warnings: list[Finding],
    params: ReplanningParams,
) -> Intent:
    """Plan the periods from `t` on. `intent` is the plan so far, whose first column is period `t - 1`.

    The simulator holds one future, of which only the past is looked at. If no plan is found, the rest of the earlier
    intent stands. The solver's warnings are added to `warnings`.
    """
    net = _rest_of_horizon(simulator, t)
    earlier = intent.during(slice(1, None))
    # An intent's plan has the firm lots in it, and the solver's plans do not. `net.firm` is NaN where a lot is free.
    firm = np.nan_to_num(net.firm)

    # The limits are softened only if no plan is found that keeps them.
    for attempt in (net, _soften_limits(net, params.penalty_factor)):
        best = _starting_incumbent(attempt, earlier.plan, firm)
        run = Run(seconds=params.seconds, gap=params.gap, seed=seed, workers=1, warnings=warnings)
        plan = optimise(best, run).plan
        if plan is not None:
            # The plant does not mean to lose demand that has no shortage cost, even if the softened plan does. If
            # such demand then cannot be served, the simulator reports that as a shortfall without a price.
            may_be_lost = np.isfinite(net.shortage_cost)
            shortages = np.where(may_be_lost, plan.shortages, 0)
            plan = plan._replace(orders=plan.orders + firm, shortages=shortages)
            return Intent.of(attempt, plan)
    return earlier


def _rest_of_horizon(simulator: Simulator, t: int) -> Network:
    """Return the network from period `t` on, with the simulator's stock, its backlog and the output under way."""
    whole = simulator.net
    grids: dict[str, Any] = {}
    for field in fields(whole):
        values = getattr(whole, field.name)
        if np.ndim(values) == 2:  # Each array with two axes has a column for each period.
            grids[field.name] = values[:, t:]

    # The last axis of the simulator's arrays is the future, and there is only the one at position 0.
    grids["returns"] = grids["returns"] + simulator.arriving[:, t:, 0]
    grids["demand"] = grids["demand"].copy()
    grids["demand"][:, 0] += simulator.backlog[:, 0]
    return replace(whole, stock=simulator.stock[:, 0].copy(), **grids)


def _soften_limits(net: Network, penalty_factor: float) -> Network:
    """Let any demand be lost and any stock limit be broken, at a price above all others.

    What can no longer be met must not leave the plant without a plan.
    """
    # The name of each of the network's grids of prices ends in "_cost".
    names = [field.name for field in fields(net) if field.name.endswith("_cost")]
    prices = np.concatenate([getattr(net, name).ravel() for name in names])
    largest_price = np.abs(prices[np.isfinite(prices)]).max()
    penalty = penalty_factor * (1 + largest_price)
    return replace(net, shortage_cost=np.minimum(net.shortage_cost, penalty), limit_penalty=penalty)


def _starting_incumbent(net: Network, earlier: Quantities, firm: np.ndarray) -> Incumbent:
    """Offer two starts, both without the firm lots, and keep the better.

    One is the earlier plan as it is, if the stock still allows that. The other has its orders, with the purchases and
    losses worked out again.
    """
    best = Incumbent(net.fold_firm_lots())
    without_firm = earlier._replace(orders=earlier.orders - firm)
    if net.closing_stock(earlier).min() > -EPS:
        best.offer(without_firm)
    best.offer(complete_plan(best.net, without_firm.orders))
    return best
