"""A part of a problem that can be solved by itself, with its best plan and bound."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.base import Formulation
from unbuild.solving.formulation.cumulative import Cumulative
from unbuild.solving.formulation.cumulative_terms import CumulativeTerms
from unbuild.solving.formulation.highs import is_faithful
from unbuild.solving.formulation.linear import Model
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.costing import meets, plan_cost, refutes
from unbuild.solving.network.network import Network
from unbuild.solving.network.reductions import Reduction, is_cumulative, reduced
from unbuild.solving.network.surplus import simple_bound
from unbuild.solving.plans.completion import widened
from unbuild.solving.plans.rounding import plans_near

from . import tuning
from .tightening import tightened

Listener = Callable[["Subproblem"], None]


def quick_bound(net: Network) -> float:
    """The best bound that needs no solver."""
    affordable = net.max_lot.size * net.n_periods < tuning.RECURSION_CELLS
    alone = CumulativeTerms(net).each_alone() if affordable and is_cumulative(net) else None
    return alone[0] if alone and alone[0] < np.inf else simple_bound(net)


class Subproblem:
    """`plan`, `cost` and `bound` are those of `net`, which holds these `items` and `ops` of the whole problem."""

    def __init__(
        self, net: Network, plan: Quantities | None = None, changed: Listener = lambda subproblem: None
    ) -> None:
        self.net, self.plan, self._changed = net, plan, changed
        self.items, self.ops = np.arange(net.n_items), np.arange(net.n_ops)
        self.cost, self.bound = plan_cost(net, plan), -np.inf
        self.relaxed: tuple[np.ndarray, np.ndarray] | None = None  # x and y for `model`, from the relaxation
        self.lp_ticks = np.inf  # what the simplex method needed for the relaxation, if it was used

    @cached_property
    def reduction(self) -> Reduction:
        return reduced(self.net)

    @cached_property
    def terms(self) -> CumulativeTerms:
        return CumulativeTerms(self.net)

    @cached_property
    def formulation(self) -> Formulation:
        if self.reduction.cumulative:
            return Cumulative(self.terms, self.cost)
        known_cost = self.cost - self.reduction.offset
        return tightened(StockBalance(self.reduction.net, known_cost), known_cost)

    @cached_property
    def model(self) -> Model:
        """The formulation's model, which the relaxation replaces by one with its cuts."""
        model = self.formulation.model
        return model._replace(offset=model.offset + self.reduction.offset)

    @property
    def size(self) -> int:
        return self.net.max_lot.size

    @property
    def closed(self) -> bool:
        return self.bound == np.inf or meets(self.cost, self.bound)

    @property
    def nearly_closed(self) -> bool:
        return meets(self.cost, self.bound, tuning.NEARLY_CLOSED)

    @property
    def bulky(self) -> bool:
        """Whether its figures are so extreme that a bound from HiGHS's MIP solver is not to be trusted."""
        quantities = (self.plan.orders, self.plan.purchases) if self.plan else ()
        return self._has_extreme_figures or any(own.max(initial=0) > tuning.BULK for own in quantities)

    @cached_property
    def _has_extreme_figures(self) -> bool:
        net = self.net
        flows = (net.demand + np.abs(net.supply)).sum(axis=1)
        lots_for_one_unit = 1 / net.output_gain.min(initial=1)
        return bool(max(flows.max(), lots_for_one_unit) > tuning.BULK) or not is_faithful(self.formulation.model)

    def solution(self) -> np.ndarray | None:
        """The plan as a solution of the model."""
        return self.formulation.vector(self.net.plan_of_part(self.plan, self.reduction.kept)) if self.plan else None

    def offer(self, x: np.ndarray) -> None:
        """Take the best plan near a solution of the model, if it is better."""
        for near in plans_near(self.formulation, x):
            self.consider(widened(self.reduction, near))

    def consider(self, plan: Quantities) -> None:
        cost = plan_cost(self.net, plan)
        if cost < self.cost - 1e-13 * abs(cost):
            self.plan, self.cost = plan, cost
            self.bound = -np.inf if refutes(cost, self.bound) else self.bound
            self._changed(self)

    def raise_bound(self, bound: float) -> None:
        """Take a solver's bound, unless a plan in hand shows it to be wrong. Infinite means infeasible."""
        if self.bound < bound and not refutes(self.cost, bound):
            self.bound = bound
            self._changed(self)

    def part(self, items: np.ndarray) -> "Subproblem":
        """Of the items in a mask, which nothing may tie to the others."""
        part = Subproblem(self.net.part(items), self.plan and self.net.plan_of_part(self.plan, items), self._changed)
        part.items, part.ops = self.items[items], self.ops[items[self.net.op_item]]
        part.bound = quick_bound(part.net)
        return part
