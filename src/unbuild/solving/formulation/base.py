"""What the two formulations have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network

from . import tuning
from .linear import Model, ModelBuilder, Rows, values_at


class Formulation(ABC):
    """A network as a mixed-integer model, with a lot X and a setup Z for each operation and period.

    Grids hold the numbers of columns or rows, by operation or item and by period.
    """

    net: Network
    model: Model
    largest_m = tuning.LARGEST_M
    setups: np.ndarray  # the columns of Z, where a setup matters
    setup_rows: np.ndarray  # the rows of X <= M Z
    grids: dict[str, np.ndarray]  # every column, by the name of its kind

    @abstractmethod
    def orders(self, x: np.ndarray) -> np.ndarray:
        """X by operation and period."""

    @abstractmethod
    def vector(self, plan: Quantities) -> np.ndarray:
        """A plan as a solution."""

    @abstractmethod
    def cuts(self, x: np.ndarray) -> Rows:
        """Inequalities that `x` breaks and that every plan keeps."""

    def unpaid(self, x: np.ndarray) -> np.ndarray:
        """Lots that slipped through without their setup, on the solver's tolerance or for want of a sound M."""
        return np.where(values_at(x, self.setups, 1.0) < 0.5, np.rint(self.orders(x)), 0)

    def mended(self, model: Model, x: np.ndarray, multipliers: np.ndarray) -> Iterator[np.ndarray]:
        """Multipliers near inexact ones that may give a better bound."""
        yield multipliers

    def _setup_rule(self, builder: ModelBuilder, matters: np.ndarray, most: np.ndarray) -> None:
        """Declares Z and the rows X - M Z <= 0, to which the caller adds X."""
        sound = most <= self.largest_m
        self.setups = builder.columns(matters, self.net.setup_cost, upper=most > 0, integer=True)
        self.setup_rows = builder.rows(matters, upper=np.where(sound, 0, np.inf))
        builder.put(self.setup_rows, self.setups, -np.where(sound, most, 0))

    def _vector(self, values: dict[str, np.ndarray]) -> np.ndarray:
        x = np.zeros(len(self.model.cost) + 1)  # the last entry takes the values of columns that do not exist
        for name, columns in self.grids.items():
            x[columns] = values.get(name, 0)
        return x[:-1]
