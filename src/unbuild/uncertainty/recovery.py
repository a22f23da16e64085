"""Recovery by chance: each piece of a teardown comes out usable or broken, so the usable count is binomial."""

from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from unbuild.model.problem import Problem, operation_index, tables_of

MOST_EXACT_TRIALS = 2_000
"""For more pieces than this, the binomial distribution is taken as normal."""
PIECE_NOISE = 1e-9
"""A count that is this close below a whole number is that number."""
LEAST_PROBABILITY = 1e-12
"""Probabilities are kept this far from 0 and 1, where logarithms and quantiles are infinite."""


class Breakage(NamedTuple):
    """The rows of the bom whose recovery is drawn. Each array has one value for each such row."""

    op: np.ndarray
    child: np.ndarray
    pieces: np.ndarray
    """The pieces in one unit of the parent, whether they are usable or not."""
    recovery: np.ndarray
    """The chance that a piece is usable."""


def find_breakage(problem: Problem, is_drawn: bool) -> Breakage:
    """Collect the rows of the bom whose pieces may or may not be usable. There are none unless recovery `is_drawn`."""
    bom = tables_of(problem)["bom"]
    is_uncertain = (bom["recovery"] > 0) & (bom["recovery"] < 1) & (bom["yield"] > 0)
    rows = is_uncertain & is_drawn

    index = operation_index(problem)
    parents = bom["parent"][rows].tolist()
    names = bom["operation"][rows].tolist()
    ops = [index[parent, name] for parent, name in zip(parents, names, strict=True)]
    return Breakage(
        op=np.array(ops, dtype=int),
        child=bom["child"][rows],
        pieces=bom["yield"][rows],
        recovery=bom["recovery"][rows],
    )


def count_usable(pieces: np.ndarray, recovery: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """Return how many of the `pieces` come out usable, by row of the bom and future.

    `luck` is a uniform number from 0 to 1, and the count is that quantile of the binomial distribution. A lucky future
    is therefore as lucky for a lot of 10 as for one of 50, which makes the comparison of two plans fair.
    A fraction of a piece counts at its expected value.
    """
    trials = np.floor(pieces + PIECE_NOISE)
    rate = np.broadcast_to(recovery[:, None], trials.shape)
    usable = np.zeros(trials.shape)

    few = (trials > 0) & (trials <= MOST_EXACT_TRIALS)
    if few.any():
        usable[few] = _binomial_quantiles(trials[few], rate[few], luck[few])

    many = trials > MOST_EXACT_TRIALS
    if many.any():
        usable[many] = _normal_quantiles(trials[many], rate[many], luck[many])

    return usable + (pieces - trials) * rate


def _binomial_quantiles(trials: np.ndarray, rate: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """Look up the quantiles of many binomial distributions in one search.

    The cumulative distributions are joined into one rising array, with the first running from 0 to 1, the second
    from 2 to 3, and so on. Each luck is raised likewise, so that it is found within its own distribution.
    """
    # One number names a distribution: its whole part is the trials, and its fraction is half the rate.
    # For example, 20 trials at a rate of 0.7 have the key 20.35.
    keys, distribution = np.unique(trials + rate / 2, return_inverse=True)
    raised = []
    starts = [0]
    for number, key in enumerate(keys.tolist()):
        key_rate = round(2 * (key % 1), 10)
        cumulative = _cumulative_binomial(int(key), key_rate)
        raised.append(cumulative + 2 * number)
        starts.append(starts[-1] + len(cumulative))

    positions = np.searchsorted(np.concatenate(raised), luck + 2 * distribution)
    return positions - np.array(starts)[distribution]


def _normal_quantiles(trials: np.ndarray, rate: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """Approximate binomial quantiles by the normal distribution with the same mean and variance."""
    mean = trials * rate
    deviation = np.sqrt(mean * (1 - rate))
    luck = luck.clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
    z_scores = np.vectorize(NormalDist().inv_cdf)(luck)
    return np.rint(mean + z_scores * deviation).clip(0, trials)


@lru_cache(4096)
def _cumulative_binomial(trials: int, rate: float) -> np.ndarray:
    """Return the chance of at most 0, 1, ..., `trials` successes.

    Each probability is worked out from the one before it, in logarithms so that none overflows.
    """
    rate = min(max(rate, LEAST_PROBABILITY), 1 - LEAST_PROBABILITY)
    successes = np.arange(trials)
    ratios = (trials - successes) / (successes + 1) * rate / (1 - rate)
    logs = np.append(0, np.cumsum(np.log(ratios)))
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    return cumulative / cumulative[-1]
