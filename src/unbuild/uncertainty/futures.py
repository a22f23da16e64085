"""Draws futures. A *future* is one way in which demand, returns and recovery may turn out over the whole horizon.

Futures come from the user's scenarios, from random variation around the forecast, or from both.
"""

import numbers
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from unbuild.model.arrays import flow, scenario_weights
from unbuild.model.errors import InputError, quote, unknown
from unbuild.model.findings import Finding, Words
from unbuild.model.problem import Problem, arrays_of, item_index, tables_of
from unbuild.model.remedies import option

from .recovery import find_breakage

Variation = float | Mapping[str | None, float]
"""A coefficient of variation (cv): one for all items, or one for each item, with the key None for all others."""

LARGEST_CV = 10
"""A larger variation is refused. It is most likely a percentage, such as 30 for 0.3."""
SMALLEST_CV = 1e-9
"""A smaller variation counts as none."""

# A stream is a numbered series of random futures. For one seed, each stream has other futures, so that a plan is not
# judged by the futures that chose it.
SIMULATING = 0
"""The stream that `simulate` plays."""
TRAINING = 1
"""The stream by which `hedge` chooses its plan."""
TESTING = 2
"""The stream on which `hedge` then measures the gain."""


class Batch(NamedTuple):
    """Some futures. `demand` and `returns` run by item, period and future, and `luck` by row, period and future."""

    demand: np.ndarray
    returns: np.ndarray
    luck: np.ndarray
    """For each row of the `Breakage`, a random number from 0 to 1. The higher it is, the more pieces are usable."""


class UncertainFlow:
    """The demand or the returns of all items: a forecast for each scenario, and the variation around it."""

    def __init__(self, problem: Problem, table: str, variation: Variation, scenarios: Sequence[str]) -> None:
        self._cv = _cv_by_item(problem, variation, argument=f"{table}_cv")
        rows = tables_of(problem)[table]
        shape = arrays_of(problem).demand.shape
        # The forecasts run by scenario, item and period. Each has its scenario's rows, and the rows that name none.
        self._forecasts = np.array([flow(rows, shape, weights={name: 1.0}) for name in scenarios])
        self._in_whole_units = np.all(self._forecasts % 1 == 0, axis=(0, 2))

    @property
    def is_random(self) -> bool:
        """Whether any item has both a forecast and a variation."""
        return bool((self._cv * self._forecasts).any())

    def deviation(self, weights: np.ndarray) -> np.ndarray:
        """Return the standard deviation by item and period, when the scenarios have these probabilities."""
        forecasts = self._forecasts
        mean = np.tensordot(weights, forecasts, axes=1)
        mean_square = np.tensordot(weights, forecasts**2, axes=1)
        # Where all scenarios agree, rounding in the mean must not pass for a variance.
        scenarios_differ = np.ptp(forecasts, axis=0) > 0
        between_scenarios = np.tensordot(weights, (forecasts - mean) ** 2, axes=1) * scenarios_differ
        within_scenarios = mean_square * self._cv**2
        return np.sqrt(between_scenarios + within_scenarios)

    def draw(self, rng: np.random.Generator, scenario: int) -> np.ndarray:
        """Draw each item and period from a gamma distribution whose mean is the scenario's forecast.

        An item that is forecast in whole units is rounded up or down at random, which keeps its mean.
        """
        values = self._forecasts[scenario].copy()
        items, periods = np.nonzero(values * self._cv)
        squared_cv = self._cv[items, 0] ** 2
        drawn = rng.gamma(shape=1 / squared_cv, scale=values[items, periods] * squared_cv)
        rounded = np.floor(drawn + rng.random(len(drawn)))
        values[items, periods] = np.where(self._in_whole_units[items], rounded, drawn)
        return values


