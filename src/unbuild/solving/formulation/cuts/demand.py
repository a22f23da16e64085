"""Demand cuts: the (l, S) inequalities of lot sizing (Barany, Van Roy and Wolsey, 1984), on echelons.

Take an echelon and a window of periods k..l, and let D(u) be its demand of u..l. For any set S of its entering lots,

    stock(k-1) + outside(k..l) + sum over lots not in S of gain x X(u) + sum over lots in S of D(u) x Z(u) >= D(k),

where `outside` is what is returned, bought, lost or left waiting. If no lot of S has its setup, this is the echelon's
balance. Otherwise let u be the first period in which one has: the other terms cover the demand before u, by the balance
of k..u-1, and that lot's term covers the rest. The cut that is broken most puts a lot in S where that term is the less.
"""

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.formulation.linear import NONE, RowBuilder, values_at
from unbuild.solving.network.network import Network

from .balances import Balances, Sum, Windows, sum_over
from .echelons import Echelons

_NO_SETUP = 1e9  # in place of Z for a lot that has none, so that it is always counted by X


class DemandCuts:
    def __init__(self, net: Network, grids: dict[str, np.ndarray]) -> None:
        self.balances = balances = Balances(net, grids, list(Echelons(net).of_demand()))
        given = np.maximum(net.returns, 0)
        given[:, 0] += np.maximum(net.stock - balances.safety_stock, 0)
        self.demand, self.given = balances.served.weighted(net.demand), balances.members.weighted(given)
        self.outside = (balances.bought, *(Sum(balances.served, grids[name]) for name in ("shortage", "backlog")))
        self.lots, self.setups = (balances.entering.rows(grids[name], NONE) for name in ("order", "setup"))

    def add_broken(self, builder: RowBuilder, x: np.ndarray) -> None:
        balances, entering = self.balances, self.balances.entering
        output, setup = entering.weight[:, None] * values_at(x, self.lots), values_at(x, self.setups, _NO_SETUP)
        windows = self._most_broken(x, output, setup)
        need = sum_over(self.demand - self.given, *windows) + balances.floor[windows.echelon, windows.first]
        rows = builder.rows(np.ones(len(need), bool), lower=need)
        balances.put_before(builder, rows, windows)
        cut, period = windows.periods()
        for own in self.outside:
            own.put(builder, rows[cut], windows.echelon[cut], period)
        demand_left = sum_over(self.demand, windows.echelon[cut], period, windows.last[cut])
        cell, term = entering.of(windows.echelon[cut])
        lot, left = (term, period[cell]), demand_left[cell]
        in_s = (left * (setup[lot] - tuning.SETUP_ON_A_TIE) <= output[lot]) & (self.setups[lot] != NONE)
        columns = np.where(in_s, self.setups[lot], self.lots[lot])
        builder.put(rows[cut[cell]], columns, np.where(in_s, left, entering.weight[term]))

    def _most_broken(self, x: np.ndarray, output: np.ndarray, setup: np.ndarray) -> Windows:
        """Tries all windows that end in each period, by growing them backwards."""
        balances, periods = self.balances, output.shape[1]
        outside, before = self.given + sum(own.at(x) for own in self.outside), balances.before(x)
        worst, span = np.zeros(outside.shape), np.zeros(outside.shape, int)
        due, met = np.zeros(outside.shape), np.zeros(outside.shape)
        for back in range(min(tuning.LONGEST_WINDOW, periods)):
            first, last = slice(periods - back), slice(back, periods)
            due[:, last] += self.demand[:, first]
            counted = np.minimum(output[:, first], due[balances.entering.echelon, last] * setup[:, first])
            met[:, last] += outside[:, first] + balances.entering.total(counted)
            # Long windows give dense cuts, so the violation is weighed against the size of the cut.
            violation = (due[:, last] - met[:, last] - before[:, first]) / np.sqrt(due[:, last] + 1e-9)
            span[:, last][violation > worst[:, last]] = back
            worst[:, last] = np.maximum(worst[:, last], violation)
        worst[self.demand <= 0] = 0
        echelon, last_period = balances.most_broken(worst, tuning.LEAST_VIOLATION, tuning.MOST_WINDOW_CUTS)
        return Windows(echelon, last_period - span[echelon, last_period], last_period)
