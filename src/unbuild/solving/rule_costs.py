"""What the usual rules would cost, for an honest figure of what a plan saves."""

from collections import defaultdict
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from unbuild.model.evaluator import Ledger, evaluation_of
from unbuild.model.operations import TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem, arrays_of

from .fixed_orders import FixedOrders
from .formulation.highs import leaving_no_trace
from .network.costing import plan_cost
from .network.network import Network
from .plans.exact_completion import complete_exactly
from .plans.usual_rules import plans_by_rule


class _RulePlan(NamedTuple):
    name: str
    plan: Quantities
    cost: float


class RuleCosts:
    """The best plan of each usual rule, worked out when first needed. A rule that gives no feasible plan is left out.

    Parameters
    ----------
    most_cells
        On more item-periods than this, the rules are not worked out, as they would eat into the time limit.
    completion_seconds
        HiGHS gets at most this long to find the best purchases and delays for a rule's orders.
    """

    def __init__(self, problem: Problem, most_cells: int = 100_000, completion_seconds: float = 0.15) -> None:
        self._problem = problem
        self._most_cells = most_cells
        self._completion_seconds = completion_seconds

    def __call__(self) -> dict[str, float]:
        """Return each rule's cost by its name, the cheapest first."""
        cheapest_first = sorted(self._rule_plans, key=lambda rule: rule.cost)
        return {rule.name: rule.cost for rule in cheapest_first}

    @property
    def plans(self) -> list[Quantities]:
        """The rules' plans, with the firm orders in them."""
        return [rule.plan for rule in self._rule_plans]

    @cached_property
    def _rule_plans(self) -> list[_RulePlan]:
        data = arrays_of(self._problem)
        if data.demand.size > self._most_cells or TEARDOWN not in data.op_kind:
            return []
        fixed = FixedOrders(self._problem)
        net = fixed.applied_to(Network.of(data))
        rule_plans = []
        with leaving_no_trace(), np.errstate(over="ignore", invalid="ignore"):
            for name, tries in _tries_by_rule(net).items():
                plan = self._best_of(net, tries)
                if plan_cost(net, plan) == np.inf:
                    continue
                whole_plan = fixed.added_to(plan)
                evaluation = evaluation_of(Ledger(self._problem, whole_plan))
                if evaluation.feasible:
                    rule_plans.append(_RulePlan(name, whole_plan, evaluation.cost))
        return rule_plans

    def _best_of(self, net: Network, tries: list[Quantities]) -> Quantities:
        """Return the cheapest of a rule's tries, with better purchases and delays if HiGHS finds any."""
        cost_of = partial(plan_cost, net)
        cheapest = min(tries, key=cost_of)
        improved = complete_exactly(net, cheapest, self._completion_seconds)
        if improved is None:
            return cheapest
        return min(cheapest, improved, key=cost_of)


def _tries_by_rule(net: Network) -> dict[str, list[Quantities]]:
    """Return the plans of each rule, which is tried in several ways."""
    tries = defaultdict(list)
    for name, plan in plans_by_rule(net):
        tries[name].append(plan)
    return tries
