"""The few best patterns of setups seen so far, which are improved in turn and guide each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from unbuild.solving.formulation.first_order.rounds import Rounds
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.costing import meets, plan_cost
from unbuild.solving.network.network import Network
from unbuild.solving.runtime.task import Task

from .completion import complete_plan
from .neighbourhoods import Neighbourhoods, Solution
from .relax_and_fix import relax_and_fix
from .rounding import round_and_trim, round_with_carry


@dataclass(frozen=True)
class EliteParams:
    """How many solutions the elite keeps, and how tight a relaxation it works with."""

    size: int = 5
    """The number of members. Each guides the others' neighbourhoods, and further members would be poor guides."""
    cut_rounds: int = 12
    """The relaxation gets so many rounds of cuts, and then as many with aggregation cuts. Cuts keep the trees small."""
    poor_gap: float = 0.13
    """Relax-and-fix is worth its time if the plan in hand costs this share more than the relaxation."""


DEFAULT_ELITE = EliteParams()


class Elite:
    """A small pool of good solutions, no two of which have the same setups.

    If the `known_cost` of the plan in hand is poor, relax-and-fix gives the first member.
    """

    def __init__(
        self, net: Network, known_cost: float, task: Task, rng: np.random.Generator, params: EliteParams = DEFAULT_ELITE
    ) -> None:
        formulation = StockBalance(net)
        lp = Rounds(formulation, formulation.model, task)
        lp.converge()
        _add_cuts(lp, params.cut_rounds, aggregating=False)
        setups = None
        if not meets(known_cost, lp.value, params.poor_gap):
            setups = relax_and_fix(lp)
        _add_cuts(lp, params.cut_rounds, aggregating=True)

        self._neighbourhoods = Neighbourhoods(formulation, lp.model_in_use(), lp.x, task, rng)
        self._params = params
        self._members: list[Solution] = []
        self._last_improved: Solution | None = None  # the best member, once it has had its turn
        self._least_cost_returned = np.inf
        if setups is not None:
            self._members = self._select_members([self._neighbourhoods.with_setups_of(setups)])

    def improvements(self, latest: np.ndarray, best: np.ndarray) -> Iterator[float]:
        """Take in the setups of the search's latest and best orders, and improve one member of the elite.

        That is the best member, unless it has had its turn. Then it is the solution made from the latest orders. This
        yields the member's cost after each neighbourhood, until the member is a local optimum.
        """
        neighbourhoods = self._neighbourhoods
        from_latest = neighbourhoods.with_setups_of(latest) or neighbourhoods.with_setups_of(latest, may_add=True)
        members = self._select_members([from_latest, neighbourhoods.with_setups_of(best)])
        if not members:
            return

        start = members[0]
        if from_latest is not None and start is self._last_improved:
            start = from_latest
        guides = [member for member in members if member is not start]
        for found in chain([start], neighbourhoods.improvements(start, guides)):
            self._members = [*guides, found]
            if found.cost <= members[0].cost:
                self._last_improved = found
            yield found.cost

    def better_orders(self) -> np.ndarray | None:
        """Return the best member's orders with whole lots, or None if it is no cheaper than at the last call.

        Branching looks for whole lots where rounding gives no plan. If it finds none, the orders are infeasible.
        """
        best = min(self._members, key=lambda member: member.cost, default=None)
        if best is None or best.cost >= self._least_cost_returned:
            return None
        self._least_cost_returned = best.cost
        formulation = self._neighbourhoods.formulation
        orders = round_and_trim(formulation.net, round_with_carry(formulation.orders(best.x)))
        if plan_cost(formulation.net, complete_plan(formulation.net, orders)) < np.inf:
            return orders
        return round_with_carry(formulation.orders(self._neighbourhoods.with_whole_lots(best)))

    def _select_members(self, newcomers: list[Solution | None]) -> list[Solution]:
        """Return the cheapest of the newcomers and members, in order. Of two with the same setups, a member stays."""
        by_setups = {}
        for solution in [*newcomers, *self._members]:  # the members come last, and so overwrite the newcomers
            if solution is not None:
                by_setups[solution.setups.tobytes()] = solution
        ranked = sorted(by_setups.values(), key=lambda solution: solution.cost)
        return ranked[: self._params.size]


def _add_cuts(lp: Rounds, n_rounds: int, aggregating: bool) -> None:
    """Take the LP through so many rounds of cuts, unless its task is stopped."""
    for _ in range(n_rounds):
        if lp.task.stopped():
            return
        lp.cut(aggregating)
        lp.converge()
