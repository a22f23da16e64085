"""A part of a problem that can be solved by itself, with its best plan and bound."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.base import Formulation
from unbuild.solving.formulation.cumulative import Cumulative, Terms, is_cumulative
from unbuild.solving.formulation.linear import Model
from unbuild.solving.formulation.stock_balance import Flows
from unbuild.solving.network.limits import simple_bound
from unbuild.solving.network.network import Network, meets
from unbuild.solving.plans.completion import settle

BULK = 100_000


def select(plan: Quantities, net: Network, items: np.ndarray) -> Quantities:
    return Quantities(plan.orders[items[net.op_item]], *(grid[items] for grid in plan[1:]))


def quick_bound(net: Network) -> float:
    alone = Terms(net).each_alone() if is_cumulative(net) and net.max_lot.size * net.n_periods < 2e7 else None
    return alone[0] if alone and alone[0] < np.inf else simple_bound(net)


class Core:
    """A network as it is formulated and searched: without its by-products, unless it is cumulative."""

    def __init__(self, whole: Network) -> None:
        self.whole, self.cumulative = whole, is_cumulative(whole)
        self.net, self.kept, self.offset = whole, np.ones(whole.n_items, bool), 0.0
        if not self.cumulative:
            self.net, self.kept, self.offset = whole.without_by_products()

    def narrow(self, plan: Quantities) -> Quantities:
        return select(plan, self.whole, self.kept)

    def widen(self, plan: Quantities) -> Quantities:
        if self.net is self.whole:
            return plan
        full = settle(self.whole, plan.orders)
        for grid, given in zip(full[1:], plan[1:], strict=True):
            grid[self.kept] = given
        return full


class Piece:
    """`plan`, `cost` and `bound` are those of `net`, which holds the `items` of the whole problem."""

    def __init__(
        self, net: Network, items: np.ndarray, plan: Quantities | None, changed: Callable[["Piece"], None]
    ) -> None:
        self.net, self.items, self.plan, self._changed = net, items, plan, changed
        self.cost, self.bound = net.cost(plan), -np.inf
        self.relaxed: np.ndarray | None = None  # the latest solution of a relaxation, until it is passed on
        self.lp_ticks = np.inf  # what the simplex method needed for the relaxation, if it was used

    @cached_property
    def core(self) -> Core:
        return Core(self.net)

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.net)

    @cached_property
    def formulation(self) -> Formulation:
        return (
            Cumulative(self.terms, self.cost)
            if self.core.cumulative
            else Flows(self.core.net, self.cost - self.core.offset)
        )

    @cached_property
    def model(self) -> Model:
        """The formulation's model, which the relaxation replaces by one with its cuts."""
        model = self.formulation.model
        return model._replace(offset=model.offset + self.core.offset)

    @property
    def size(self) -> int:
        return self.net.max_lot.size

    @property
    def closed(self) -> bool:
        return self.bound == np.inf or meets(self.cost, self.bound)

    @property
    def bulky(self) -> bool:
        """Whether its quantities are so large that a bound from HiGHS's MIP solver is not to be trusted."""
        flows = (self.net.demand + np.abs(self.net.supply)).sum(axis=1)
        return max(flows.max(), self.plan.orders.max(initial=0) if self.plan else 0) > BULK

    def offer(self, x: np.ndarray, relaxed: bool = False) -> None:
        """Take the best plan near a solution of the model, if it is better."""
        if relaxed:
            self.relaxed = x
        for near in self.formulation.plans(x):
            self.consider(self.core.widen(near))
        if relaxed:
            self._changed(self)

    def consider(self, plan: Quantities) -> None:
        cost = self.net.cost(plan)
        if cost < self.cost - 1e-13 * abs(cost):
            self.plan, self.cost = plan, cost
            self._changed(self)

    def raise_bound(self, bound: float) -> None:
        """Take a solver's bound, unless a plan in hand shows it to be wrong. Infinite means infeasible."""
        if self.bound < bound and (self.cost == np.inf or bound <= self.cost + 1e-6 * (1 + abs(self.cost))):
            self.bound = bound
            self._changed(self)

    def split(self, masks: list[np.ndarray]) -> list["Piece"]:
        return [
            Piece(self.net.part(mask), self.items[mask], self.plan and select(self.plan, self.net, mask), self._changed)
            for mask in masks
        ]
