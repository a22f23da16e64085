"""Supply cuts: the mirror image of demand cuts. A lot takes no more than has come back, and nothing without its setup.

Take an echelon and a window of periods k..l, and let R(u) be its returns of k..u, less the demand that it must meet.
For any set S of its leaving lots,

    sum over lots in S of (loss x X(u) - max(R(u), 0) x Z(u)) <= stock(k-1) + purchases(k..l) + what enters in k..l.

Let u be the last period in which a lot of S has its setup. The lots up to u can take no more than the right side and
R(u), and the later ones take nothing.
"""

from dataclasses import dataclass

import numpy as np

from unbuild.solving.formulation.linear import NONE, RowBuilder, values_at
from unbuild.solving.network.network import Network

from .balances import Balances, ColumnSum, WindowParams, Windows, sum_over
from .echelons import Echelon, Echelons


@dataclass(frozen=True)
class SupplyCutParams(WindowParams):
    """The figures by which supply cuts are tuned, besides those of their windows."""

    least_excess: float = 1e-6
    """A lot that takes no more than this beyond R x Z is left out of the cut, as that may be noise."""


DEFAULT_PARAMS = SupplyCutParams()


class SupplyCuts:
    """The supply cuts of a network."""

    def __init__(
        self, net: Network, grids: dict[str, np.ndarray], echelons: Echelons, params: SupplyCutParams = DEFAULT_PARAMS
    ) -> None:
        self._params = params
        self.balances = Balances(net, grids, _echelons_with_leaving_setups(echelons, grids["setup"]))
        balances = self.balances

        spare_supply = balances.less_safety_stock(net.supply - net.demand * net.must_be_met)
        self._supply = balances.members.weighted_sum(spare_supply)  # by echelon and period
        self._entering = ColumnSum(balances.entering, grids["order"])

        # These columns go by leaving term and period.
        self._setups = balances.leaving.look_up(grids["setup"], NONE)
        lots = balances.leaving.look_up(grids["order"], NONE)
        self._lots = np.where(self._setups != NONE, lots, NONE)

    def separate(self, builder: RowBuilder, x: np.ndarray) -> None:
        """Add the cuts that `x` violates to the builder."""
        balances = self.balances
        leaving = balances.leaving
        taken = leaving.weight[:, None] * values_at(x, self._lots)
        setup = values_at(x, self._setups)
        windows = self._most_violated(x, taken, setup)

        floor = balances.floor[windows.echelon, windows.first]
        rows = builder.rows(np.ones(len(floor), bool), lower=floor)
        balances.put_before(builder, rows, windows)

        # These arrays have a cell for each period of each window.
        cut, period = windows.periods()
        echelon = windows.echelon[cut]
        balances.bought.put(builder, rows[cut], echelon, period)
        self._entering.put(builder, rows[cut], echelon, period)
        returned_so_far = np.maximum(sum_over(self._supply, echelon, windows.first[cut], period), 0)

        # These go by the leaving lots of each cell.
        cell, term = leaving.of(echelon)
        lot = (term, period[cell])
        returned = returned_so_far[cell]
        in_s = taken[lot] > returned * setup[lot] + self._params.least_excess
        rows_of_lots = np.where(in_s, rows[cut[cell]], NONE)
        builder.put(rows_of_lots, self._lots[lot], -leaving.weight[term])
        builder.put(rows_of_lots, self._setups[lot], returned)

    def _most_violated(self, x: np.ndarray, taken: np.ndarray, setup: np.ndarray) -> Windows:
        """Try all the windows that start in each period, by growing them forwards, and choose the worst.

        `taken` is loss x X and `setup` is Z, both by leaving term and period.
        """
        leaving = self.balances.leaving
        n_periods = taken.shape[1]
        inflow = self.balances.bought.at(x) + self._entering.at(x)

        # These go by echelon and first period, and hold the sums over the window so far.
        excess = -self.balances.before(x)  # the left side less the right
        returned = np.zeros(inflow.shape)
        worst = np.zeros(inflow.shape)
        worst_ahead = np.zeros(inflow.shape, int)

        for ahead in range(min(self._params.longest, n_periods)):
            first = slice(n_periods - ahead)
            last = slice(ahead, n_periods)
            returned[:, first] += self._supply[:, last]
            allowed = np.maximum(returned[leaving.echelon, first], 0) * setup[:, last]
            taken_beyond = leaving.total(np.maximum(taken[:, last] - allowed, 0))
            excess[:, first] += taken_beyond - inflow[:, last]

            # The violation is a share of the returns, which favours short windows, as for demand cuts.
            violation = excess[:, first] / np.maximum(returned[:, first], 1)
            is_worse = violation > worst[:, first]
            worst_ahead[:, first][is_worse] = ahead
            worst[:, first] = np.maximum(worst[:, first], violation)

        echelon, first_period = self.balances.most_violated(worst, self._params)
        last_period = first_period + worst_ahead[echelon, first_period]
        return Windows(echelon, first_period, last_period)


def _echelons_with_leaving_setups(echelons: Echelons, setups: np.ndarray) -> list[Echelon]:
    """List the echelons of supply that an operation with setups leaves, and drop their other leaving operations."""
    has_setups = (setups != NONE).any(axis=1)
    found = []
    for echelon in echelons.of_supply():
        leaving = {(op, ahead): loss for (op, ahead), loss in echelon.leaving.items() if has_setups[op]}
        if leaving:
            found.append(echelon._replace(leaving=leaving))
    return found
