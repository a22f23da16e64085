"""Runs the compiled search a step at a time, and learns which moves pay on this problem."""

import numpy as np

from unbuild.model.operations import BUILD
from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import denoised
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import with_disposals

from . import tuning
from .metropolis import BEST_COST, COST, try_moves
from .moves import KINDS, MODE_BITS
from .penalties import Penalties
from .pricing import BOUGHT, LOST, WAITING, price_all, remedies
from .state import AVAILABLE, NOISE, OVERTIME, RESOURCE, SETUP, VALUE, WEIGHT, new_state, set_orders

_BITS = (np.arange(1 << MODE_BITS)[:, None] >> np.arange(MODE_BITS) & 1).astype(float)  # of each mode


class Annealer:
    """`best` holds the cheapest orders seen that break no rule, and `best_cost` their cost by the search's prices."""

    def __init__(self, net: Network, seed: int) -> None:
        self.net, self._state = net, new_state(net, seed)
        self._ops = self._state.cells[net.n_items : net.n_items + net.n_ops]
        self.best, self.best_cost = np.zeros(net.max_lot.shape), np.inf
        self._scratch, self._record = np.zeros((4, net.n_periods)), np.zeros((KINDS << MODE_BITS, 2))
        self._movable = net.n_items + np.flatnonzero(net.can_run if net.can_run.any() else ~net.can_run)
        self.n_lots = len(self._movable) * net.n_periods
        self._scale = _typical_setup_cost(net)
        self._resources = self._state.cells[net.n_items + net.n_ops :]
        self.penalties = Penalties(self._resources[:, VALUE].shape, self._scale, _dearest_lost_build(net))

    @property
    def orders(self) -> np.ndarray:
        return self._ops[:, VALUE].copy()

    def restart(self, orders: np.ndarray) -> None:
        set_orders(self._state, self.net, orders * self.net.can_run[:, None])

    def step(self, heat: float, work: int, bias: np.ndarray | None = None, strict: bool = False) -> None:
        """`bias` is a share by which each setup is made to look dearer. If `strict`, the penalties only rise."""
        surcharge = self.net.setup_cost * (0 if bias is None else bias)
        self._ops[:, SETUP] = self.net.setup_cost + surcharge
        self._resources[:, WEIGHT] = self.penalties.overload / self.penalties.other
        # Biased costs cannot be compared with the best, so then only the step's last orders are considered.
        totals = np.array([*price_all(self._state, self._scratch), self.best_cost if bias is None else -np.inf])
        self._record *= tuning.MEMORY
        try_moves(
            self._state,
            self._movable,
            self._menu(),
            work,
            heat * self._scale,
            self.penalties.other,
            totals,
            self.best,
            self._scratch,
            self._record,
        )
        if bias is None:
            self.best_cost = totals[BEST_COST]
        cost, broken = totals[COST] - (surcharge * (self._ops[:, VALUE] > 0)).sum(), self._state.nodes["broken"].any()
        if not broken and cost < self.best_cost:
            self.best, self.best_cost = self.orders, cost
        self._adjust_penalties(strict)

    def plan(self) -> Quantities:
        """The best orders, with the purchases and the rest that go with them."""
        current, out = self.orders, np.zeros((self.net.n_items, 4, self.net.n_periods))
        self.restart(self.best)
        remedies(self._state, out)
        self.restart(current)
        purchases, lost, waiting = np.rint(out[:, BOUGHT]), denoised(out[:, LOST]), denoised(out[:, WAITING])
        return with_disposals(self.net, self.best.copy(), purchases, lost, waiting)

    def _adjust_penalties(self, strict: bool) -> None:
        over = self._resources[:, VALUE] - self._resources[:, AVAILABLE] - self._resources[:, OVERTIME]
        nodes = self._state.nodes
        self.penalties.adjust(over > NOISE, bool((nodes["broken"][nodes["kind"] != RESOURCE] > NOISE).any()), strict)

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
