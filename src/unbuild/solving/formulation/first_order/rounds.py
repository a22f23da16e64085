"""Rounds of iterations and cuts."""

import time

import numpy as np

from unbuild.solving.formulation.linear import Model, RowBuilder, dual_bound, stack
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.runtime.task import Task

from . import tuning
from .pdhg import FirstOrder


class Rounds(FirstOrder):
    """A formulation's LP, with those cuts that have a multiplier. `base` is its model, or that with another offset."""

    def __init__(self, formulation: StockBalance, base: Model, task: Task) -> None:
        super().__init__(base, formulation.sizes(base.lower))
        self.formulation, self.base, self.task, self.count = formulation, base, task, 0
        self._seconds_per_iteration, self.is_last = 1e-9, False  # whether no further whole round fits in the time left
        self._is_warm = False  # the first round may have to load or compile the code, and so is not timed
        self._rough_rounds = tuning.ROUGH_ROUNDS * (formulation.net.demand.size > tuning.ROUGH_FROM_CELLS)

    @classmethod
    def resumed(cls, formulation: StockBalance, model: Model, x: np.ndarray, y: np.ndarray, task: Task) -> "Rounds":
        """From what `without_idle_cuts` gave."""
        lp = cls(formulation, model._replace(rows=formulation.model.rows), task)
        lp.model, lp.count = model, tuning.ROUGH_ROUNDS + 1
        lp.start_from(x, y, formulation.sizes(x))
        return lp

    @property
    def value(self) -> float:
        return float(self.base.cost @ self.x) + self.base.offset

    @property
    def in_use(self) -> np.ndarray:
        """A mask of the rows."""
        return (self.y != 0) | (np.arange(len(self.y)) < self.base.rows.size)

    @property
    def is_rough(self) -> bool:
        return self.count <= self._rough_rounds

    def bound(self) -> float:
        return max(dual_bound(self.model, y) for y in self.formulation.mended(self.model, self.x, self.y))

    def without_idle_cuts(self) -> tuple[Model, tuple[np.ndarray, np.ndarray]]:
        """The model, and x with the multipliers that give the best bound."""
        model = self.model._replace(rows=self.model.rows.select(self.in_use))
        mended = (y.copy() for y in self.formulation.mended(model, self.x, self.y[self.in_use]))
        return model, (self.x, max(mended, key=lambda y: dual_bound(model, y)))

    def converge(self, iterations: int | None = None) -> None:
        """By default for longer in each round; but the last leaves the time to make something of it."""
        iterations = iterations or tuning.FIRST_ITERATIONS + tuning.MORE_ITERATIONS * self.count
        fitting = self.task.seconds_left / self._seconds_per_iteration - tuning.LAST_WORD_ITERATIONS
        self.is_last = fitting < 2 * iterations
        iterations, started = int(max(min(iterations, fitting), 1)), time.monotonic()
        self.iterate(iterations)
        if self._is_warm:
            self._seconds_per_iteration = (time.monotonic() - started) / iterations + 1e-9
        self._is_warm = True
        entries = len(self.model.rows.value) + 2 * len(self.x)
        self.task.work((iterations + tuning.SETUP_ITERATIONS) * entries * tuning.TICKS)
        self.count += 1

    def cut(self, aggregating: bool = False) -> None:
        new = self.formulation.cuts(self.x, self.is_rough)
        if aggregating:
            model = self.model._replace(rows=self.model.rows.select(self.in_use))
            new = stack([new, self.formulation.aggregation_cuts(model, self.x)])
            self.task.work(tuning.AGGREGATION_TICKS + tuning.AGGREGATION_TICKS_PER_ENTRY * len(model.rows.value))
        self.change_rows(self.in_use, new, self.formulation.sizes(self.x))

    def drop_cuts(self) -> None:
        keep = np.arange(len(self.y)) < self.base.rows.size
        self.change_rows(keep, RowBuilder().build(), self.formulation.sizes(self.x))
