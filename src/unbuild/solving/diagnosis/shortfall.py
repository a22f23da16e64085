"""Why a problem has no plan: the least shortfall, and the least change to each kind of limit that would help."""

from dataclasses import replace
from typing import Any

import numpy as np

from unbuild.model.arrays import Arrays
from unbuild.model.errors import amount
from unbuild.model.evaluator import Ledger, Violation
from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem, arrays_of, item_index
from unbuild.model.result import Explanation, Shortfall
from unbuild.model.schema import ITEM_COSTS, OPERATION_COSTS
from unbuild.solving.fixed_orders import FixedOrders
from unbuild.solving.network.network import Network
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.run import Run

from .arrivals import Arrivals
from .changes import TOLERANCE
from .firm_orders import explain_oversized_orders, with_firm_orders_rewarded
from .remedy_search import RemedySearch
from .trials import SHORTFALL_KINDS, DiagnosisParams, Trials

DEFAULT_PARAMS = DiagnosisParams()


def without_costs(data: Arrays) -> Arrays:
    """Make everything free that is allowed at all. An infinite cost forbids something, and so it stays."""
    costs: dict[str, Any] = {}
    for name in (*ITEM_COSTS, *OPERATION_COSTS, "overtime_cost"):
        is_forbidden = np.isinf(getattr(data, name))
        costs[name] = np.where(is_forbidden, np.inf, 0.0)
    return replace(data, end_value=0 * data.end_value, **costs)


