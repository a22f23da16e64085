"""What the usual rules would cost, for an honest figure of what a plan saves."""

from collections import defaultdict
from functools import cached_property, partial

import numpy as np

from unbuild.model.evaluator import Ledger, evaluation_of
from unbuild.model.operations import TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem, arrays_of

from .fixed_orders import FixedOrders
from .formulation.highs import leaving_no_trace
from .network.costing import plan_cost
from .network.network import Network
from .plans.exact_completion import completed_exactly
from .plans.usual_rules import plans_by_rule
from .runtime.tuning import MOST_RULE_CELLS, POLISH_SECONDS


class RuleCosts:
    """Worked out once, when first called. A rule that gives no sound plan is left out."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def __call__(self) -> dict[str, float]:
        return {name: cost for name, (cost, _) in sorted(self._best.items(), key=lambda rule: rule[1][0])}

    @property
    def plans(self) -> list[Quantities]:
        """With the firm orders in them."""
        return [plan for _, plan in self._best.values()]

    @cached_property
    def _best(self) -> dict[str, tuple[float, Quantities]]:
        data, best = arrays_of(self._problem), dict[str, tuple[float, Quantities]]()
        if data.demand.size > MOST_RULE_CELLS or TEARDOWN not in data.op_kind:
            return best
        fixed = FixedOrders(self._problem)
        net = fixed.applied_to(Network.of(data))
        tries = defaultdict(list)
        with leaving_no_trace(), np.errstate(over="ignore", invalid="ignore"):
            for name, plan in plans_by_rule(net):
                tries[name].append(plan)
            for name, plans in tries.items():
                plans.append(
                    completed_exactly(net, min(plans, key=partial(plan_cost, net)), POLISH_SECONDS) or plans[0]
                )
                plan = min(plans, key=partial(plan_cost, net))
                if plan_cost(net, plan) < np.inf:
                    checked = evaluation_of(Ledger(self._problem, whole := fixed.added_to(plan)))
                    best |= {name: (checked.cost, whole)} if checked.feasible else {}
        return best
