"""The solves that a diagnosis is made of.

Each question, such as "would more returns help?", is put to the solver as a problem of its own, called a *trial*. In a
trial, demand may go unmet at a high price, and little else costs anything. So its cheapest plan has the least
shortfall, and among such plans the one that needs the least change.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from unbuild.model.arrays import Arrays
from unbuild.model.evaluator import Ledger, Violation
from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem
from unbuild.solving.fixed_orders import FixedOrders
from unbuild.solving.network.network import Network
from unbuild.solving.optimise import optimise
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.plans.construction import orders_for_requirements
from unbuild.solving.plans.rounding import round_and_trim
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.run import Run

from .profit import endless_profit

SHORTFALL_KINDS = {"shortage": "demand", "safety_stock": "safety_stock", "max_stock": "max_stock"}
"""The rules whose violations count as shortfall, each with the `kind` that a `Shortfall` gives it."""


@dataclass(frozen=True)
class DiagnosisParams:
    """How a diagnosis weighs shortfalls, and how it shares out its time. A unit of most remedies costs about 1."""

    shortage_price: float = 1e4
    """The price of a unit short, which is so high that any remedy is preferred to it."""
    stock_limit_factor: float = 100
    """A unit beyond a stock limit costs this many units short. So limits give way only where nothing else helps."""
    earliness_surcharge: float = 1e-4
    """The most by which an early shortfall or change counts for more than a late one, as it leaves less time to act."""
    extra_time_price: float = 1e-2
    """The price of a unit of added capacity. It is low, as one unit of an item may take many units of time."""
    lot_price: float = 1e-3
    """The price of running a unit while the lot limits are lifted, so that no lot is larger than it need be."""
    above_all_costs: float = 1e3
    """Where the real costs count too, a unit short costs this many times all of them together."""
    highest_price: float = 1e9
    """No unit short costs more than this, so that a solver can still tell the other costs apart."""
    first_share: float = 1 / 2
    """The share of the time left that goes to finding the least shortfall, or the cheapest plan with it."""
    later_share: float = 1 / 3
    """The share of the time left that goes to each further question."""
    least_seconds: float = 0.05
    """The least time for one question."""
    most_seconds: float = 60
    """The most time for one question."""
    tried_one_by_one: int = 12
    """The most lead times or firm orders that are each tried by themselves, to see whether they need to change."""


class Trials:
    """Solves variants of one problem, within the time that the run has left.

    Attributes
    ----------
    earliness
        A weight for each period, a little above 1, that falls from the first period to the last.
    limit_penalty
        The price of a unit beyond a stock limit. While it is 0, those limits must be kept.
    known_orders
        The orders of earlier trials that every further trial starts from.
    """

    def __init__(self, problem: Problem, fixed: FixedOrders, run: Run, params: DiagnosisParams) -> None:
        self.problem = problem
        self.fixed = fixed
        self.params = params
        self.limit_penalty = 0.0
        self.known_orders: list[np.ndarray] = []
        self._run = run

        n_periods = len(problem.periods)
        periods_left = np.arange(n_periods, 0, -1)
        self.earliness = 1 + params.earliness_surcharge * periods_left / n_periods

    def solve(
        self,
        data: Arrays,
        time_share: float,
        shortage_price: float | None = None,
        limit_penalty: float | None = None,
        lifted: np.ndarray | bool = False,
    ) -> Incumbent:
        """Solve one trial, in this share of the time that is left.

        The `shortage_price` is for demand that has no shortage cost. By default, the `limit_penalty` is
        `self.limit_penalty`, raised or lowered in proportion to that price. `lifted` is a mask by operation and period
        of the firm orders that need not be kept.

        The plan that is found leaves out the firm and frozen orders that are kept; `fixed.added_to` puts them back.
        """
        params = self.params
        if shortage_price is None:
            shortage_price = params.shortage_price
        if limit_penalty is None:
            limit_penalty = self.limit_penalty * shortage_price / params.shortage_price

        shortage_cost = np.where(np.isinf(data.shortage_cost), shortage_price * self.earliness, data.shortage_cost)
        net = Network.of(replace(data, shortage_cost=shortage_cost))
        net = self.fixed.applied_to(net, lifted)
        net = replace(net, limit_penalty=limit_penalty)
        best = Incumbent(net)
        if self._run.overdue() or endless_profit(net):
            return best

        seconds = float(np.clip(self._run.left * time_share, params.least_seconds, params.most_seconds))
        run = self._run.share(seconds)
        # The first plans try for all the demand, as far as supply goes, or have the orders that are already known.
        all_demand_due = replace(net, shortage_cost=data.shortage_cost)
        wanted = orders_for_requirements(all_demand_due, self._run.overdue)
        for orders in (round_and_trim(net, wanted), *self.known_orders):
            best.offer(complete_plan(net, orders))
        return optimise(best, run)

    def violations(self, plan: Quantities, rules: Collection[str] = SHORTFALL_KINDS) -> list[Violation]:
        """Check a plan against the real problem, and return its violations of these rules."""
        violations = Ledger(self.problem, plan).violations()
        return [violation for violation in violations if violation.rule in rules]

    def shortfall(self, plan: Quantities, rules: Collection[str] = SHORTFALL_KINDS) -> float:
        """Add up by how much a plan violates these rules of the real problem."""
        return sum(violation.amount for violation in self.violations(plan, rules))
