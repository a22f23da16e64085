"""Arithmetic on grids, which have a row for each item or operation and a column for each period."""

import numpy as np

EPS = 1e-8
"""A tenth of the error that the evaluator forgives, so that a plan which passes here passes there too."""

FORGIVEN = 10 * EPS
"""All the error that the evaluator forgives. A limit or bound must leave this room to hold for every passed plan."""

_RELATIVE_NOISE = 1e-14
"""The share of a value that a few floating-point operations can get wrong."""

_MOST_NOISE = 0.1
"""However large a value is, no more than this is taken for noise."""

_SHORT_DECIMALS = 6
"""A figure that a user has typed is taken to have at most this many decimals."""

_DECIMAL_NOISE = 1e-10
"""A value that is this near to a short decimal is meant as that decimal."""


def whole_up(values: np.ndarray) -> np.ndarray:
    """Round up, but not for floating-point noise: 21 / 0.7 gives 30."""
    noise = np.minimum(EPS / 10 + _RELATIVE_NOISE * np.abs(values), _MOST_NOISE)
    return np.ceil(values - noise) + 0.0  # adding 0 turns -0 into 0


def whole_down(values: np.ndarray) -> np.ndarray:
    """Round down, but not for floating-point noise: 0.3 / 0.1 gives 3."""
    return -whole_up(-values) + 0.0


def remove_noise(values: np.ndarray) -> np.ndarray:
    """Replace each value by a short decimal if it differs from that by noise alone. Negative values become 0."""
    values = np.maximum(values, 0)
    rounded = np.round(values, _SHORT_DECIMALS)
    is_noise = np.abs(values - rounded) < _DECIMAL_NOISE
    return np.where(is_noise, rounded, values) + 0.0


def increments(cumulative: np.ndarray) -> np.ndarray:
    """Undo a cumulative sum over the periods: [1, 3, 6] gives [1, 2, 3]."""
    steps = cumulative.copy()
    steps[..., 1:] -= cumulative[..., :-1]
    return steps


def remaining(values: np.ndarray) -> np.ndarray:
    """Sum from each period to the last: [1, 2, 3] gives [6, 5, 3]."""
    backwards = values[..., ::-1]
    return np.cumsum(backwards, axis=-1)[..., ::-1]


def least_to_come(values: np.ndarray) -> np.ndarray:
    """Find the least value from each period to the last: [4, 2, 5] gives [2, 2, 5].

    For a stock, that is how much can be taken out in each period without leaving a later period short.
    """
    backwards = values[..., ::-1]
    return np.minimum.accumulate(backwards, axis=-1)[..., ::-1]


def shift_rows(grid: np.ndarray, by: np.ndarray, fill: float = 0) -> np.ndarray:
    """Move each row later by its number of periods in `by`, or earlier where that is negative.

    The periods that are left empty get `fill`. If no row moves, the result is the grid itself and not a copy.
    """
    if not by.any():
        return grid
    n_periods = grid.shape[1]
    moved = np.full(grid.shape, fill, dtype=np.result_type(grid, fill))
    for shift in set(by.tolist()):
        rows = np.flatnonzero(by == shift)
        n_kept = max(n_periods - abs(shift), 0)
        if shift >= 0:
            moved[rows, n_periods - n_kept :] = grid[rows, :n_kept]
        else:
            moved[rows, :n_kept] = grid[rows, n_periods - n_kept :]
    return moved


def sum_rows(rows: np.ndarray, owners: np.ndarray, count: int) -> np.ndarray:
    """Sum the rows of each of `count` owners: [[1, 2], [3, 4]] with the owners [1, 1] gives [[0, 0], [4, 6]]."""
    n_periods = rows.shape[1]
    total = np.zeros(count * n_periods)
    cells = owners[:, None] * n_periods + np.arange(n_periods)
    np.add.at(total, cells.ravel(), rows.ravel())  # NumPy does this several times faster on flat arrays
    return total.reshape(count, n_periods)


def bring_lots_forward(cumulative: np.ndarray, may_run: np.ndarray) -> np.ndarray:
    """Bring each lot forward to the latest period, up to its own, that the mask `may_run` marks.

    The lots are cumulative, and so is the result. If the first and the third of four periods are marked,
    [1, 3, 6, 10] gives [3, 3, 10, 10]. Lots before the first marked period are gathered in the first period.
    """
    periods = np.arange(cumulative.shape[1])
    # A run goes from one marked period up to the next. Each period takes the total at the end of its run.
    ends_a_run = np.roll(may_run, -1, axis=1)
    end_of_run = least_to_come(np.where(ends_a_run, periods, periods[-1]))
    return np.take_along_axis(cumulative, end_of_run, axis=1)


def runs_of(owners: np.ndarray, count: int) -> np.ndarray:
    """Find where the run of each of `count` owners starts in a sorted array, and where the last run ends.

    With three owners, [0, 0, 2] gives the starts [0, 2, 2, 3]. Owner k has the positions `starts[k] : starts[k + 1]`.
    """
    return np.searchsorted(owners, np.arange(count + 1))
