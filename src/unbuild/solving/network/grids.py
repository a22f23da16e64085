"""Arithmetic on grids, which have a row for each item or operation and a column for each period."""

import numpy as np

EPS = 1e-8  # a tenth of what the evaluator forgives, so that a plan passed here is passed there
FORGIVEN = 10 * EPS  # all that it forgives: a limit or bound must leave this much room to hold for every passed plan


def whole_up(values: np.ndarray) -> np.ndarray:
    """Round up, but not for floating-point noise: 21 / 0.7 gives 30."""
    noise = np.minimum(EPS / 10 + 1e-14 * np.abs(values), 0.1)
    return np.ceil(values - noise) + 0.0  # adding 0 turns -0 into 0


def whole_down(values: np.ndarray) -> np.ndarray:
    return -whole_up(-values) + 0.0


def denoised(values: np.ndarray) -> np.ndarray:
    """Short decimals where the values differ from them by noise alone."""
    values = np.maximum(values, 0)
    rounded = np.round(values, 6)
    return np.where(np.abs(values - rounded) < 1e-10, rounded, values) + 0.0


def increments(cumulative: np.ndarray) -> np.ndarray:
    steps = cumulative.copy()
    steps[..., 1:] -= cumulative[..., :-1]
    return steps


def remaining(values: np.ndarray) -> np.ndarray:
    """The sum from each period to the last."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def least_to_come(values: np.ndarray) -> np.ndarray:
    """The least value from each period to the last. Of a stock, that is what can be taken out for good."""
    return np.minimum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]


def shifted(grid: np.ndarray, by: np.ndarray, fill: float = 0) -> np.ndarray:
    """Each row moved `by` periods later, or earlier where that is negative."""
    if not by.any():
        return grid
    source = np.arange(grid.shape[1]) - by[:, None]
    inside = (source >= 0) & (source < grid.shape[1])
    return np.where(inside, np.take_along_axis(grid, np.where(inside, source, 0), axis=1), fill)


def gathered(cumulative: np.ndarray, opening: np.ndarray) -> np.ndarray:
    """Cumulative lots, with each period's lot brought forward to the last period up to it that is `opening`."""
    periods = np.arange(cumulative.shape[1])
    ends_a_run = np.roll(opening, -1, axis=1)
    end_of_run = least_to_come(np.where(ends_a_run, periods, periods[-1]))
    return np.take_along_axis(cumulative, end_of_run, axis=1)


def runs_of(owners: np.ndarray, count: int) -> np.ndarray:
    """Where each owner's run starts in a sorted array, and after the last, where it ends."""
    return np.searchsorted(owners, np.arange(count + 1))
