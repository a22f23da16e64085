"""Parts that a plan scraps only because the horizon ends."""

import numpy as np

from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Ledger
from unbuild.model.operations import BUILD
from unbuild.model.problem import tables_of

from . import tuning


def scrapped_at_the_end(ledger: Ledger) -> list[str]:
    """A warning, for parts without an end value that are still in use and are suddenly scrapped near the end."""
    data, scrapped = ledger.data, ledger.plan.disposals
    if data.n_periods < 2 or not scrapped.any():
        return []
    near_end = data.n_periods - max(1, round(tuning.LAST_SHARE * data.n_periods))
    price = data.lowest_prices()
    use = data.demand + ledger.taken_by(BUILD)
    in_use = use[:, data.n_periods // 2 :].any(axis=1)
    is_sudden = scrapped[:, near_end:].mean(axis=1) > tuning.SUDDEN * scrapped[:, :near_end].mean(axis=1)
    worth_keeping = price > data.holding_cost[:, near_end:].sum(axis=1) - tuning.WORTH_KEEPING * data.disposal_cost[
        :, -1
    ].clip(max=0)
    has_room = ledger.stock[:, -1] < data.max_stock
    unvalued = np.isnan(tables_of(ledger.problem)["items"]["end_value"])
    units = scrapped[:, near_end:].sum(axis=1) * (in_use & is_sudden & worth_keeping & has_room & unvalued)
    soon_used = np.minimum(units, use.mean(axis=1) * (data.n_periods - near_end))[units >= 1]
    turnover = sum(map(abs, ledger.costs().values())) if len(soon_used) else 0
    if soon_used @ price[units >= 1] <= tuning.WORTH_A_WARNING * turnover:
        return []
    parts = listing(
        (f"{amount(units[i])} {ledger.problem.items[i]}" for i in np.argsort(-units, kind="stable") if units[i] >= 1), 4
    )
    return [
        f"from period {ledger.problem.periods[near_end]} on, the plan scraps {parts} only because nothing is worth "
        "anything after the last period; if they will be needed later, give them an end_value"
    ]
