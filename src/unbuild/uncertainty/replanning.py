"""Solving again at the start of a period, from the stock there is and the forecast for the rest."""

from dataclasses import fields, replace

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network
from unbuild.solving.optimise import optimise
from unbuild.solving.plans.completion import completed
from unbuild.solving.runtime.deadline import Run
from unbuild.solving.runtime.incumbent import Incumbent

from .simulator import Intent, Player

GAP = 0.005


def replanned(player: Player, t: int, intent: Intent, seconds: float, seed: int, warnings: list[str]) -> Intent:
    """`intent` began in the period before. The player holds one future, of which only the past is looked at."""
    whole = player.net
    grids = {f.name: value[:, t:] for f in fields(whole) if np.ndim(value := getattr(whole, f.name)) == 2}
    grids["returns"] = grids["returns"] + player.arriving[:, t:, 0]
    grids["demand"] = grids["demand"] + player.waiting * (np.arange(whole.n_periods - t) == 0)
    net: Network = replace(whole, stock=player.stock[:, 0].copy(), **grids)
    earlier = Quantities(*(grid[:, 1:] for grid in intent.plan))
    firm = np.nan_to_num(net.firm)
    # What can no longer be met must not leave the plant without a plan, so it gets a price above any other.
    prices = np.concatenate([grid.ravel() for name, grid in grids.items() if name.endswith("_cost")])
    dear = 100 * (1 + np.abs(prices[np.isfinite(prices)]).max())
    for attempt in (net, replace(net, shortage_cost=np.minimum(net.shortage_cost, dear), limit_penalty=dear)):
        best, free = Incumbent(attempt.folded()), earlier._replace(orders=earlier.orders - firm)
        best.offer(free if attempt.closing_stock(earlier).min() > -1e-8 else None)
        best.offer(completed(best.net, free.orders))
        if plan := optimise(best, Run(seconds, GAP, seed, workers=1, warnings=warnings)).plan:
            return Intent.of(
                attempt,
                plan._replace(orders=plan.orders + firm, shortages=plan.shortages * np.isfinite(net.shortage_cost)),
            )
    return Intent(earlier, intent.stock[:, 1:], intent.done_with[:, 1:])
