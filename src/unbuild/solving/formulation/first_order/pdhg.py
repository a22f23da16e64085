"""Large LPs by a first-order method: restarted, reflected Halpern PDHG (Lu and Yang, 2024).

For min c x with l <= A x <= u and x within its bounds, one step T from z = (x, y), with a primal weight w, is

    x' = x - (c - A'y) / w, clipped to its bounds,
    v = y - w A (2 x' - x),    y' = max(v + w l, 0) + min(v + w u, 0).

Iteration k then goes to the reflection of z, pulled back towards an anchor z0:

    z = k / (k + 1) x (2 T(z) - z) + 1 / (k + 1) x z0.

A restart makes T(z) the new anchor. The method is never exact, and need not be: any y gives a proved bound. Unlike the
simplex method on these LPs, it carries on cheaply after thousands of cuts are added.
"""

from dataclasses import dataclass

import numpy as np

from unbuild.solving.formulation.linear import Model, Rows, stack
from unbuild.solving.runtime.compiling import compiled, inner

from .sparse_products import Lines, find_scales, lay_out, multiply

# The compiled code works on one table for x and one for y, with a column for each place of `Lines`, and these rows.
POINT = 0  # z
ANCHOR = 1  # z0
STEPPED = 2  # T(z)
REFLECTED = 3  # 2 T(z) - z
PRODUCT = 4  # of the matrix with the other of x and y
LOWER = 5  # the bounds of x, or the sides of the rows
UPPER = 6
COST = 7  # only x has this row

_LEAST_LENGTH = 1e-10
"""A shorter vector is taken for 0, and says nothing about the primal weight."""

_LEAST_FIRST_WEIGHT = 1e-9
"""This keeps the primal weight above 0 where nothing costs anything."""


@dataclass(frozen=True)
class FirstOrderParams:
    """The figures by which the iterations are tuned. The *residual* is the length of a step."""

    step_size: float = 0.99
    """This is a share of the largest step size that converges."""
    restart_test_every: int = 40
    """This many iterations lie between two tests for a restart."""
    sufficient_decay: float = 0.2
    """The method restarts when the residual is below this share of what it was at the last restart."""
    necessary_decay: float = 0.8
    """It also restarts when the residual is below this share of what it was then, and is rising again."""
    first_weight: float = 0.1
    """The primal weight starts at this share of the size of the scaled costs."""
    weight_smoothing: float = 0.7
    """The old primal weight has this share in the new one, geometrically."""
    least_weight: float = 1 / 20
    """The weight is aimed at no less than this times the length of y over that of x, or new cuts throw it off."""
    most_weight: float = 2
    """For the same reason, the weight is aimed at no more than this times the length of y over that of x."""


DEFAULT_PARAMS = FirstOrderParams()


@inner
def _half_step(table: np.ndarray, is_dual: np.bool_, size: np.float32, pull: np.float32) -> float:
    """Do an iteration's work on the table of x or, if `is_dual`, on that of y. Return the step's squared length.

    `size` is the step size, and `pull` is the anchor's share in the new point.
    """
    zero = np.float32(0)
    squared_length = zero
    for place in range(table.shape[1]):
        point = table[POINT, place]
        product = table[PRODUCT, place]
        if is_dual:
            v = point - size * product
            stepped = max(v + size * table[LOWER, place], zero) + min(v + size * table[UPPER, place], zero)
        else:
            unclipped = point - size * (table[COST, place] - product)
            stepped = min(max(unclipped, table[LOWER, place]), table[UPPER, place])
        squared_length += (stepped - point) * (stepped - point)
        reflected = stepped + stepped - point
        table[STEPPED, place] = stepped
        table[REFLECTED, place] = reflected
        table[POINT, place] = reflected + pull * (table[ANCHOR, place] - reflected)
    return float(squared_length)


@compiled
def _take_steps(
    rows: Lines, columns: Lines, x: np.ndarray, y: np.ndarray, step_size: float, weight: float, age: int, count: int
) -> float:
    """Do `count` iterations, when `age` have been done since the last restart. Return the residual of the last."""
    # With plain False and True, Numba would compile `_half_step` once for each.
    primal = np.bool_(False)
    dual = np.bool_(True)
    squared_x_step = 0.0
    squared_y_step = 0.0
    for done in range(1, count + 1):
        pull = np.float32(1 / (age + done + 1))
        multiply(columns, y[POINT], x[PRODUCT])
        squared_x_step = _half_step(x, primal, np.float32(step_size / weight), pull)
        multiply(rows, x[REFLECTED], y[PRODUCT])
        squared_y_step = _half_step(y, dual, np.float32(step_size * weight), pull)
    return np.sqrt(weight * squared_x_step + squared_y_step / weight)


