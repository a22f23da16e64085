"""All families of cuts together. A new family is one more line here."""

import numpy as np

from unbuild.solving.formulation.linear import RowBuilder, Rows, is_well_scaled
from unbuild.solving.network.network import Network

from .demand import DemandCuts, demand_families
from .echelons import Echelons
from .handovers import HandoverCuts
from .rounding import RoundingCuts
from .supply import SupplyCuts


class Separator:
    """`grids` gives the columns of each kind: order, setup, stock, purchase, shortage and backlog."""

    def __init__(self, net: Network, grids: dict[str, np.ndarray]) -> None:
        echelons = Echelons(net)
        self._families: list[DemandCuts | SupplyCuts | HandoverCuts | RoundingCuts] = [
            *demand_families(net, grids, echelons),
            SupplyCuts(net, grids, echelons),
            HandoverCuts(net, grids, echelons),
            RoundingCuts(net, grids),
        ]

    def broken_by(self, x: np.ndarray) -> Rows:
        builder = RowBuilder()
        for family in self._families:
            family.add_broken(builder, x)
        cuts = builder.build()
        return cuts.select(is_well_scaled(cuts))
