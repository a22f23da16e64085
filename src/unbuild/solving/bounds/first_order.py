"""Large LPs by a first-order method: restarted, reflected Halpern PDHG (Lu and Yang, 2024).

It is never exact, and need not be: any multipliers give a proved bound. Unlike the simplex method on these LPs,
it carries on cheaply after thousands of cuts are added.
"""

import numpy as np

from unbuild.solving.formulation.linear import Model, Rows, stack
from unbuild.solving.runtime.compiling import compiled

STRETCH = 40  # iterations between tests for a restart


@compiled
def _half_step(
    matrix: tuple, other: np.ndarray, own: np.ndarray, terms: np.ndarray, dual: bool, size: float, pull: float
) -> float:
    """Updates x from y, or y from x. The rows of `own` are the point, its anchor, its step and its reflection."""
    start, index, value = matrix
    moved = 0.0
    for k in range(own.shape[1]):
        product = 0.0
        for entry in range(start[k], start[k + 1]):
            product += value[entry] * other[index[entry]]
        point = own[0, k]
        if dual:
            shifted = point - size * product
            new = max(shifted + size * terms[0, k], 0.0) + min(shifted + size * terms[1, k], 0.0)
        else:
            new = min(max(point - size * (terms[2, k] - product), terms[0, k]), terms[1, k])
        moved += (new - point) ** 2
        own[2, k], own[3, k] = new, 2 * new - point
        own[0, k] = (1 - pull) * (2 * new - point) + pull * own[1, k]
    return moved


class FirstOrder:
    def __init__(self, model: Model, column_sizes: np.ndarray) -> None:
        self.model, self._sizes = model, column_sizes
        self.x, self.y = np.clip(0, model.lower, model.upper), np.zeros(model.rows.size)
        self._weight = 0.0
        self._scale()

    def change_rows(self, keep: np.ndarray, new: Rows, column_sizes: np.ndarray) -> None:
        self._sizes = column_sizes
        self.model = self.model._replace(rows=stack([self.model.rows.select(keep), new]))
        self.y = np.concatenate([self.y[keep], np.zeros(new.size)])
        self._scale()

    def _scale(self) -> None:
        """Columns to their usual size, rows to length 1, and then Pock and Chambolle's step sizes."""
        model, rows = self.model, self.model.rows
        row, width = rows.row, len(model.cost)
        size = np.abs(rows.value) * self._sizes[rows.column]
        by_row = 1 / np.sqrt(np.bincount(row, size**2, rows.size) + 1e-30)
        by_row[np.diff(rows.start) == 0] = 1
        size *= by_row[row]
        self._by_row = by_row / np.sqrt(np.maximum(np.bincount(row, size, rows.size), 1e-3))
        self._by_column = self._sizes / np.sqrt(np.maximum(np.bincount(rows.column, size, width), 1e-3))
        value = rows.value * self._by_row[row] * self._by_column[rows.column]
        order = np.argsort(rows.column.astype(np.uint32), kind="stable")
        start = np.concatenate([[0], np.cumsum(np.bincount(rows.column, minlength=width))])
        self._rows = (rows.start.astype(np.uint32), rows.column.astype(np.uint32), value.astype(np.float32))
        self._columns = (start.astype(np.uint32), row[order].astype(np.uint32), value[order].astype(np.float32))
        self._column_terms = np.array(
            [model.lower / self._by_column, model.upper / self._by_column, model.cost * self._by_column]
        )
        self._row_terms = np.array([rows.lower * self._by_row, rows.upper * self._by_row])
        self._weight = self._weight or float(np.sqrt(np.mean(self._column_terms[2] ** 2))) / 10 + 1e-9

    def iterate(self, count: int) -> None:
        x, y = np.tile(self.x / self._by_column, (4, 1)), np.tile(self.y / self._by_row, (4, 1))
        age, first, last = 0, np.inf, np.inf
        for done in range(1, count + 1):
            age += 1
            primal = _half_step(self._columns, y[0], x, self._column_terms, False, 0.99 / self._weight, 1 / (age + 1))
            dual = _half_step(self._rows, x[3], y, self._row_terms, True, 0.99 * self._weight, 1 / (age + 1))
            residual = np.sqrt(self._weight * primal + dual / self._weight)
            first = residual if age == 1 else first
            if done % STRETCH == 0 or done == count:
                if residual < 0.2 * first or last < residual < 0.8 * first or age >= count / 2 or done == count:
                    self._balance(x, y)
                    x[:2], y[:2], age = x[2], y[2], 0
                last = residual
        self.x, self.y = x[2] * self._by_column, y[2] * self._by_row

    def _balance(self, x: np.ndarray, y: np.ndarray) -> None:
        """Weights the two steps by how far x and y have moved, but never far from the ratio of their lengths."""
        moved_x, moved_y, length_x, length_y = (
            float(np.linalg.norm(v)) for v in (x[2] - x[1], y[2] - y[1], x[2], y[2])
        )
        if min(moved_x, moved_y, length_x, length_y) > 1e-10:
            ratio = length_y / length_x
            self._weight = self._weight**0.7 * min(max(moved_y / moved_x, ratio / 20), 2 * ratio) ** 0.3