class Futures:
    """The source of a problem's futures.

    For one seed, the future with a given number in a given stream is always the same, whichever process draws it and
    whatever plan it is played with. If nothing is `sampled`, the futures are simply the scenarios.
    """

    def __init__(
        self,
        problem: Problem,
        demand_cv: Variation,
        returns_cv: Variation,
        recovery: str | None,
        seed: int,
    ) -> None:
        if recovery not in (None, "drawn", "expected"):
            message = f"recovery must be drawn or expected, got {quote(recovery)}"
            raise InputError(Finding("unknown-recovery-mode", message))

        self.seed = seed
        self._n_periods = len(problem.periods)
        scenarios = _possible_scenarios(problem)
        self.weights = np.array(list(scenarios.values()))
        self.demand = UncertainFlow(problem, "demand", demand_cv, list(scenarios))
        self.returns = UncertainFlow(problem, "returns", returns_cv, list(scenarios))

        flows_are_random = self.demand.is_random or self.returns.is_random
        recovery_is_drawn = recovery == "drawn"
        if recovery is None:
            recovery_is_drawn = flows_are_random
        self.breakage = find_breakage(problem, recovery_is_drawn)
        self.sampled = flows_are_random or len(self.breakage.op) > 0

    @property
    def is_certain(self) -> bool:
        """Whether only one future is possible."""
        return not self.sampled and len(self.weights) == 1

    def probabilities(self, count: int) -> np.ndarray:
        """Return the probabilities of `count` futures or, if nothing is sampled, of the scenarios, each played once."""
        if self.sampled:
            return np.full(count, 1 / count)
        return self.weights

    def draw(self, stream: int, numbers: Sequence[int]) -> Batch:
        """Draw the futures that have these numbers in a stream."""
        demand = []
        returns = []
        luck = []
        for number in numbers:
            rng = np.random.default_rng([self.seed, stream, number])
            scenario = self._choose_scenario(rng, number)
            demand.append(self.demand.draw(rng, scenario))
            returns.append(self.returns.draw(rng, scenario))
            luck.append(rng.random((len(self.breakage.op), self._n_periods)))
        return Batch(
            demand=np.stack(demand, axis=-1),
            returns=np.stack(returns, axis=-1),
            luck=np.stack(luck, axis=-1),
        )

    def _choose_scenario(self, rng: np.random.Generator, number: int) -> int:
        """Choose a future's scenario: at random if futures are sampled, and otherwise in turn."""
        n_scenarios = len(self.weights)
        if self.sampled and n_scenarios > 1:
            return rng.choice(n_scenarios, p=self.weights)
        return number % n_scenarios


def advice_to_add_uncertainty() -> Words:
    """Tell the user how to give a problem more than one future."""
    return ["give the problem scenarios, or a variation such as ", option("demand_cv", 0.3)]


def _possible_scenarios(problem: Problem) -> dict[str, float]:
    """Return the probability of each scenario that can happen. A problem that has none gets one without a name."""
    weights = scenario_weights(tables_of(problem)["scenarios"])
    possible = {name: weight for name, weight in weights.items() if weight > 0}
    return possible or {"": 1.0}


def _cv_by_item(problem: Problem, variation: Variation, argument: str) -> np.ndarray:
    """Check a variation that was given as this argument, and return it as a column with a value for each item."""
    if not isinstance(variation, Mapping):
        variation = {None: variation}

    for item, cv in variation.items():
        if item is not None and item not in item_index(problem):
            fault = unknown("item", str(item), problem.items, "give a code from the items table")
            raise InputError(Finding("variation-of-unknown-item", f"{argument}: ", fault))
        if not isinstance(cv, numbers.Real) or not 0 <= float(cv) <= LARGEST_CV:
            message = f"a variation ({argument}) must be from 0 to {LARGEST_CV}, such as 0.3 for 30%, got {quote(cv)}"
            raise InputError(Finding("variation-out-of-range", message))

    for_others = variation.get(None, 0)
    by_item = [variation.get(item, for_others) for item in problem.items]
    column = np.array(by_item, dtype=float)[:, None]
    return np.where(column < SMALLEST_CV, 0, column)
