"""The families of cuts that know the plant, together. Aggregation cuts are called for apart, as they are slower."""

from typing import Protocol

import numpy as np

from unbuild.solving.formulation.linear import RowBuilder, Rows, is_well_scaled, stack
from unbuild.solving.network.network import Network

from .demand import demand_families
from .echelons import Echelons
from .handovers import HandoverCuts
from .rounding import RoundingCuts
from .supply import SupplyCuts


class Family(Protocol):
    def separate(self, builder: RowBuilder, x: np.ndarray) -> None: ...


class Separator:
    """`grids` gives the columns of each kind: order, setup, stock, purchase, shortage and backlog."""

    def __init__(self, net: Network, grids: dict[str, np.ndarray]) -> None:
        echelons = Echelons(net)
        self._on_setups: list[Family] = [*demand_families(net, grids, echelons), SupplyCuts(net, grids, echelons)]
        self._finer: list[Family] = [HandoverCuts(net, grids, echelons), RoundingCuts(net, grids)]

    def broken_by(self, x: np.ndarray, is_rough: bool = False) -> Rows:
        """The finer families are no use while the solution `is_rough`."""
        found = [RowBuilder().build()]
        for family in self._on_setups + self._finer * (not is_rough):
            family.separate(builder := RowBuilder(), x)
            found.append((cuts := builder.build()).select(is_well_scaled(cuts)))
        return stack(found)
