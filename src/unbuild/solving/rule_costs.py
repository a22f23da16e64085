"""What the usual rules would cost, for an honest figure of what a plan saves."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from unbuild.model.evaluator import Ledger, evaluation_of
from unbuild.model.operations import TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem

from .fixed_orders import FixedOrders
from .formulation.highs import leaving_no_trace
from .network.costing import plan_cost
from .network.network import Network
from .plans.exact_completion import complete_exactly
from .plans.usual_rules import plans_by_rule


@dataclass(frozen=True)
class RuleCostParams:
    """How much time the usual rules may take from the search."""

    most_cells: int = 100_000
    """On more item-periods than this, the rules are not worked out, as they would take a core for over a second."""
    completion_seconds: float = 0.15
    """HiGHS gets at most this long to find the best purchases and delays for a rule's orders."""


DEFAULT_RULE_COSTS = RuleCostParams()


class RuleCosts:
    """The best plan of each usual rule, and its cost. A rule that gives no feasible plan is left out.

    `net` is the problem's network without its `fixed` orders.

    Attributes
    ----------
    are_pending
        Whether the rules suit the problem, and have yet to be worked out. They know nothing of frozen periods.
    plans
        The best plan of the network that was found for each rule, even if the work was cut short.
    """

    def __init__(
        self, problem: Problem, net: Network, fixed: FixedOrders, params: RuleCostParams = DEFAULT_RULE_COSTS
    ) -> None:
        self._problem = problem
        self._net = net
        self._fixed = fixed
        self._params = params
        self._costs: dict[str, float] = {}
        self.are_pending = net.demand.size <= params.most_cells and TEARDOWN in net.op_kind and not fixed.periods
        self.plans: list[Quantities] = []

    def costs(self) -> dict[str, float]:
        """Return the cost of each rule that has been worked out, by its name and with the cheapest first."""
        return dict(sorted(self._costs.items(), key=lambda rule: rule[1]))

    def costs_within(self, seconds: float) -> dict[str, float]:
        """Return the `costs`, after taking at most so long to work the rules out if they are pending."""
        deadline = time.monotonic() + seconds
        self.work_out(stopped=lambda: time.monotonic() > deadline)
        return self.costs()

    def work_out(self, stopped: Callable[[], bool]) -> None:
        """Find the rules' plans and costs, if they are pending.

        If this is `stopped`, no rule gets a cost. The cheaper one could be missing, which would overstate the saving.
        """
        if not self.are_pending:
            return
        self.are_pending = False
        if stopped():
            return
        best: dict[str, Quantities] = {}
        least_cost: dict[str, float] = {}
        with leaving_no_trace(), np.errstate(over="ignore", invalid="ignore"):
            for name, plan in plans_by_rule(self._net, stopped):
                cost = plan_cost(self._net, plan)
                if name not in best or cost < least_cost[name]:
                    best[name] = plan
                    least_cost[name] = cost
            if not stopped():
                for name, plan in best.items():
                    best[name] = self._completed_exactly(plan)
                    self._enter_cost(name, best[name])
        self.plans = list(best.values())

    def _completed_exactly(self, plan: Quantities) -> Quantities:
        """Return the plan, with better purchases and delays if HiGHS finds any."""
        improved = complete_exactly(self._net, plan, self._params.completion_seconds)
        if improved is None:
            return plan
        return min(plan, improved, key=partial(plan_cost, self._net))

    def _enter_cost(self, name: str, plan: Quantities) -> None:
        """Keep the evaluator's cost for a rule's plan, if the plan is feasible."""
        if plan_cost(self._net, plan) == np.inf:
            return
        evaluation = evaluation_of(Ledger(self._problem, self._fixed.added_to(plan)))
        if evaluation.feasible:
            self._costs[name] = evaluation.cost
