"""Rounds of iterations and cuts."""

import numpy as np

from unbuild.solving.formulation.linear import Model
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.runtime.task import Task

from . import tuning
from .pdhg import FirstOrder


class Rounds(FirstOrder):
    """A formulation's LP, with those cuts that have a multiplier. `base` is its model, or that with another offset."""

    def __init__(self, formulation: StockBalance, base: Model, task: Task) -> None:
        super().__init__(base, formulation.sizes(base.lower))
        self.formulation, self.base, self.task, self.count = formulation, base, task, 0

    @property
    def value(self) -> float:
        return float(self.base.cost @ self.x) + self.base.offset

    @property
    def in_use(self) -> np.ndarray:
        """A mask of the rows."""
        return (self.y != 0) | (np.arange(len(self.y)) < self.base.rows.size)

    def converge(self, iterations: int | None = None) -> None:
        """By default for longer in each round."""
        iterations = iterations or tuning.FIRST_ITERATIONS + tuning.MORE_ITERATIONS * self.count
        self.iterate(iterations)
        entries = len(self.model.rows.value) + 2 * len(self.x)
        self.task.work((iterations + tuning.SETUP_ITERATIONS) * entries * tuning.TICKS)
        self.count += 1

    def cut(self) -> None:
        self.change_rows(self.in_use, self.formulation.cuts(self.x), self.formulation.sizes(self.x))
