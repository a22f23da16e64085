"""What the two formulations have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network

from .linear import Model, ModelBuilder, Rows, values_at

LARGEST_M = 1e8  # a larger factor makes a solver's arithmetic unsound; branching then enforces the setup


class Formulation(ABC):
    """A network as a mixed-integer model. Grids hold the numbers of columns or rows by operation and period."""

    net: Network
    model: Model
    largest_m = LARGEST_M
    setups: np.ndarray  # the columns of Z, where a setup matters
    setup_rows: np.ndarray  # the rows of X <= M Z
    grids: dict[str, np.ndarray]  # every column, by the name of its kind

    def _setup_rule(self, builder: ModelBuilder, matters: np.ndarray, most: np.ndarray) -> None:
        """Declares Z and the rows X - M Z <= 0, to which the caller adds X."""
        sound = most <= self.largest_m
        self.setups = builder.columns(matters, self.net.setup_cost, upper=most > 0, integer=True)
        self.setup_rows = builder.rows(matters, upper=np.where(sound, 0, np.inf))
        builder.put(self.setup_rows, self.setups, -np.where(sound, most, 0))

    def unpaid(self, x: np.ndarray) -> np.ndarray:
        """Lots that slipped through without their setup, on the solver's tolerance or for want of a sound M."""
        return np.where(values_at(x, self.setups, 1.0) < 0.5, np.rint(self.orders(x)), 0)

    def _vector(self, values: dict[str, np.ndarray]) -> np.ndarray:
        x = np.zeros(len(self.model.cost) + 1)
        for name, columns in self.grids.items():
            x[columns] = values.get(name, 0)
        return x[:-1]

    def mended(self, model: Model, x: np.ndarray, multipliers: np.ndarray) -> Iterator[np.ndarray]:
        """Multipliers near inexact ones that may give a better bound."""
        yield multipliers

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """The usual size of each column's value in solutions like `x`, for scaling."""
        items, ops = (np.maximum(rate, 1)[:, None] for rate in self.net.rates)
        least = {"order": ops, "opened_so_far": ops, "setup": ops, "overtime": self.net.overtime / 2}
        seen = {
            name: np.sqrt((values_at(x, columns) ** 2).mean(axis=1, keepdims=True))
            for name, columns in self.grids.items()
        }
        return self._vector(
            {name: np.maximum(seen[name], least.get(name, items)) for name in seen} | {"setup": np.array(0.7)}
        )

    @abstractmethod
    def orders(self, x: np.ndarray) -> np.ndarray:
        """X by operation and period."""

    @abstractmethod
    def plans(self, x: np.ndarray) -> Iterator[Quantities]:
        """Plans near a solution, which may be fractional. They are unchecked."""

    @abstractmethod
    def vector(self, plan: Quantities) -> np.ndarray:
        """A plan as a solution."""

    @abstractmethod
    def cuts(self, x: np.ndarray) -> Rows:
        """Inequalities that `x` breaks and that every plan keeps."""
