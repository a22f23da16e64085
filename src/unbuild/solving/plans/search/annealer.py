"""The annealer runs the compiled search one step at a time, and keeps the best orders that it has seen."""

from dataclasses import dataclass

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import remove_noise
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import complete_disposals

from .layout import NOISE, VALUE
from .menu import MoveLearner
from .metropolis import BEST_COST, COST, try_moves
from .penalty import Penalty
from .pricing import BOUGHT, LOST, SCRATCH_ROWS, WAITING, complete_items, price_all
from .state import new_state, set_orders


@dataclass(frozen=True)
class AnnealerParams:
    """The scale of the annealer's costs, and how it gathers moves around a rule that stays violated."""

    operation_cost_share: float = 1 / 4
    """Where setup costs are small or absent, this share of a unit's operation cost stands in for one."""
    price_share: float = 1 / 20
    """This share of a unit's price stands in for a setup cost instead, if it is more."""
    stubborn_steps: int = 2
    """A violation is *stubborn* once it has lasted for more than this many steps."""
    stubborn_levels: int = 2
    """A stubborn violation draws moves to the operations up to this many levels above it."""
    stubborn_weight: int = 2
    """For each move that is drawn among all operations, this many more are drawn among those near such a violation."""


DEFAULT_ANNEALER = AnnealerParams()


class Annealer:
    """Simulated annealing on a network's lots. Give it orders with `restart`, and then take steps.

    Attributes
    ----------
    best
        The cheapest feasible orders seen so far. They are all 0 until feasible orders have been found.
    best_cost
        Their cost by the search's own pricing, or infinity.
    penalty
        What a violated rule costs at present.
    typical_setup_cost
        The scale of temperatures and penalty.
    n_lots
        The number of lots that moves can change: one for each period of each operation that can run.
    """

    def __init__(self, net: Network, seed: int, params: AnnealerParams = DEFAULT_ANNEALER) -> None:
        self.net = net
        self.best = np.zeros(net.max_lot.shape)
        self.best_cost = np.inf
        self.typical_setup_cost = _typical_setup_cost(net, params)
        self._params = params
        self._learner = MoveLearner()

        self._state = new_state(net, seed)
        self._scratch = np.zeros((SCRATCH_ROWS, net.n_periods))
        first_resource = net.n_items + net.n_ops
        self._op_cells = self._state.cells[net.n_items : first_resource]  # a view, which follows the state
        self._steps_violated = np.zeros(first_resource, int)  # in a row, for each item and operation

        movable = np.flatnonzero(net.can_run)
        if not len(movable):
            movable = np.arange(net.n_ops)  # the compiled loop must have something to draw
        self._movable_nodes = net.n_items + movable
        self.n_lots = len(movable) * net.n_periods

        self.penalty = Penalty(self.typical_setup_cost, _median(net.unit_time[net.unit_time > 0]) or 1.0)

    @property
    def orders(self) -> np.ndarray:
        """A copy of the present orders, which may be infeasible."""
        return self._op_cells[:, VALUE].copy()

    @property
    def is_feasible(self) -> bool:
        """Whether the orders kept every rule at the end of the last step."""
        return not (self._state.nodes["violation"] > NOISE).any()

    def restart(self, orders: np.ndarray) -> None:
        """Go on from these orders. The best orders, the penalty and what has been learnt all stay."""
        set_orders(self._state, self.net, orders * self.net.can_run[:, None])

    def step(
        self,
        temperature: float,
        work: int,
        strict: bool = False,
        nearly_feasible: bool = False,
        n_periods: int | None = None,
    ) -> None:
        """Try moves at one temperature until the given `work` is done, and then adjust the penalty.

        The temperature is a share of the typical setup cost. After a `strict` step the penalty can only rise. If the
        orders are `nearly_feasible`, the moves gather where rules stay violated. With `n_periods`, moves are drawn
        only in so many first periods.
        """
        self._state.counters["n_open_periods"] = min(n_periods or self.net.n_periods, self.net.n_periods)
        cost, violation = price_all(self._state, self._scratch)
        totals = np.array([cost, violation, self.best_cost])
        ops = self._movable_nodes
        if nearly_feasible:
            ops = self._favour_stubborn_violations()

        try_moves(
            state=self._state,
            ops=ops,
            menu=self._learner.next_menu(),
            work=work,
            temperature=temperature * self.typical_setup_cost,
            penalty=self.penalty.value,
            totals=totals,
            best=self.best,
            scratch=self._scratch,
            record=self._learner.record,
        )

        # The compiled loop does not copy every new best at once, so the present orders may be better still.
        self.best_cost = totals[BEST_COST]
        if totals[COST] < self.best_cost and not self._state.nodes["violation"].any():
            self.best = self.orders
            self.best_cost = totals[COST]
        self.penalty.adjust(is_violated=not self.is_feasible, strict=strict)

    def plan(self) -> Quantities:
        """Complete the best orders to a plan, in the way that the search has priced them."""
        net = self.net
        present_orders = self.orders
        by_item = np.zeros((net.n_items, SCRATCH_ROWS, net.n_periods))
        # The items are completed from the state, so the best orders are put there for a moment.
        self.restart(self.best)
        complete_items(self._state, by_item)
        self.restart(present_orders)

        plan = Quantities(
            orders=self.best.copy(),
            purchases=np.rint(by_item[:, BOUGHT]),
            disposals=np.zeros(net.demand.shape),
            shortages=remove_noise(by_item[:, LOST]),
            backlog=remove_noise(by_item[:, WAITING]),
        )
        return complete_disposals(net, plan)

    def _favour_stubborn_violations(self) -> np.ndarray:
        """Return the operations to draw moves from, in which those near a stubborn violation are repeated.

        Otherwise the violation's penalty would rise until any remedy seemed good, before a cheap one had been tried.
        """
        net = self.net
        params = self._params
        is_violated = self._state.nodes["violation"][: net.n_items + net.n_ops] > NOISE
        self._steps_violated = (self._steps_violated + 1) * is_violated
        is_stubborn = self._steps_violated > params.stubborn_steps
        if not is_stubborn.any():
            return self._movable_nodes

        # Near are the uses of the stubborn items, and then level by level the sources of what is near.
        item_is_near, op_is_near = np.split(is_stubborn, [net.n_items])
        op_is_near[net.input_op[item_is_near[net.input_item]]] = True
        for _ in range(params.stubborn_levels):
            item_is_near[net.input_item[op_is_near[net.input_op]]] = True
            op_is_near[net.output_op[item_is_near[net.output_item]]] = True
        near_nodes = net.n_items + np.flatnonzero(op_is_near & net.can_run)
        if not len(near_nodes):
            return self._movable_nodes
        repeated = np.resize(near_nodes, params.stubborn_weight * len(self._movable_nodes))
        return np.concatenate([self._movable_nodes, repeated])


def _typical_setup_cost(net: Network, params: AnnealerParams) -> float:
    """Return the median setup cost or, if that is less, a share of what a unit costs. The result is never 0."""
    setup_costs = net.setup_cost[(net.setup_cost > 0) & net.can_run[:, None]]
    unit_costs = (net.operation_cost + net.over_outputs(net.waste_cost)) * (net.n_inputs > 0)[:, None]
    prices = np.minimum(net.purchase_cost, net.shortage_cost)[net.demand > 0]
    typical = max(
        _median(setup_costs),
        float(np.abs(unit_costs).mean()) * params.operation_cost_share,
        _median(prices[np.isfinite(prices)]) * params.price_share,
    )
    return typical or 1.0


def _median(values: np.ndarray) -> float:
    if not len(values):
        return 0.0
    return float(np.median(values))
