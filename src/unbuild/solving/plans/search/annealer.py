"""Runs the compiled search a step at a time, and learns which moves pay on this problem."""

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import denoised
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import with_disposals

from . import tuning
from .metropolis import BEST_COST, BROKEN, COST, try_moves
from .moves import KINDS, MODE_BITS
from .pricing import BOUGHT, LOST, WAITING, price_all, remedies
from .state import SETUP, VALUE, new_state, set_orders

_BITS = (np.arange(1 << MODE_BITS)[:, None] >> np.arange(MODE_BITS) & 1).astype(float)  # of each mode


class Annealer:
    """`best` holds the cheapest orders seen that break no rule, and `best_cost` their cost by the search's prices."""

    def __init__(self, net: Network, seed: int) -> None:
        self.net, self._state = net, new_state(net, seed)
        self._ops = self._state.cells[net.n_items : net.n_items + net.n_ops]
        self.best, self.best_cost = np.zeros(net.max_lot.shape), np.inf
        self._scratch, self._record = np.zeros((4, net.n_periods)), np.zeros((KINDS << MODE_BITS, 2))
        self._scale = _typical_setup_cost(net)
        self._penalty, self._broken_for = tuning.FIRST_PENALTY, 0

    @property
    def orders(self) -> np.ndarray:
        return self._ops[:, VALUE].copy()

    def restart(self, orders: np.ndarray) -> None:
        set_orders(self._state, self.net, orders)

    def step(self, heat: float, work: int, bias: np.ndarray | None = None, strict: bool = False) -> None:
        """`bias` is a share by which each setup is made to look dearer. If `strict`, the penalty only rises."""
        surcharge = self.net.setup_cost * (0 if bias is None else bias)
        self._ops[:, SETUP] = self.net.setup_cost + surcharge
        # Biased costs cannot be compared with the best, so then only the step's last orders are considered.
        totals = np.array([*price_all(self._state, self._scratch), self.best_cost if bias is None else -np.inf])
        self._record *= tuning.MEMORY
        temperature, penalty = heat * self._scale, self._penalty * self._scale
        try_moves(self._state, self._menu(), work, temperature, penalty, totals, self.best, self._scratch, self._record)
        if bias is None:
            self.best_cost = totals[BEST_COST]
        cost, broken = totals[COST] - (surcharge * (self._ops[:, VALUE] > 0)).sum(), totals[BROKEN] > 1e-6
        if not broken and cost < self.best_cost:
            self.best, self.best_cost = self.orders, cost
        self._adjust_penalty(broken, strict)

    def plan(self) -> Quantities:
        """The best orders, with the purchases and the rest that go with them."""
        current, out = self.orders, np.zeros((self.net.n_items, 4, self.net.n_periods))
        self.restart(self.best)
        remedies(self._state, out)
        self.restart(current)
        purchases, lost, waiting = np.rint(out[:, BOUGHT]), denoised(out[:, LOST]), denoised(out[:, WAITING])
        return with_disposals(self.net, self.best.copy(), purchases, lost, waiting)

    def _adjust_penalty(self, broken: bool, strict: bool) -> None:
        self._broken_for = self._broken_for + 1 if broken else 0
        if broken:
            factor = tuning.PENALTY_UP_FAST if strict or self._broken_for > tuning.PATIENCE else tuning.PENALTY_UP
        else:
            factor = 1 if strict else tuning.PENALTY_DOWN
        self._penalty = float(np.clip(self._penalty * factor, *tuning.PENALTY_RANGE))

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


def _typical_setup_cost(net: Network) -> float:
    def median(values: np.ndarray) -> float:
        return float(np.median(values)) if len(values) else 0.0

    unit_cost = float(np.abs(net.operation_cost + net.over_outputs(net.waste_cost)).mean())
    prices = np.minimum(net.purchase_cost, net.shortage_cost)[net.demand > 0]
    stand_ins = (unit_cost * tuning.OPERATION_COST_SCALE, median(prices[np.isfinite(prices)]) * tuning.PRICE_SCALE)
    return max(median(net.setup_cost[net.setup_cost > 0]), *stand_ins) or 1.0
