"""Parts that a plan scraps only because the horizon ends."""

from dataclasses import dataclass

import numpy as np

from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Ledger
from unbuild.model.findings import Finding
from unbuild.model.operations import BUILD
from unbuild.model.problem import tables_of

PARTS_LISTED = 4
"""The warning lists at most this many parts."""


@dataclass(frozen=True)
class HorizonEndParams:
    """When scrapping is put down to the end of the horizon, and is worth a warning."""

    last_share: float = 1 / 4
    """This share of the periods counts as near the end."""
    sudden_factor: float = 2
    """Scrapping is sudden at this many times its earlier rate. A part that is scrapped all along is in surplus."""
    keeping_factor: float = 2
    """A part is worth keeping only if its price is at least this many times what it earns as scrap."""
    warning_share: float = 0.03
    """There is a warning only if buying the parts again would cost more than this share of all costs.

    A smaller loss is within most proved gaps.
    """


DEFAULT_PARAMS = HorizonEndParams()


def scrapped_at_the_end(ledger: Ledger, params: HorizonEndParams = DEFAULT_PARAMS) -> list[Finding]:
    """Warn if parts that are still in use, and have no end value, are suddenly scrapped near the end."""
    data = ledger.data
    if data.n_periods < 2 or not ledger.plan.disposals.any():
        return []

    last_periods = max(1, round(params.last_share * data.n_periods))
    near_end = data.n_periods - last_periods
    use = data.demand + ledger.taken_by(BUILD)
    price = data.lowest_prices()
    units = _needlessly_scrapped(ledger, use, price, near_end, params)
    items = np.flatnonzero(units >= 1)
    if len(items) == 0:
        return []

    # Only the units that would be used within `last_periods` periods after the horizon count as a loss.
    soon_used = np.minimum(units, use.mean(axis=1) * last_periods)
    cost_of_buying_again = soon_used[items] @ price[items]
    turnover = sum(abs(cost) for cost in ledger.costs().values())
    if cost_of_buying_again <= params.warning_share * turnover:
        return []

    problem = ledger.problem
    largest_first = items[np.argsort(-units[items], kind="stable")]
    parts = [f"{amount(units[item])} {problem.items[item]}" for item in largest_first]
    message = (
        f"from period {problem.periods[near_end]} on, the plan scraps {listing(parts, PARTS_LISTED)} only because "
        "nothing is worth anything after the last period; if they will be needed later, give them an end_value"
    )
    return [Finding("scrapped-at-the-end", message)]


def _needlessly_scrapped(
    ledger: Ledger, use: np.ndarray, price: np.ndarray, near_end: int, params: HorizonEndParams
) -> np.ndarray:
    """Return the units of each item that are scrapped from the period `near_end` on, but would be worth keeping."""
    data = ledger.data
    scrapped_early = ledger.plan.disposals[:, :near_end]
    scrapped_late = ledger.plan.disposals[:, near_end:]
    is_sudden = scrapped_late.mean(axis=1) > params.sudden_factor * scrapped_early.mean(axis=1)
    is_in_use = use[:, data.n_periods // 2 :].any(axis=1)

    holding_cost = data.holding_cost[:, near_end:].sum(axis=1)
    scrap_revenue = -data.disposal_cost[:, -1].clip(max=0)
    is_worth_keeping = price > holding_cost + params.keeping_factor * scrap_revenue

    has_room = ledger.stock[:, -1] < data.max_stock
    has_no_end_value = np.isnan(tables_of(ledger.problem)["items"]["end_value"])
    is_needless = is_in_use & is_sudden & is_worth_keeping & has_room & has_no_end_value
    return np.where(is_needless, scrapped_late.sum(axis=1), 0)