class FirstOrder:
    """An LP, with the solution `x` and the multipliers `y` that the method has reached so far.

    `column_sizes` are the usual sizes of the solution's values. The costs and bounds of `model` may be replaced between
    calls, but its rows only through `change_rows`.
    """

    def __init__(self, model: Model, column_sizes: np.ndarray, params: FirstOrderParams = DEFAULT_PARAMS) -> None:
        self.model = model
        self.x = np.clip(0, model.lower, model.upper)
        self.y = np.zeros(model.rows.size)
        self._params = params
        self._rescale(column_sizes)
        scaled_cost = model.cost * self._scales.columns
        size_of_costs = float(np.sqrt(np.mean(scaled_cost**2)))
        self._weight = params.first_weight * size_of_costs + _LEAST_FIRST_WEIGHT

    def start_from(self, x: np.ndarray, y: np.ndarray, column_sizes: np.ndarray) -> None:
        """Go on from a solution that is nearly right, with the primal weight in the middle of its range."""
        self.x = x
        self.y = y
        self._rescale(column_sizes)
        length_x = _length(x / self._scales.columns)
        length_y = _length(y / self._scales.rows)
        if min(length_x, length_y) > _LEAST_LENGTH:
            middle = float(np.sqrt(self._params.least_weight * self._params.most_weight))
            self._weight = middle * length_y / length_x

    def change_rows(self, keep: np.ndarray, new: Rows, column_sizes: np.ndarray) -> None:
        """Keep only the rows in a mask, and add new ones whose multipliers start at 0."""
        del self._matrix  # the matrix and the old rows are let go of first, for memory's sake
        self.model = self.model._replace(rows=self.model.rows.select(keep))
        self.model = self.model._replace(rows=stack([self.model.rows, new]))
        self.y = np.concatenate([self.y[keep], np.zeros(new.size)])
        self._rescale(column_sizes)

    def iterate(self, count: int) -> None:
        """Improve `x` and `y` by `count` iterations, rounded up to the next test for a restart."""
        params = self._params
        x = self._primal_table()
        y = self._dual_table()
        age = 0  # iterations since the last restart
        residual_at_restart = np.inf
        residual_at_last_test = np.inf

        for done in range(0, count, params.restart_test_every):
            first_residual = self._steps(x, y, age=age, count=1)
            if age == 0:
                residual_at_restart = first_residual
            residual = self._steps(x, y, age=age + 1, count=params.restart_test_every - 1)
            age += params.restart_test_every

            has_decayed = residual < params.sufficient_decay * residual_at_restart
            has_turned = residual_at_last_test < residual < params.necessary_decay * residual_at_restart
            is_overdue = age >= count / 2
            is_the_end = done + params.restart_test_every >= count
            if has_decayed or has_turned or is_overdue or is_the_end:
                self._restart(x, y)
                age = 0
            residual_at_last_test = residual

        unscaled_x = x[STEPPED, self._matrix.columns.place] * self._scales.columns
        self.x = np.clip(unscaled_x, self.model.lower, self.model.upper)
        self.y = y[STEPPED, self._matrix.rows.place] * self._scales.rows

    def _rescale(self, column_sizes: np.ndarray) -> None:
        self._scales = find_scales(self.model.rows, column_sizes)
        self._matrix = lay_out(self.model.rows, self._scales)

    def _primal_table(self) -> np.ndarray:
        """Make the table of x, scaled and sorted, with the point and the anchor at the solution so far."""
        columns = self._matrix.columns
        scale = self._scales.columns
        table = np.zeros((COST + 1, columns.size), np.float32)
        table[POINT, columns.place] = self.x / scale
        table[ANCHOR] = table[STEPPED] = table[POINT]
        table[LOWER, columns.place] = self.model.lower / scale
        table[UPPER, columns.place] = self.model.upper / scale
        table[COST, columns.place] = self.model.cost * scale
        return table

    def _dual_table(self) -> np.ndarray:
        """Make the table of y, scaled and sorted, with the point and the anchor at the multipliers so far."""
        rows = self._matrix.rows
        scale = self._scales.rows
        table = np.zeros((UPPER + 1, rows.size), np.float32)
        table[POINT, rows.place] = self.y / scale
        table[ANCHOR] = table[STEPPED] = table[POINT]
        table[LOWER, rows.place] = self.model.rows.lower * scale
        table[UPPER, rows.place] = self.model.rows.upper * scale
        return table

    def _steps(self, x: np.ndarray, y: np.ndarray, age: int, count: int) -> float:
        matrix = self._matrix
        return _take_steps(matrix.rows, matrix.columns, x, y, self._params.step_size, self._weight, age, count)

    def _restart(self, x: np.ndarray, y: np.ndarray) -> None:
        """Adjust the primal weight, and make T(z) both the point and the anchor."""
        self._adjust_weight(x, y)
        for table in (x, y):
            table[POINT] = table[ANCHOR] = table[STEPPED]

    def _adjust_weight(self, x: np.ndarray, y: np.ndarray) -> None:
        """Weight the two steps by how far x and y have moved, but never far from the ratio of their lengths."""
        moved_x = _length(x[STEPPED] - x[ANCHOR])
        moved_y = _length(y[STEPPED] - y[ANCHOR])
        length_x = _length(x[STEPPED])
        length_y = _length(y[STEPPED])
        if min(moved_x, moved_y, length_x, length_y) > _LEAST_LENGTH:
            least = self._params.least_weight * length_y / length_x
            most = self._params.most_weight * length_y / length_x
            wanted = min(max(moved_y / moved_x, least), most)
            smoothing = self._params.weight_smoothing
            self._weight = self._weight**smoothing * wanted ** (1 - smoothing)


def _length(vector: np.ndarray) -> float:
    return float(np.linalg.norm(vector))
