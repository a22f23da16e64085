"""One call for all the families of cuts that rest on the network. Aggregation cuts are slower, and have their own."""

from typing import Protocol

import numpy as np

from unbuild.solving.formulation.linear import RowBuilder, Rows, is_well_scaled, no_rows, stack
from unbuild.solving.network.network import Network

from .demand import demand_families
from .echelons import Echelons
from .handovers import HandoverCuts
from .rounding import RoundingCuts
from .supply import SupplyCuts


class Family(Protocol):
    """One kind of cut."""

    def separate(self, builder: RowBuilder, x: np.ndarray) -> None:
        """Add the cuts that `x` violates to the builder."""


class Separator:
    """Finds the cuts of all these families for one model."""

    def __init__(self, net: Network, grids: dict[str, np.ndarray]) -> None:
        echelons = Echelons(net)
        self._main_families: list[Family] = [
            *demand_families(net, grids, echelons),
            SupplyCuts(net, grids, echelons),
        ]
        self._finer_families: list[Family] = [
            HandoverCuts(net, grids, echelons),
            RoundingCuts(net, grids),
        ]

    def separate(self, x: np.ndarray, is_rough: bool = False) -> Rows:
        """Find the cuts that `x` violates. A rough `x`, still far from the LP's optimum, gets no finer families."""
        families = list(self._main_families)
        if not is_rough:
            families += self._finer_families
        found = [no_rows()]
        for family in families:
            builder = RowBuilder()
            family.separate(builder, x)
            cuts = builder.build()
            found.append(cuts.select(is_well_scaled(cuts)))
        return stack(found)