class Diagnosis:
    """Finds out why a problem has no plan. The constructor already searches for the least shortfall, and so takes time.

    A plan's *shortfall* is the sum of its unmet demand that has no shortage cost, and of the units by which its stock
    is below a safety stock or above a storage limit.
    """

    def __init__(
        self, problem: Problem, fixed: FixedOrders, run: Run, params: DiagnosisParams = DEFAULT_PARAMS
    ) -> None:
        self._problem = problem
        self._fixed = fixed
        self._params = params
        self._data = arrays_of(problem)
        self._costless = without_costs(self._data)
        self._trials = Trials(problem, fixed, run, params)
        self._oversized_firm_orders: Explanation | None = None

        best = self._find_least_shortfall(params.first_share)
        if best.plan is None and self._oversized_firm_orders is None:
            # Leaving demand unmet is not enough, so the stock limits must give way too.
            self._trials.limit_penalty = params.shortage_price * params.stock_limit_factor
            best = self._find_least_shortfall(params.later_share)

        self._is_proved_least = best.within(gap=0.0)
        self._plan: Quantities | None = None  # the one with the least shortfall found
        self._violations: list[Violation] = []
        if best.plan is not None:
            self._trials.known_orders = [best.plan.orders]
            self._plan = fixed.added_to(best.plan)
            self._violations = self._trials.violations(self._plan)
        self._least_shortfall = sum(violation.amount for violation in self._violations)

    def _find_least_shortfall(self, time_share: float) -> Incumbent:
        """Solve for the least shortfall. If even that gives no plan, see whether the firm orders are to blame."""
        best = self._trials.solve(self._costless, time_share)
        if best.plan is None:
            self._oversized_firm_orders = self._check_firm_orders()
        return best

    def _check_firm_orders(self) -> Explanation | None:
        """Explain which firm orders cannot run in full. Return None if all can, or if no plan is found to tell by."""
        is_firm = ~np.isnan(self._data.firm)
        if not is_firm.any():
            return None

        # A unit of a firm order earns 1. Here that must outweigh any shortfall, so a unit short costs far less than 1.
        params = self._params
        limit_penalty = 0.0
        if self._trials.limit_penalty:
            limit_penalty = params.stock_limit_factor / params.shortage_price
        best = self._trials.solve(
            with_firm_orders_rewarded(self._costless),
            params.later_share,
            shortage_price=1 / params.shortage_price,
            limit_penalty=limit_penalty,
            lifted=is_firm,
        )
        if best.plan is None:
            return None
        arrivals = Arrivals(self._problem, best.net, self._fixed.periods)
        return explain_oversized_orders(self._problem, best.net, best.plan, arrivals)

    def cheapest_plan(self) -> Quantities | None:
        """Return the cheapest plan found among those with no more shortfall than the least."""
        best = self._trials.solve(self._data, self._params.first_share, shortage_price=self._price_above_all_costs())
        plans = []
        if self._plan is not None:
            plans.append(self._plan)
        if best.plan is not None:
            plans.append(self._fixed.added_to(best.plan))

        acceptable = [plan for plan in plans if self._has_only_the_least_shortfall(plan)]
        return min(acceptable, key=self._cost_of, default=None)

    def _price_above_all_costs(self) -> float:
        """Return a price for a unit short that no saving in the real costs can make up for."""
        cost_grids = [getattr(self._data, name) for name in (*ITEM_COSTS, *OPERATION_COSTS)]
        highest_costs = np.concatenate([np.abs(grid).max(axis=1) for grid in cost_grids])
        finite_costs = highest_costs[np.isfinite(highest_costs)]
        all_costs = 1 + finite_costs.sum() * len(self._problem.periods)
        return min(self._params.above_all_costs * all_costs, self._params.highest_price)

    def _has_only_the_least_shortfall(self, plan: Quantities) -> bool:
        """Tell whether a plan keeps all other rules, and falls short by no more than the least that was found."""
        violations = list(Ledger(self._problem, plan).violations())
        if any(violation.rule not in SHORTFALL_KINDS for violation in violations):
            return False
        shortfall = sum(violation.amount for violation in violations)
        return shortfall <= self._least_shortfall + TOLERANCE

    def _cost_of(self, plan: Quantities) -> float:
        return sum(Ledger(self._problem, plan).costs().values())

    def explanation(self, plan: Quantities | None = None) -> Explanation:
        """List the shortfalls, and search for remedies. The shortfalls are those of `plan`, if one is given."""
        if self._oversized_firm_orders is not None:
            return self._oversized_firm_orders

        violations = self._violations
        if plan is not None:
            violations = self._trials.violations(plan)
        if not violations:
            return Explanation("No plan keeps every rule. There was no time to find out why; give a longer time limit.")

        shortfalls = self._describe_shortfalls(violations)
        remedies = RemedySearch(self._trials, self._costless, self._least_shortfall).find_all(shortfalls)
        least = "The least shortfall" if self._is_proved_least else "The least shortfall found"
        message = f"No plan keeps every rule. {least} is {amount(self._least_shortfall)} in all."
        return Explanation(message, shortfalls, remedies)

    def _describe_shortfalls(self, violations: list[Violation]) -> tuple[Shortfall, ...]:
        """Turn violations into shortfalls, in the order of their periods."""
        net = self._fixed.applied_to(Network.of(self._data))
        arrivals = Arrivals(self._problem, net, self._fixed.periods)
        periods = self._problem.periods
        in_order = sorted(violations, key=lambda violation: periods.index(violation.period))
        return tuple(self._describe_shortfall(violation, arrivals) for violation in in_order)

    def _describe_shortfall(self, violation: Violation, arrivals: Arrivals) -> Shortfall:
        """Word one violation. If the item cannot be there in time at all, say when it can."""
        code = violation.subject
        item = item_index(self._problem)[code]
        if violation.rule == "shortage":
            message = f"{code} is {amount(violation.amount)} short in period {violation.period}"
            ready = arrivals.for_demand(item)
        else:
            message = violation.message
            ready = arrivals.first[item]

        periods = self._problem.periods
        earliest = None
        if violation.rule != "max_stock" and ready > periods.index(violation.period):
            message += f"; {arrivals.words(item, ready)}"
            if ready < len(periods):
                earliest = periods[int(ready)]

        kind = SHORTFALL_KINDS[violation.rule]
        return Shortfall(code, violation.period, violation.amount, kind, earliest, message + ".")
