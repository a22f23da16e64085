"""Where futures come from: the user's scenarios, random variation around the forecast, or both."""

import numbers
from collections.abc import Mapping, Sequence
from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.arrays import flow, scenario_weights
from unbuild.model.errors import InputError, quote, unknown
from unbuild.model.problem import Problem, arrays_of, item_index, operation_index, tables_of

Variation = float | Mapping[str | None, float]  # for all items, or by item with None for the others
LARGEST_CV = 10
EXACT_TRIALS = 2_000  # beyond this, the binomial distribution is taken as normal
SIMULATING, TRAINING, TESTING = range(3)  # streams of futures that are independent for the same seed


class Batch(NamedTuple):
    """Some futures, along the last axis. `luck` has a uniform number for each breakable link and period."""

    demand: np.ndarray
    returns: np.ndarray
    luck: np.ndarray


class Breakage(NamedTuple):
    """The rows of the bom whose recovery is drawn."""

    op: np.ndarray
    child: np.ndarray
    pieces: np.ndarray
    recovery: np.ndarray


class Futures:
    """Future number n of a stream is the same for a seed, whoever draws it and whatever plan it is played with."""

    def __init__(
        self, problem: Problem, demand_cv: Variation, returns_cv: Variation, recovery: str | None, seed: int
    ) -> None:
        if recovery not in (None, "drawn", "expected"):
            raise InputError(f"recovery must be drawn or expected, got {quote(recovery)}")
        data, tables = arrays_of(problem), tables_of(problem)
        self.seed, self.shape = seed, data.demand.shape
        self.cv = {
            "demand": _by_item(problem, demand_cv, "demand_cv"),
            "returns": _by_item(problem, returns_cv, "returns_cv"),
        }
        weights = {name: weight for name, weight in scenario_weights(tables["scenarios"]).items() if weight > 0} or {
            "": 1.0
        }
        self.scenarios, self.weights = list(weights), np.array(list(weights.values()))
        self.forecasts = {
            kind: np.array([flow(tables[kind], self.shape, {name: 1.0}) for name in weights]) for kind in self.cv
        }
        varies = any((self.cv[kind] * self.forecasts[kind]).any() for kind in self.cv)
        self.breakage = _breakage(problem, varies if recovery is None else recovery == "drawn")
        self.sampled = varies or len(self.breakage.op) > 0
        self._whole = {kind: (grid % 1 == 0).all(axis=(0, 2))[:, None] for kind, grid in self.forecasts.items()}

    def probabilities(self, count: int) -> np.ndarray:
        """Of `count` futures; where nothing is sampled, of the scenarios, each of which is played once."""
        return np.full(count, 1 / count) if self.sampled else self.weights

    def deviation(self, kind: str) -> np.ndarray:
        """The standard deviation of demand or returns, by item and period."""
        grid = self.forecasts[kind]
        mean, square = (np.tensordot(self.weights, values, 1) for values in (grid, grid**2))
        spread = np.tensordot(self.weights, (grid - mean) ** 2, 1) * (np.ptp(grid, axis=0) > 0)
        return np.sqrt(spread + square * self.cv[kind] ** 2)

    def draw(self, stream: int, numbers: Sequence[int]) -> Batch:
        futures = []
        for number in numbers:
            rng = np.random.default_rng([self.seed, stream, number])
            scenario = (
                rng.choice(len(self.weights), p=self.weights)
                if self.sampled and len(self.weights) > 1
                else number % len(self.weights)
            )
            demand, returns = (self._around(rng, kind, scenario) for kind in self.cv)
            futures.append((demand, returns, rng.random((len(self.breakage.op), self.shape[1]))))
        return Batch(*(np.stack(grids, axis=-1) for grids in zip(*futures, strict=True)))

    def _around(self, rng: np.random.Generator, kind: str, scenario: int) -> np.ndarray:
        """Gamma-distributed. An item forecast in whole units is rounded up or down at random, which keeps its mean."""
        values = self.forecasts[kind][scenario].copy()
        rows, periods = np.nonzero(values * self.cv[kind])
        square = self.cv[kind][rows, 0] ** 2
        drawn = rng.gamma(1 / square, values[rows, periods] * square)
        values[rows, periods] = np.where(self._whole[kind][rows, 0], np.floor(drawn + rng.random(len(drawn))), drawn)
        return values


def _by_item(problem: Problem, variation: Variation, name: str) -> np.ndarray:
    given: Mapping[Any, Any] = variation if isinstance(variation, Mapping) else {None: variation}
    for item, value in given.items():
        if item is not None and item not in item_index(problem):
            raise InputError(
                f"{name}: " + unknown("item", str(item), problem.items, "give a code from the items table")
            )
        if not isinstance(value, numbers.Real) or not 0 <= float(value) <= LARGEST_CV:
            raise InputError(
                f"a variation ({name}) must be from 0 to {LARGEST_CV}, such as 0.3 for 30%, got {quote(value)}"
            )
    values = np.array([[given.get(item, given.get(None, 0))] for item in problem.items], dtype=float)
    return np.where(values < 1e-9, 0, values)


def _breakage(problem: Problem, drawn: bool) -> Breakage:
    bom, index = tables_of(problem)["bom"], operation_index(problem)
    rows = (bom["recovery"] > 0) & (bom["recovery"] < 1) & (bom["yield"] > 0) & drawn
    ops = [index[key] for key in zip(bom["parent"][rows].tolist(), bom["operation"][rows].tolist(), strict=True)]
    return Breakage(np.array(ops, dtype=int), bom["child"][rows], bom["yield"][rows], bom["recovery"][rows])


def usable(pieces: np.ndarray, recovery: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """How many of so many pieces come out usable. The same `luck` gives the same quantile for any number of them.

    A fraction of a piece counts at its expected value.
    """
    trials = np.floor(pieces + 1e-9)
    good, rate = np.zeros(trials.shape), np.broadcast_to(recovery[:, None], trials.shape)
    if (few := (trials > 0) & (trials <= EXACT_TRIALS)).any():
        kinds, kind = np.unique(trials[few] + rate[few] / 2, return_inverse=True)
        tables = [_binomial(int(key), round(2 * (key % 1), 10)) for key in kinds.tolist()]
        starts = np.cumsum([0, *map(len, tables)])
        ladder = np.concatenate([table + 2 * k for k, table in enumerate(tables)])
        good[few] = np.searchsorted(ladder, luck[few] + 2 * kind) - starts[kind]
    if (many := trials > EXACT_TRIALS).any():
        mean, z = trials[many] * rate[many], np.vectorize(NormalDist().inv_cdf)(luck[many].clip(1e-12, 1 - 1e-12))
        good[many] = np.rint(mean + z * np.sqrt(mean * (1 - rate[many]))).clip(0, trials[many])
    return good + (pieces - trials) * rate


@lru_cache(4096)
def _binomial(trials: int, rate: float) -> np.ndarray:
    """The cumulative distribution."""
    k, rate = np.arange(trials), min(max(rate, 1e-12), 1 - 1e-12)
    logs = np.append(0, np.cumsum(np.log((trials - k) / (k + 1) * rate / (1 - rate))))
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    return cumulative / cumulative[-1]
