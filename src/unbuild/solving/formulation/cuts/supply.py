"""Supply cuts: the mirror image of demand cuts. A lot takes no more than has come back, and nothing without its setup.

Take an echelon and a window of periods k..l, and let R(u) be its returns of k..u, less the demand that it must meet.
For any set S of its leaving lots,

    sum over lots in S of (loss x X(u) - max(R(u), 0) x Z(u)) <= stock(k-1) + purchases(k..l) + what enters in k..l.

Let u be the last period in which a lot of S has its setup. The lots up to u can take no more than the right side and
R(u), and the later ones take nothing.
"""

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.formulation.linear import NONE, RowBuilder, values_at
from unbuild.solving.network.network import Network

from .balances import Balances, Sum, Windows, sum_over
from .echelons import Echelons


class SupplyCuts:
    def __init__(self, net: Network, grids: dict[str, np.ndarray], all_echelons: Echelons) -> None:
        has_setups = (grids["setup"] != NONE).any(axis=1)
        echelons = [
            echelon._replace(leaving=own)
            for echelon in all_echelons.of_supply()
            if (own := {key: loss for key, loss in echelon.leaving.items() if has_setups[key[0]]})
        ]
        self.balances = balances = Balances(net, grids, echelons)
        must_be_met = np.isinf(net.shortage_cost) & np.isinf(net.backlog_cost).all(axis=1, keepdims=True)
        supply = net.supply - net.demand * must_be_met
        supply[:, 0] -= balances.safety_stock
        self.supply, self.entered = balances.members.weighted(supply), Sum(balances.entering, grids["order"])
        self.setups = balances.leaving.rows(grids["setup"], NONE)
        self.lots = np.where(self.setups != NONE, balances.leaving.rows(grids["order"], NONE), NONE)

    def separate(self, builder: RowBuilder, x: np.ndarray) -> None:
        balances, leaving = self.balances, self.balances.leaving
        taken, setup = leaving.weight[:, None] * values_at(x, self.lots), values_at(x, self.setups)
        windows = self._most_broken(x, taken, setup)
        rows = builder.rows(np.ones(len(windows.first), bool), lower=balances.floor[windows.echelon, windows.first])
        balances.put_before(builder, rows, windows)
        cut, period = windows.periods()
        for inflow in (balances.bought, self.entered):
            inflow.put(builder, rows[cut], windows.echelon[cut], period)
        cell, term = leaving.of(windows.echelon[cut])
        returned = np.maximum(sum_over(self.supply, windows.echelon[cut], windows.first[cut], period), 0)[cell]
        lot = (term, period[cell])
        in_s = np.where(taken[lot] > returned * setup[lot] + tuning.TAKEN_NOISE, rows[cut[cell]], NONE)
        builder.put(in_s, self.lots[lot], -leaving.weight[term])
        builder.put(in_s, self.setups[lot], returned)

    def _most_broken(self, x: np.ndarray, taken: np.ndarray, setup: np.ndarray) -> Windows:
        """Tries all windows that start in each period, by growing them forwards."""
        balances, periods = self.balances, taken.shape[1]
        inflow, excess = balances.bought.at(x) + self.entered.at(x), -balances.before(x)
        returned, worst, span = np.zeros(inflow.shape), np.zeros(inflow.shape), np.zeros(inflow.shape, int)
        for ahead in range(min(tuning.LONGEST_WINDOW, periods)):
            first, last = slice(periods - ahead), slice(ahead, periods)
            returned[:, first] += self.supply[:, last]
            allowed = np.maximum(returned[balances.leaving.echelon, first], 0) * setup[:, last]
            excess[:, first] += balances.leaving.total(np.maximum(taken[:, last] - allowed, 0)) - inflow[:, last]
            violation = excess[:, first] / np.maximum(returned[:, first], 1)  # as for demand cuts
            span[:, first][violation > worst[:, first]] = ahead
            worst[:, first] = np.maximum(worst[:, first], violation)
        echelon, first_period = balances.most_broken(worst, tuning.LEAST_VIOLATION, tuning.MOST_WINDOW_CUTS)
        return Windows(echelon, first_period, first_period + span[echelon, first_period])
