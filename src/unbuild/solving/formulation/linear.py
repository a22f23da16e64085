"""Mixed-integer models as sparse arrays, and the builders that make them.

Rows and columns are declared many at a time. Each declaration takes a mask, usually by item or operation and by period,
and gives back a *grid* of the same shape that holds the new numbers, with `NONE` where the mask is false.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .tolerances import LARGEST_TRUSTED, SMALLEST_TRUSTED

NONE = -1
"""In a grid of columns or rows, this says that there is none in that place."""

_CANCELLATION_NOISE = 1e-13
"""Coefficients whose sum is less than this share of their sizes cancel, but for rounding error."""

_REDUCED_COST_NOISE = 1e-11
"""A reduced cost of less than this share of the column's cost is rounding error."""

_SUM_NOISE = 1e-14
"""The share of the sizes of its terms by which a long sum can be off."""

_COLUMN_BITS = 32
"""An entry's key holds its column in this many low bits, and its row above them. One key sorts far faster than two."""


class Rows(NamedTuple):
    """The constraints `lower <= A x <= upper`, with the sparse matrix A compressed by row."""

    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    """By row, and one more: the entries of row r are those from `start[r]` up to `start[r + 1]`."""
    column: np.ndarray
    """By entry: its column."""
    value: np.ndarray
    """By entry: its coefficient."""

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.lower)

    @property
    def lengths(self) -> np.ndarray:
        """By row: how many entries it has."""
        return np.diff(self.start)

    @property
    def row(self) -> np.ndarray:
        """By entry: its row. This is worked out anew each time."""
        return np.repeat(np.arange(self.size), self.lengths)

    def activity(self, x: np.ndarray) -> np.ndarray:
        """Multiply A by `x`."""
        return np.bincount(self.row, weights=self.value * x[self.column], minlength=self.size)

    def select(self, keep: np.ndarray) -> "Rows":
        """Return the rows in a mask."""
        lengths = self.lengths
        entries = np.repeat(keep, lengths)
        start = starts_of(lengths[keep])
        return Rows(self.lower[keep], self.upper[keep], start, self.column[entries], self.value[entries])

    def take(self, numbers: np.ndarray) -> "Rows":
        """Return the rows with these numbers, in their order. Unlike `select`, this looks at no other row."""
        lengths = self.start[numbers + 1] - self.start[numbers]
        _, entries = expand(self.start[numbers], lengths)
        start = starts_of(lengths)
        return Rows(self.lower[numbers], self.upper[numbers], start, self.column[entries], self.value[entries])


class Model(NamedTuple):
    """Minimise `offset + cost x`, subject to the rows and to `lower <= x <= upper`. The arrays go by column."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    """A mask of the columns that must be whole."""
    rows: Rows
    offset: float


class RowBuilder:
    """Collects rows and their entries, a grid at a time. `count` is the number of rows so far."""

    def __init__(self) -> None:
        self.count = 0
        # Each list has an array for each call. The empty ones let a builder without rows be built.
        self._row_lower = [np.zeros(0)]
        self._row_upper = [np.zeros(0)]
        self._keys = [np.zeros(0, int)]
        self._values = [np.zeros(0)]

    def rows(self, where: np.ndarray, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> np.ndarray:
        """Declare a row for each place in a mask, and return the grid of their numbers."""
        grid = _number_places(where, self.count)
        self._row_lower.append(_pick(lower, where))
        self._row_upper.append(_pick(upper, where))
        self.count += len(self._row_lower[-1])
        return grid

    def put(self, rows: np.ndarray, columns: np.ndarray, values: ArrayLike = 1.0) -> None:
        """Add an entry wherever both the row and the column exist. Entries that meet in one place are summed.

        The three arguments are broadcast against each other.
        """
        if rows.shape != columns.shape:
            rows, columns = np.broadcast_arrays(rows, columns)
        where = (rows >= 0) & (columns >= 0)
        self._keys.append((rows[where].astype(np.int64) << _COLUMN_BITS) | columns[where])
        self._values.append(_pick(values, where))

    def build(self) -> Rows:
        """Return the rows, without entries that are 0. This uses the entries up, so it can be called only once."""
        keys = np.concatenate(self._keys)
        values = np.concatenate(self._values)
        self._keys.clear()
        self._values.clear()

        order = keys.argsort(kind="stable")
        keys = keys[order]
        values = values[order]

        is_new_key = np.ones(len(keys), bool)
        is_new_key[1:] = keys[1:] != keys[:-1]
        if not is_new_key.all():
            keys = keys[is_new_key]
            values = _sum_runs(values, np.flatnonzero(is_new_key))

        is_nonzero = values != 0
        keys = keys[is_nonzero]
        return Rows(
            lower=np.concatenate(self._row_lower),
            upper=np.concatenate(self._row_upper),
            start=np.searchsorted(keys >> _COLUMN_BITS, np.arange(self.count + 1)),
            column=(keys & (2**_COLUMN_BITS - 1)).astype(np.int32),
            value=values[is_nonzero],
        )


class ModelBuilder(RowBuilder):
    """Collects columns as well as rows. `width` is the number of columns so far."""

    def __init__(self) -> None:
        super().__init__()
        self.width = 0
        self._cost: list[np.ndarray] = []
        self._lower: list[np.ndarray] = []
        self._upper: list[np.ndarray] = []
        self._integer: list[np.ndarray] = []

    def columns(
        self,
        where: np.ndarray,
        cost: ArrayLike,
        upper: ArrayLike = np.inf,
        lower: ArrayLike = 0.0,
        integer: bool = False,
    ) -> np.ndarray:
        """Declare a column for each place in a mask, and return the grid of their numbers."""
        grid = _number_places(where, self.width)
        self._cost.append(_pick(cost, where))
        self._lower.append(_pick(lower, where))
        self._upper.append(_pick(upper, where))
        self._integer.append(_pick(integer, where))
        self.width += len(self._cost[-1])
        return grid

    def model(self, offset: float = 0.0) -> Model:
        """Return the model, with `offset` as its constant cost. This can be called only once."""
        return Model(
            cost=np.concatenate(self._cost),
            lower=np.concatenate(self._lower),
            upper=np.concatenate(self._upper),
            integer=np.concatenate(self._integer) > 0,
            rows=self.build(),
            offset=offset,
        )


def no_rows() -> Rows:
    """Make an empty set of rows."""
    return RowBuilder().build()


def stack(blocks: Sequence[Rows]) -> Rows:
    """Put one or more sets of rows below each other."""
    lengths = np.concatenate([block.lengths for block in blocks])
    return Rows(
        lower=np.concatenate([block.lower for block in blocks]),
        upper=np.concatenate([block.upper for block in blocks]),
        start=starts_of(lengths),
        column=np.concatenate([block.column for block in blocks]),
        value=np.concatenate([block.value for block in blocks]),
    )


def is_well_scaled(rows: Rows) -> np.ndarray:
    """Tell for each row whether a solver takes all its coefficients as they are."""
    size = np.abs(rows.value)
    is_trusted = (size >= SMALLEST_TRUSTED) & (size < LARGEST_TRUSTED)
    well_scaled = np.ones(rows.size, bool)
    if not is_trusted.all():
        well_scaled[rows.row[~is_trusted]] = False
    return well_scaled


def values_at(x: np.ndarray, columns: np.ndarray, absent: float = 0.0) -> np.ndarray:
    """Look up the value of each column of a grid in `x`. Where the grid has `NONE`, the value is `absent`."""
    return np.append(x, absent)[columns]  # NONE is -1, and so picks the last value


def starts_of(lengths: np.ndarray) -> np.ndarray:
    """Find where each of several runs starts if they follow each other, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths)])


