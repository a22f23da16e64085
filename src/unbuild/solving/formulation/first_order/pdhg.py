"""Large LPs by a first-order method: restarted, reflected Halpern PDHG (Lu and Yang, 2024).

For min c x with l <= A x <= u and x within its bounds, one step T from z = (x, y), with a primal weight w, is

    x' = x - (c - A'y) / w, clipped to its bounds,
    v = y - w A (2 x' - x),    y' = max(v + w l, 0) + min(v + w u, 0).

Iteration k then goes to the reflection of z, pulled back towards an anchor z0:

    z = k / (k + 1) x (2 T(z) - z) + 1 / (k + 1) x z0.

A restart makes T(z) the new anchor. The method is never exact, and need not be: any y gives a proved bound. Unlike the
simplex method on these LPs, it carries on cheaply after thousands of cuts are added.
"""

import numpy as np

from unbuild.solving.formulation.linear import Model, Rows, stack
from unbuild.solving.runtime.compiling import compiled, inner

from . import tuning
from .sparse_products import Lines, add_sizes, laid_out, multiply

# Rows of one array for x and one for y: z, z0, T(z), 2 T(z) - z, the product with the other, and the model's terms.
POINT, ANCHOR, STEPPED, REFLECTED, PRODUCT, LOWER, UPPER, COST = range(8)


@inner
def _half_step(own: np.ndarray, dual: bool, size: np.float32, pull: np.float32) -> float:
    """Updates x or y. Returns the squared length of the step."""
    moved = zero = np.float32(0)
    for k in range(own.shape[1]):
        point, product = own[POINT, k], own[PRODUCT, k]
        if dual:
            v = point - size * product
            stepped = max(v + size * own[LOWER, k], zero) + min(v + size * own[UPPER, k], zero)
        else:
            stepped = min(max(point - size * (own[COST, k] - product), own[LOWER, k]), own[UPPER, k])
        moved += (stepped - point) * (stepped - point)
        reflected = stepped + stepped - point
        own[STEPPED, k], own[REFLECTED, k] = stepped, reflected
        own[POINT, k] = reflected + pull * (own[ANCHOR, k] - reflected)
    return float(moved)


@compiled
def _steps(rows: Lines, columns: Lines, x: np.ndarray, y: np.ndarray, weight: float, age: int, count: int) -> float:
    """So many, from this `age` since the last restart. Returns the length of the last, which is the residual."""
    primal = dual = 0.0
    for done in range(1, count + 1):
        pull = np.float32(1 / (age + done + 1))
        multiply(columns, y[POINT], x[PRODUCT])
        primal = _half_step(x, done < 0, np.float32(tuning.STEP / weight), pull)  # a literal would compile twice
        multiply(rows, x[REFLECTED], y[PRODUCT])
        dual = _half_step(y, done > 0, np.float32(tuning.STEP * weight), pull)
    return np.sqrt(weight * primal + dual / weight)


class FirstOrder:
    """`column_sizes` are the usual sizes of the solution's values."""

    def __init__(self, model: Model, column_sizes: np.ndarray) -> None:
        self.model = model
        self.x, self.y = np.clip(0, model.lower, model.upper), np.zeros(model.rows.size)
        self._scale(column_sizes)
        self._weight = tuning.FIRST_WEIGHT * float(np.sqrt(np.mean((model.cost * self._by_column) ** 2))) + 1e-9

    def start_from(self, x: np.ndarray, y: np.ndarray, column_sizes: np.ndarray) -> None:
        """From a solution that is nearly right, with the weight in the middle of its range."""
        self.x, self.y = x, y
        self._scale(column_sizes)
        length_x, length_y = (float(np.linalg.norm(z)) for z in (x / self._by_column, y / self._by_row))
        if min(length_x, length_y) > 1e-10:
            self._weight = float(np.sqrt(np.prod(tuning.WEIGHT_RANGE))) * length_y / length_x

    def change_rows(self, keep: np.ndarray, new: Rows, column_sizes: np.ndarray) -> None:
        del self._rows, self._columns  # these and the old rows are let go of first, for memory's sake
        self.model = self.model._replace(rows=self.model.rows.select(keep))
        self.model = self.model._replace(rows=stack([self.model.rows, new]))
        self.y = np.concatenate([self.y[keep], np.zeros(new.size)])
        self._scale(column_sizes)

    def iterate(self, count: int) -> None:
        model, by_row, by_column = self.model, self._by_row, self._by_column
        x = self._columns.sorted(
            *[self.x / by_column] * LOWER, model.lower / by_column, model.upper / by_column, model.cost * by_column
        )
        y = self._rows.sorted(*[self.y / by_row] * LOWER, model.rows.lower * by_row, model.rows.upper * by_row)
        age, at_restart, at_last_test = 0, np.inf, np.inf
        for done in range(0, count, tuning.RESTART_TEST_EVERY):
            first = _steps(self._rows, self._columns, x, y, self._weight, age, 1)
            at_restart = at_restart if age else first
            residual = _steps(self._rows, self._columns, x, y, self._weight, age + 1, tuning.RESTART_TEST_EVERY - 1)
            age += tuning.RESTART_TEST_EVERY
            has_decayed = residual < tuning.SUFFICIENT_DECAY * at_restart
            has_turned = at_last_test < residual < tuning.NECESSARY_DECAY * at_restart
            if has_decayed or has_turned or age >= count / 2 or done + tuning.RESTART_TEST_EVERY >= count:
                self._reweigh(x, y)
                x[[POINT, ANCHOR]], y[[POINT, ANCHOR]], age = x[STEPPED], y[STEPPED], 0
            at_last_test = residual
        self.x = np.clip(x[STEPPED, self._columns.place] * by_column, model.lower, model.upper)
        self.y = y[STEPPED, self._rows.place] * by_row

    def _scale(self, column_sizes: np.ndarray) -> None:
        """Columns to their usual size, rows to length 1, and then Pock and Chambolle's step sizes."""
        rows, in_columns = self.model.rows, np.zeros(len(column_sizes))
        self._by_row = np.empty(rows.size)
        add_sizes(rows.start, rows.column, rows.value, column_sizes, self._by_row, in_columns)
        self._by_column = column_sizes / np.sqrt(np.maximum(in_columns, 1e-3))
        self._rows, self._columns = laid_out(rows, len(column_sizes), self._by_row, self._by_column)

    def _reweigh(self, x: np.ndarray, y: np.ndarray) -> None:
        """Weights the two steps by how far x and y have moved, but never far from the ratio of their lengths."""
        moved_x, moved_y = (float(np.linalg.norm(z[STEPPED] - z[ANCHOR])) for z in (x, y))
        length_x, length_y = (float(np.linalg.norm(z[STEPPED])) for z in (x, y))
        if min(moved_x, moved_y, length_x, length_y) > 1e-10:
            least, most = (factor * length_y / length_x for factor in tuning.WEIGHT_RANGE)
            wanted = min(max(moved_y / moved_x, least), most)
            self._weight = self._weight**tuning.WEIGHT_SMOOTHING * wanted ** (1 - tuning.WEIGHT_SMOOTHING)
