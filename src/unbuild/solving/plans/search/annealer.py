"""Runs the compiled search a step at a time, and learns which moves pay on this problem."""

import numpy as np

from unbuild.model.operations import BUILD
from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import denoised
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import complete_disposals

from . import tuning
from .metropolis import BEST_COST, COST, try_moves
from .moves import KINDS, MODE_BITS
from .penalties import Penalties
from .pricing import BOUGHT, LOST, SCRATCH_ROWS, WAITING, price_all, remedies
from .state import AVAILABLE, NOISE, OVERTIME, RESOURCE, VALUE, WEIGHT, new_state, set_orders

_BITS = (np.arange(1 << MODE_BITS)[:, None] >> np.arange(MODE_BITS) & 1).astype(float)  # of each mode


class Annealer:
    """`best` holds the cheapest orders seen that break no rule, and `best_cost` their cost by the search's prices."""

    def __init__(self, net: Network, seed: int) -> None:
        self.net, self._state = net, new_state(net, seed)
        self._ops = self._state.cells[net.n_items : net.n_items + net.n_ops]
        self.best, self.best_cost = np.zeros(net.max_lot.shape), np.inf
        self._scratch, self._record = np.zeros((SCRATCH_ROWS, net.n_periods)), np.zeros((KINDS << MODE_BITS, 2))
        self._movable = net.n_items + np.flatnonzero(net.can_run if net.can_run.any() else ~net.can_run)
        self.n_lots = len(self._movable) * net.n_periods
        self._broken_for = np.zeros(net.n_items + net.n_ops, int)  # steps in a row
        self.scale = _typical_setup_cost(net)
        self._resources = self._state.cells[net.n_items + net.n_ops :]
        self.penalties = Penalties(self._resources[:, VALUE].shape, self.scale, _dearest_lost_build(net))

    @property
    def orders(self) -> np.ndarray:
        return self._ops[:, VALUE].copy()

    def restart(self, orders: np.ndarray) -> None:
        set_orders(self._state, self.net, orders * self.net.can_run[:, None])

    def step(self, heat: float, work: int, strict: bool = False, firm: bool = False) -> None:
        """If `strict`, the penalties only rise. If `firm`, the moves gather where rules stay broken."""
        self._resources[:, WEIGHT] = self.penalties.overload / self.penalties.other
        totals = np.array([*price_all(self._state, self._scratch), self.best_cost])
        self._record *= tuning.MEMORY
        try_moves(
            self._state,
            self._pool() if firm else self._movable,
            self._menu(),
            work,
            heat * self.scale,
            self.penalties.other,
            totals,
            self.best,
            self._scratch,
            self._record,
        )
        self.best_cost = totals[BEST_COST]
        if totals[COST] < self.best_cost and not self._state.nodes["broken"].any():
            self.best, self.best_cost = self.orders, totals[COST]
        self._adjust_penalties(strict)

    def plan(self) -> Quantities:
        """The best orders, with the purchases and the rest that go with them."""
        current, out = self.orders, np.zeros((self.net.n_items, SCRATCH_ROWS, self.net.n_periods))
        self.restart(self.best)
        remedies(self._state, out)
        self.restart(current)
        purchases, lost, waiting = np.rint(out[:, BOUGHT]), denoised(out[:, LOST]), denoised(out[:, WAITING])
        plan = Quantities(self.best.copy(), purchases, np.zeros(purchases.shape), lost, waiting)
        return complete_disposals(self.net, plan)

    def _adjust_penalties(self, strict: bool) -> None:
        over = self._resources[:, VALUE] - self._resources[:, AVAILABLE] - self._resources[:, OVERTIME]
        nodes = self._state.nodes
        self.penalties.adjust(over > NOISE, bool((nodes["broken"][nodes["kind"] != RESOURCE] > NOISE).any()), strict)

    def _pool(self) -> np.ndarray:
        """The operations that moves are drawn from. Those around a rule that stays broken are there many times.

        Otherwise its penalty would rise until any remedy seemed good, before a cheap one had been tried.
        """
        net, broken = self.net, self._state.nodes["broken"] > NOISE
        self._broken_for = (self._broken_for + 1) * broken[: len(self._broken_for)]
        items, ops = np.split(self._broken_for > tuning.STUBBORN_STEPS, [net.n_items])
        if not (items.any() or ops.any()):
            return self._movable
        ops[net.input_op[items[net.input_item]]] = True
        for _ in range(tuning.STUBBORN_LEVELS):
            items[net.input_item[ops[net.input_op]]] = True
            ops[net.output_op[items[net.output_item]]] = True
        near = net.n_items + np.flatnonzero(ops & net.can_run)
        return np.concatenate(
            [self._movable, np.resize(near, tuning.STUBBORN_WEIGHT * len(self._movable) if len(near) else 0)]
        )

    def _menu(self) -> np.ndarray:
        """Moves in proportion to their merit, which is gain for work. Each kind and each bit is judged by itself.

        A bit is on with the chance on^2 / (on^2 + off^2) of its two merits; squaring favours the better more firmly.
        A mode's chance is the product over its bits.
        """
        work, gain = self._record.reshape(KINDS, -1, 2).transpose(2, 0, 1)
        prior_gain = tuning.PRIOR_WORK * (gain.sum() + 1e-12) / (work.sum() + 1)

        def merit(modes: np.ndarray) -> np.ndarray:
            return (gain @ modes + prior_gain) / (work @ modes + tuning.PRIOR_WORK)

        on, off = merit(_BITS) ** 2, merit(1 - _BITS) ** 2
        bit_chance = np.clip(on / (on + off), tuning.LEAST_MODE_CHANCE, 1 - tuning.LEAST_MODE_CHANCE)
        mode_chance = np.where(_BITS > 0, bit_chance[:, None], 1 - bit_chance[:, None]).prod(axis=2)
        kind_merit = merit(np.ones((1 << MODE_BITS, 1)))
        kind_chance = (1 - tuning.EVEN_SHARE) * kind_merit / kind_merit.sum() + tuning.EVEN_SHARE / KINDS
        quantiles = (np.arange(tuning.MENU_SIZE) + 0.5) / tuning.MENU_SIZE
        return np.searchsorted(np.cumsum(kind_chance * mode_chance)[:-1], quantiles)


def _dearest_lost_build(net: Network) -> float | None:
    """None if nothing is built."""
    prices = net.shortage_cost[net.op_item[net.op_kind == BUILD]]
    return float(prices[np.isfinite(prices)].max(initial=0)) if len(prices) else None


def _typical_setup_cost(net: Network) -> float:
    def median(values: np.ndarray) -> float:
        return float(np.median(values)) if len(values) else 0.0

    unit_cost = float(
        np.abs((net.operation_cost + net.over_outputs(net.waste_cost)) * (net.n_inputs > 0)[:, None]).mean()
    )
    prices = np.minimum(net.purchase_cost, net.shortage_cost)[net.demand > 0]
    stand_ins = (unit_cost * tuning.OPERATION_COST_SCALE, median(prices[np.isfinite(prices)]) * tuning.PRICE_SCALE)
    return max(median(net.setup_cost[(net.setup_cost > 0) & net.can_run[:, None]]), *stand_ins) or 1.0