def expand(starts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List every position of several runs. Return the run of each position, and the position itself.

    The starts [5, 9] with the lengths [2, 3] give the runs [0, 0, 1, 1, 1] and the positions [5, 6, 9, 10, 11].
    """
    runs = np.repeat(np.arange(len(starts)), lengths)
    listed_before = np.cumsum(lengths) - lengths  # by run
    positions = np.arange(len(runs)) + (starts - listed_before)[runs]
    return runs, positions


def reduced_costs(model: Model, multipliers: np.ndarray) -> np.ndarray:
    """Work out c - y A by column, for the multipliers y of the rows."""
    rows = model.rows
    products = np.repeat(multipliers, rows.lengths)  # by entry
    products *= rows.value
    return model.cost - np.bincount(rows.column, weights=products, minlength=len(model.cost))


def dual_bound(model: Model, multipliers: np.ndarray) -> float:
    """Work out the Lagrangian bound, which holds for any multipliers y of the rows, less a margin for rounding.

    It is the least of c x - y (A x - b) within the columns' bounds. Here b is a row's lower side where its y is above
    0, and its upper side where that is below 0.
    """
    reduced = reduced_costs(model, multipliers)
    # Noise in a column without an upper bound would make the bound minus infinity.
    is_noise = np.abs(reduced) < _REDUCED_COST_NOISE * (1 + np.abs(model.cost))
    reduced[is_noise & np.isinf(model.upper)] = 0
    cheapest_x = np.where(reduced < 0, model.upper, model.lower)

    sides = np.where(multipliers < 0, model.rows.upper, 0)
    sides = np.where(multipliers > 0, model.rows.lower, sides)
    terms = np.concatenate([multipliers * sides, reduced * cheapest_x])
    margin = _SUM_NOISE * np.abs(terms).sum()
    return float(model.offset + terms.sum() - margin)


def substitute_columns(rows: Rows, definitions: Rows) -> Rows:
    """Restate rows in other columns. Each column k is replaced by row k of the definitions, plus that row's `lower`.

    The definitions are no constraints, and their `lower` is a constant term. If x0 is defined as 2 y0 + 1, the row
    3 x0 >= 9 becomes 6 y0 >= 6.
    """
    constant = rows.activity(definitions.lower)
    builder = RowBuilder()
    builder.rows(np.ones(rows.size, bool), rows.lower - constant, rows.upper - constant)
    # Each entry of the rows is paired with each term of its column's definition.
    entry, term = expand(definitions.start[rows.column], definitions.lengths[rows.column])
    builder.put(rows.row[entry], definitions.column[term], rows.value[entry] * definitions.value[term])
    return builder.build()


def _pick(values: ArrayLike, where: np.ndarray) -> np.ndarray:
    """Broadcast values to the shape of a mask, and return those in the mask as floats."""
    full = np.empty(where.shape)
    full[...] = values
    return full[where]


def _number_places(where: np.ndarray, first: int) -> np.ndarray:
    """Make a grid that numbers the places in a mask from `first` on."""
    numbers = where.cumsum().reshape(where.shape) + (first - 1)
    return np.where(where, numbers, NONE).astype(np.int32)


def _sum_runs(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Sum each run of values. A sum is made 0 where its values cancel but for rounding error."""
    sums = np.add.reduceat(values, starts)
    sizes = np.add.reduceat(np.abs(values), starts)
    sums[np.abs(sums) < _CANCELLATION_NOISE * sizes] = 0
    return sums
