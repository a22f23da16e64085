"""Mixed-integer models as sparse arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import tuning

NONE = -1  # in a grid of columns or rows: there is none here


class Rows(NamedTuple):
    """`lower <= A x <= upper`, with A compressed by row."""

    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    column: np.ndarray
    value: np.ndarray

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def row(self) -> np.ndarray:
        return np.repeat(np.arange(self.size), np.diff(self.start))

    def activity(self, x: np.ndarray) -> np.ndarray:
        return np.bincount(self.row, self.value * x[self.column], self.size)

    def select(self, keep: np.ndarray) -> "Rows":
        lengths = np.diff(self.start)
        entries = np.repeat(keep, lengths)
        start = np.concatenate([[0], np.cumsum(lengths[keep])])
        return Rows(self.lower[keep], self.upper[keep], start, self.column[entries], self.value[entries])

    def taken(self, numbers: np.ndarray) -> "Rows":
        """In a time that does not grow with the other rows."""
        lengths = self.start[numbers + 1] - self.start[numbers]
        entries, start = expand(self.start[numbers], lengths)[1], np.concatenate([[0], np.cumsum(lengths)])
        return Rows(self.lower[numbers], self.upper[numbers], start, self.column[entries], self.value[entries])


def stack(blocks: Sequence[Rows]) -> Rows:
    lower, upper, _, column, value = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    return Rows(lower, upper, np.concatenate([[0], *(np.diff(b.start) for b in blocks)]).cumsum(), column, value)


def is_well_scaled(rows: Rows) -> np.ndarray:
    """For each row, whether a solver takes all its coefficients as they are."""
    size = np.abs(rows.value)
    extreme = ~((size >= tuning.SMALLEST_TRUSTED) & (size < tuning.LARGEST_TRUSTED))
    return np.bincount(rows.row[extreme], minlength=rows.size) == 0 if extreme.any() else np.ones(rows.size, bool)


def _spread(values: Any, where: np.ndarray) -> np.ndarray:
    full = np.empty(where.shape)
    full[...] = values
    return full[where]


def _number(where: np.ndarray, first: int) -> np.ndarray:
    return np.where(where, where.cumsum().reshape(where.shape) + (first - 1), NONE).astype(np.int32)


class RowBuilder:
    """Rows are declared by the grid, and their entries added by the grid too."""

    def __init__(self) -> None:
        self.count = 0
        self._bounds: list[tuple[np.ndarray, np.ndarray]] = [(np.zeros(0), np.zeros(0))]
        self._entries: list[tuple[np.ndarray, ...]] = [(np.zeros(0, int), np.zeros(0))]

    def rows(self, where: np.ndarray, lower: Any = -np.inf, upper: Any = np.inf) -> np.ndarray:
        grid = _number(where, self.count)
        self._bounds.append((_spread(lower, where), _spread(upper, where)))
        self.count += len(self._bounds[-1][0])
        return grid

    def put(self, rows: np.ndarray, columns: np.ndarray, values: Any = 1.0) -> None:
        """Entries where both the row and the column exist. Those that meet in one place are added."""
        if rows.shape != columns.shape:
            rows, columns = np.broadcast_arrays(rows, columns)
        where = (rows >= 0) & (columns >= 0)
        # One number for the row and the column sorts several times faster than two.
        self._entries.append((rows[where].astype(np.int64) << 32 | columns[where], _spread(values, where)))

    def build(self) -> Rows:
        """It can be called once."""
        keys, value = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        self._entries.clear()
        order = keys.argsort(kind="stable")
        keys, value = keys[order], value[order]
        first = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]])[: len(keys)])
        if len(first) < len(keys):
            value, bulk = (np.add.reduceat(v, first) for v in (value, np.abs(value)))
            value[np.abs(value) < 1e-13 * bulk] = 0
        keys = keys[first[value != 0]]
        lower, upper = (np.concatenate(parts) for parts in zip(*self._bounds, strict=True))
        start, column = np.searchsorted(keys >> 32, np.arange(self.count + 1)), (keys & 0xFFFFFFFF).astype(np.int32)
        return Rows(lower, upper, start, column, value[value != 0])


class Model(NamedTuple):
    """Minimise `offset + cost x`."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    rows: Rows
    offset: float


class ModelBuilder(RowBuilder):
    def __init__(self) -> None:
        super().__init__()
        self.width = 0
        self._columns: list[tuple[np.ndarray, ...]] = []

    def columns(
        self, where: np.ndarray, cost: Any, upper: Any = np.inf, lower: Any = 0.0, integer: bool = False
    ) -> np.ndarray:
        grid = _number(where, self.width)
        self._columns.append(tuple(_spread(values, where) for values in (cost, lower, upper, integer)))
        self.width += len(self._columns[-1][0])
        return grid

    def model(self, offset: float = 0.0) -> Model:
        cost, lower, upper, integer = (np.concatenate(parts) for parts in zip(*self._columns, strict=True))
        return Model(cost, lower, upper, integer > 0, self.build(), offset)


def values_at(x: np.ndarray, columns: np.ndarray, absent: float = 0.0) -> np.ndarray:
    return np.append(x, absent)[columns]


def expand(starts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For runs of positions, each position's run and the position itself."""
    owner = np.repeat(np.arange(len(starts)), lengths)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(lengths) - lengths))[owner]


def reduced_costs(model: Model, multipliers: np.ndarray) -> np.ndarray:
    rows = model.rows
    products = np.repeat(multipliers, np.diff(rows.start))
    products *= rows.value
    return model.cost - np.bincount(rows.column, products, len(model.cost))


def dual_bound(model: Model, multipliers: np.ndarray) -> float:
    """The Lagrangian bound, which holds for any multipliers y of the rows whatever, less a margin for rounding.

    It is the least of c x - y (A x - b) within the columns' bounds, with b the side of each row that y leans on.
    """
    reduced = reduced_costs(model, multipliers)
    reduced[(np.abs(reduced) < 1e-11 * (1 + np.abs(model.cost))) & np.isinf(model.upper)] = 0
    sides = np.where(multipliers > 0, model.rows.lower, np.where(multipliers < 0, model.rows.upper, 0))
    terms = np.concatenate([multipliers * sides, reduced * np.where(reduced < 0, model.upper, model.lower)])
    return float(model.offset + terms.sum() - 1e-14 * np.abs(terms).sum())


def substituted(rows: Rows, definitions: Rows) -> Rows:
    """Rows in which each column k is replaced by row k of the definitions, whose `lower` is its constant."""
    builder, constant = RowBuilder(), rows.activity(definitions.lower)
    builder.rows(np.ones(rows.size, bool), rows.lower - constant, rows.upper - constant)
    entry, term = expand(definitions.start[rows.column], np.diff(definitions.start)[rows.column])
    builder.put(rows.row[entry], definitions.column[term], rows.value[entry] * definitions.value[term])
    return builder.build()
