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
from unbuild.solving.runtime.compiling import compiled

from . import tuning

POINT, ANCHOR, STEPPED, REFLECTED = range(4)  # z, z0, T(z) and 2 T(z) - z, as rows of one array for x and one for y
LOWER, UPPER, COST = range(3)  # rows of the terms


@compiled
def _half_step(
    matrix: tuple, other: np.ndarray, own: np.ndarray, terms: np.ndarray, dual: bool, size: float, pull: float
) -> float:
    """Updates x from y, or y from x. Returns the squared length of the step."""
    start, index, value = matrix
    moved = 0.0
    for k in range(own.shape[1]):
        product = 0.0
        for entry in range(start[k], start[k + 1]):
            product += value[entry] * other[index[entry]]
        point = own[POINT, k]
        if dual:
            v = point - size * product
            stepped = max(v + size * terms[LOWER, k], 0.0) + min(v + size * terms[UPPER, k], 0.0)
        else:
            stepped = min(max(point - size * (terms[COST, k] - product), terms[LOWER, k]), terms[UPPER, k])
        moved += (stepped - point) ** 2
        reflected = 2 * stepped - point
        own[STEPPED, k], own[REFLECTED, k] = stepped, reflected
        own[POINT, k] = (1 - pull) * reflected + pull * own[ANCHOR, k]
    return moved


class FirstOrder:
    """`column_sizes` are the usual sizes of the solution's values."""

    def __init__(self, model: Model, column_sizes: np.ndarray) -> None:
        self.model = model
        self.x, self.y = np.clip(0, model.lower, model.upper), np.zeros(model.rows.size)
        self._scale(column_sizes)
        self._weight = tuning.FIRST_WEIGHT * float(np.sqrt(np.mean(self._column_terms[COST] ** 2))) + 1e-9

    def change_rows(self, keep: np.ndarray, new: Rows, column_sizes: np.ndarray) -> None:
        self.model = self.model._replace(rows=stack([self.model.rows.select(keep), new]))
        self.y = np.concatenate([self.y[keep], np.zeros(new.size)])
        self._scale(column_sizes)

    def iterate(self, count: int) -> None:
        x, y = np.tile(self.x / self._by_column, (4, 1)), np.tile(self.y / self._by_row, (4, 1))
        age, at_restart, at_last_test = 0, np.inf, np.inf
        for done in range(1, count + 1):
            age += 1
            pull, weight = 1 / (age + 1), self._weight
            primal = _half_step(self._columns, y[POINT], x, self._column_terms, False, tuning.STEP / weight, pull)
            dual = _half_step(self._rows, x[REFLECTED], y, self._row_terms, True, tuning.STEP * weight, pull)
            residual = np.sqrt(weight * primal + dual / weight)
            at_restart = residual if age == 1 else at_restart
            if done % tuning.RESTART_TEST_EVERY and done < count:
                continue
            has_decayed = residual < tuning.SUFFICIENT_DECAY * at_restart
            has_turned = at_last_test < residual < tuning.NECESSARY_DECAY * at_restart
            if has_decayed or has_turned or age >= count / 2 or done == count:
                self._reweigh(x, y)
                x[[POINT, ANCHOR]], y[[POINT, ANCHOR]], age = x[STEPPED], y[STEPPED], 0
            at_last_test = residual
        self.x, self.y = x[STEPPED] * self._by_column, y[STEPPED] * self._by_row

    def _scale(self, column_sizes: np.ndarray) -> None:
        """Columns to their usual size, rows to length 1, and then Pock and Chambolle's step sizes."""
        model, rows = self.model, self.model.rows
        row, width = rows.row, len(model.cost)
        size = np.abs(rows.value) * column_sizes[rows.column]
        to_length_1 = np.where(np.diff(rows.start) > 0, 1 / np.sqrt(np.bincount(row, size**2, rows.size) + 1e-30), 1)
        size *= to_length_1[row]
        self._by_row = to_length_1 / np.sqrt(np.maximum(np.bincount(row, size, rows.size), 1e-3))
        self._by_column = column_sizes / np.sqrt(np.maximum(np.bincount(rows.column, size, width), 1e-3))
        # Half the bytes make the products quicker. The bound is worked out from the exact model.
        value = (rows.value * self._by_row[row] * self._by_column[rows.column]).astype(np.float32)
        column = rows.column.astype(np.uint32)
        by_column = np.argsort(column, kind="stable")
        column_start = np.concatenate([[0], np.cumsum(np.bincount(rows.column, minlength=width))])
        self._rows = (rows.start.astype(np.uint32), column, value)
        self._columns = (column_start.astype(np.uint32), row[by_column].astype(np.uint32), value[by_column])
        bounds = (model.lower / self._by_column, model.upper / self._by_column)
        self._column_terms = np.array([*bounds, model.cost * self._by_column])
        self._row_terms = np.array([rows.lower * self._by_row, rows.upper * self._by_row])

    def _reweigh(self, x: np.ndarray, y: np.ndarray) -> None:
        """Weights the two steps by how far x and y have moved, but never far from the ratio of their lengths."""
        moved_x, moved_y = (float(np.linalg.norm(z[STEPPED] - z[ANCHOR])) for z in (x, y))
        length_x, length_y = (float(np.linalg.norm(z[STEPPED])) for z in (x, y))
        if min(moved_x, moved_y, length_x, length_y) > 1e-10:
            least, most = (factor * length_y / length_x for factor in tuning.WEIGHT_RANGE)
            wanted = min(max(moved_y / moved_x, least), most)
            self._weight = self._weight**tuning.WEIGHT_SMOOTHING * wanted ** (1 - tuning.WEIGHT_SMOOTHING)
