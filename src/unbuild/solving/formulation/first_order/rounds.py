"""The first-order method on a formulation's LP, in rounds of iterations with new cuts between them."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import Model, dual_bound, no_rows, stack
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.runtime.task import Task

from .pdhg import FirstOrder

_LEAST_SECONDS_PER_ITERATION = 1e-9
"""This keeps the measured pace above 0, as the time left is divided by it."""


@dataclass(frozen=True)
class RoundParams:
    """The figures by which the rounds are tuned. Times are deterministic, in nominal seconds."""

    first_iterations: int = 400
    """This many iterations come before the first cuts. Cuts are no use until the flows are roughly right."""
    iterations: int = 150
    """A later round has at least this many, which take about as long as finding its cuts."""
    more_iterations: int = 12
    """Each round has this many more iterations than the one before, as the cuts get finer."""
    rough_rounds: int = 6
    """On a large problem, this many rounds get only the main families of cuts."""
    rough_from_cells: int = 20_000
    """A problem counts as large above this many items x periods."""
    closing_iterations: int = 100
    """The time of this many iterations is kept back for a bound and its report, and to reach the next restart test."""
    time_per_entry: float = 8e-10
    """The time that an iteration takes for each coefficient."""
    cutting_iterations: int = 250
    """Finding a round's cuts takes as long as this many iterations."""
    aggregation_time: float = 0.03
    """The time that any round of aggregation cuts takes."""
    aggregation_time_per_entry: float = 6e-7
    """The further time that such a round takes for each coefficient."""


DEFAULT_PARAMS = RoundParams()


class PrimalDual(NamedTuple):
    """A solution of an LP by column, and its multipliers by row."""

    x: np.ndarray
    y: np.ndarray


class Rounds(FirstOrder):
    """A formulation's LP, with those cuts that have a multiplier.

    `base` is the formulation's model without cuts, perhaps with another offset. `model` has the cuts below the base's
    rows. No method writes into an array of the LP, so a shallow copy can go on by itself.

    `n_rounds_done` counts the calls of `converge`. `is_last_round` tells that no further whole round fits in the time
    left.
    """

    def __init__(
        self, formulation: StockBalance, base: Model, task: Task, params: RoundParams = DEFAULT_PARAMS
    ) -> None:
        super().__init__(base, formulation.sizes(base.lower))
        self.formulation = formulation
        self.base = base
        self.task = task
        self.n_rounds_done = 0
        self.is_last_round = False
        self._round_params = params
        self._seconds_per_iteration = _LEAST_SECONDS_PER_ITERATION
        self._is_warm = False  # the first round may have to load or compile the code, and so is not timed
        self._rough_rounds = 0
        if formulation.net.demand.size > params.rough_from_cells:
            self._rough_rounds = params.rough_rounds

    @classmethod
    def resume(
        cls,
        formulation: StockBalance,
        model: Model,
        x: np.ndarray,
        y: np.ndarray,
        task: Task,
        params: RoundParams = DEFAULT_PARAMS,
    ) -> "Rounds":
        """Go on from the model and the solution that `without_idle_cuts` gave, past the rough rounds."""
        base = model._replace(rows=formulation.model.rows)
        rounds = cls(formulation, base, task, params)
        rounds.model = model
        rounds.n_rounds_done = params.rough_rounds + 1
        rounds.start_from(x, y, formulation.sizes(x))
        return rounds

    @property
    def value(self) -> float:
        """The cost of `x`. That is no bound, since `x` is neither exactly feasible nor optimal."""
        return float(self.base.cost @ self.x) + self.base.offset

    @property
    def rows_in_use(self) -> np.ndarray:
        """A mask of the rows that are the formulation's, or cuts with a multiplier."""
        return self._is_base_row() | (self.y != 0)

    @property
    def is_rough(self) -> bool:
        """Whether the solution is still too far off for the finer families of cuts."""
        return self.n_rounds_done <= self._rough_rounds

    def bound(self) -> float:
        """Prove a lower bound, by the best of the multipliers `y` and the formulation's corrections of them."""
        choices = self.formulation.multipliers_to_try(self.model, self.x, self.y)
        return max(dual_bound(self.model, y) for y in choices)

    def without_idle_cuts(self) -> tuple[Model, PrimalDual]:
        """Return the model with only the rows in use, and `x` with the multipliers that give the best bound on it."""
        model = self.model_in_use()
        choices = self.formulation.multipliers_to_try(model, self.x, self.y[self.rows_in_use])
        copies = (y.copy() for y in choices)  # a later choice overwrites the one before it
        best = max(copies, key=lambda y: dual_bound(model, y))
        return model, PrimalDual(self.x, best)

    def converge(self, iterations: int | None = None) -> None:
        """Do one round of iterations, by default a longer one each time.

        The round is cut short if need be, to leave the time to make something of it.
        """
        params = self._round_params
        if not iterations and not self.n_rounds_done:
            iterations = params.first_iterations
        if not iterations:
            iterations = params.iterations + params.more_iterations * self.n_rounds_done
        iterations_that_fit = self.task.seconds_left / self._seconds_per_iteration - params.closing_iterations
        self.is_last_round = iterations_that_fit < 2 * iterations
        iterations = int(max(min(iterations, iterations_that_fit), 1))

        started = time.monotonic()
        self.iterate(iterations)
        if self._is_warm:
            seconds = time.monotonic() - started
            self._seconds_per_iteration = seconds / iterations + _LEAST_SECONDS_PER_ITERATION
        self._is_warm = True

        entries = len(self.model.rows.value) + 2 * len(self.x)  # a column's own work is that of two coefficients
        self.task.work((iterations + params.cutting_iterations) * entries * params.time_per_entry)
        self.n_rounds_done += 1

    def cut(self, aggregating: bool = False) -> None:
        """Drop the cuts without a multiplier, and add those that `x` violates. Aggregation cuts come on request."""
        new = self.formulation.cuts(self.x, is_rough=self.is_rough)
        if aggregating:
            params = self._round_params
            model = self.model_in_use()
            new = stack([new, self.formulation.aggregation_cuts(model, self.x)])
            self.task.work(params.aggregation_time + params.aggregation_time_per_entry * len(model.rows.value))
        self.change_rows(self.rows_in_use, new, self.formulation.sizes(self.x))

    def drop_cuts(self) -> None:
        """Drop all the cuts."""
        self.change_rows(self._is_base_row(), no_rows(), self.formulation.sizes(self.x))

    def _is_base_row(self) -> np.ndarray:
        return np.arange(len(self.y)) < self.base.rows.size

    def model_in_use(self) -> Model:
        """Return the model with only the rows in use."""
        return self.model._replace(rows=self.model.rows.select(self.rows_in_use))
