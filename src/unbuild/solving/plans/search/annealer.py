"""Runs the compiled search a stretch at a time, and learns which moves pay on this problem."""

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import denoised, with_disposals

from .moves import KINDS, MODES, anneal
from .pricing import BOUGHT, LOST, WAITING, price_all, remedies
from .state import SETUP, VALUE, new_state, set_orders

MENU = 4096
UNLEARNED = 0.15  # the share of moves that is spread evenly over the kinds
_BITS = (np.arange(1 << MODES)[:, None] >> np.arange(MODES) & 1).astype(float)


def _median(values: np.ndarray) -> float:
    return float(np.median(values)) if len(values) else 0.0


class Annealer:
    """`best` holds the cheapest orders seen that break no rule, and `best_cost` their cost by the search's prices."""

    def __init__(self, net: Network, seed: int) -> None:
        self.net, self._state = net, new_state(net, seed)
        self._ops = self._state.cells[net.n_items : net.n_items + net.n_ops]
        self.best, self.best_cost = np.zeros(net.max_lot.shape), np.inf
        self._scratch, self._record = np.zeros((4, net.n_periods)), np.zeros((KINDS << MODES, 2))
        setups, each = net.setup_cost[net.setup_cost > 0], net.operation_cost + net.over_children(net.waste_cost)
        remedy = np.minimum(net.purchase_cost, net.shortage_cost)[net.demand > 0]
        scales = (_median(setups), float(np.abs(each).mean()) / 4, _median(remedy[np.isfinite(remedy)]) / 20)
        self._scale = max(scales) or 1.0
        self._penalty, self._broken_for = self._scale / 10, 0

    @property
    def orders(self) -> np.ndarray:
        return self._ops[:, VALUE].copy()

    def restart(self, orders: np.ndarray) -> None:
        set_orders(self._state, self.net, orders)

    def step(self, heat: float, work: int, bias: np.ndarray | None = None, strict: bool = False) -> None:
        """`heat` is a share of a typical setup cost, and `bias` a share by which each setup is made to look dearer.

        Breaking a rule costs a penalty that is tuned so that it happens about half the time, or, if `strict`, stops.
        """
        state, surcharge = self._state, self.net.setup_cost * (0 if bias is None else bias)
        self._ops[:, SETUP] = self.net.setup_cost + surcharge
        totals = np.array([*price_all(state, self._scratch), self.best_cost if bias is None else -np.inf])
        self._record *= 0.97
        anneal(
            state, self._menu(), work, heat * self._scale, self._penalty, totals, self.best, self._scratch, self._record
        )
        self.best_cost = totals[2] if bias is None else self.best_cost
        cost, broken = totals[0] - (surcharge * (self._ops[:, VALUE] > 0)).sum(), totals[1] > 1e-6
        if not broken and cost < self.best_cost:
            self.best, self.best_cost = self.orders, cost
        self._broken_for = (self._broken_for + 1) * broken
        factor = (1.6 if strict or self._broken_for > 20 else 1.15) if broken else (1 if strict else 0.85)
        self._penalty = float(np.clip(self._penalty * factor, self._scale / 1e3, self._scale * 1e6))

    def _menu(self) -> np.ndarray:
        """Moves in proportion to their gain for their work, judged for each kind and for each bit of its mode."""
        work, gain = self._record.reshape(KINDS, -1, 2).transpose(2, 0, 1)
        mean = (gain.sum() + 1e-12) / (work.sum() + 1)

        def merit(chosen: np.ndarray) -> np.ndarray:
            return (gain @ chosen + 200 * mean) / (work @ chosen + 200)

        on, off, kinds = merit(_BITS) ** 2, merit(1 - _BITS) ** 2, merit(np.ones((1 << MODES, 1)))
        chance = np.clip(on / (on + off), 0.05, 0.95)
        shares = np.exp(np.log(chance) @ _BITS.T + np.log(1 - chance) @ (1 - _BITS.T))
        shares *= (1 - UNLEARNED) * kinds / kinds.sum() + UNLEARNED / KINDS
        return np.searchsorted(np.cumsum(shares)[:-1], (np.arange(MENU) + 0.5) / MENU)

    def plan(self) -> Quantities:
        """The best orders, with the purchases and the rest that go with them."""
        current, out = self.orders, np.zeros((self.net.n_items, 4, self.net.n_periods))
        self.restart(self.best)
        remedies(self._state, out)
        self.restart(current)
        purchases, lost, waiting = np.rint(out[:, BOUGHT]), denoised(out[:, LOST]), denoised(out[:, WAITING])
        return with_disposals(self.net, self.best.copy(), purchases, lost, waiting)
