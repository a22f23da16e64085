"""What the two formulations, `StockBalance` and `Cumulative`, have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network

from .linear import Model, ModelBuilder, Rows, values_at
from .tolerances import LARGEST_M


class Formulation(ABC):
    """A network as a mixed-integer model, with a lot X and a setup Z for each operation and period.

    Z is 1 where the operation runs in the period, and otherwise 0. A *grid* here holds the numbers of the model's
    columns or rows, by operation or item and by period, with `NONE` where there is none. A solution `x` goes by column.
    """

    net: Network
    model: Model
    largest_m = LARGEST_M
    """Where a lot's limit M is larger than this, the row X <= M Z is left without effect."""
    setups: np.ndarray
    """The grid of the columns of Z, which exist where a setup matters."""
    setup_rows: np.ndarray
    """The grid of the rows X <= M Z."""
    grids: dict[str, np.ndarray]
    """The grids of all columns, by the name of their kind."""

    @abstractmethod
    def orders(self, x: np.ndarray) -> np.ndarray:
        """Read the lots X out of a solution, by operation and period."""

    @abstractmethod
    def vector(self, plan: Quantities) -> np.ndarray:
        """Turn a plan into a solution of the model."""

    @abstractmethod
    def cuts(self, x: np.ndarray) -> Rows:
        """Find inequalities that `x` violates and that every plan keeps."""

    def lots_without_setup(self, x: np.ndarray) -> np.ndarray:
        """Return the lots that have slipped through without their setup, by operation and period, and 0 for the rest.

        A lot can do that within the solver's tolerance, or where its M is too large to be stated.
        """
        lacks_setup = values_at(x, self.setups, absent=1.0) < 0.5
        return np.where(lacks_setup, np.rint(self.orders(x)), 0)

    def multipliers_to_try(self, model: Model, x: np.ndarray, multipliers: np.ndarray) -> Iterator[np.ndarray]:
        """Yield inexact multipliers as they are, and then any near to them that may give a better bound."""
        yield multipliers

    def _declare_setups(self, builder: ModelBuilder, matters: np.ndarray, most: np.ndarray) -> None:
        """Declare Z wherever it `matters`, and the rows X - M Z <= 0 with `most` for M. The caller adds X to them."""
        is_safe = most <= self.largest_m
        self.setups = builder.columns(matters, self.net.setup_cost, upper=most > 0, integer=True)
        self.setup_rows = builder.rows(matters, upper=np.where(is_safe, 0, np.inf))
        builder.put(self.setup_rows, self.setups, -np.where(is_safe, most, 0))

    def _vector_from(self, values: dict[str, np.ndarray]) -> np.ndarray:
        """Gather a value for each column from a grid of values for each kind. A kind that is left out gets 0."""
        x = np.zeros(len(self.model.cost) + 1)  # NONE is -1, so this spare last entry takes what has no column
        for kind, columns in self.grids.items():
            x[columns] = values.get(kind, 0)
        return x[:-1]
