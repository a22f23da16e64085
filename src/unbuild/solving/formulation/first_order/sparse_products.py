"""A sparse matrix laid out for quick products with it and its transpose.

Rows and columns are both called *lines*. Lines are sorted by their length, so that the processor can foresee where each
ends, and are taken in *bundles* of `LANES` at a time. The values are single precision, since half the bytes make the
products quicker.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import Rows, starts_of
from unbuild.solving.runtime.compiling import compiled

LANES = 4
"""The number of lines in a bundle. `_multiply` has a sum for each of them."""

_LONGEST_SORTED = 2**16 - 1
"""Longer lines are sorted as if they had this length, since NumPy sorts numbers of 16 bits quickly, by radix."""

_LEAST_SUM = 1e-3
"""The entries of a line count as summing to at least this, so that an empty line gets a finite scale."""


class Lines(NamedTuple):
    """The rows or the columns of a matrix. The entries of a bundle's lines are interleaved, and padded with zeros."""

    place: np.ndarray
    """By line: its place in the sorted order."""
    start: np.ndarray
    """By bundle, and one more: its first entry."""
    crossing: np.ndarray
    """By entry: the place of its column if the lines are rows, and of its row if they are columns."""
    value: np.ndarray
    """By entry: its coefficient."""

    @property
    def size(self) -> int:
        """The number of places, with those that fill up the last bundle."""
        return LANES * (len(self.start) - 1)


class Scales(NamedTuple):
    """The factors by which each row and each column of a matrix is multiplied."""

    rows: np.ndarray
    columns: np.ndarray


class Matrix(NamedTuple):
    """A scaled matrix, held both by rows and by columns."""

    rows: Lines
    columns: Lines


def find_scales(rows: Rows, column_sizes: np.ndarray) -> Scales:
    """Return the factors by which the rows and the columns are scaled, in three steps.

    1. Each column is multiplied by its entry in `column_sizes`, the value that its variable usually has.
    2. Each row is then scaled to length 1.
    3. Each row and each column is divided by the root of the sum of its entries' magnitudes, after Pock and Chambolle.
    """
    row_scales = np.empty(rows.size)
    column_sums = np.zeros(len(column_sizes))
    _scale_rows_and_sum_columns(rows.start, rows.column, rows.value, column_sizes, row_scales, column_sums)
    column_scales = column_sizes / np.sqrt(np.maximum(column_sums, _LEAST_SUM))
    return Scales(row_scales, column_scales)


def lay_out(rows: Rows, scales: Scales) -> Matrix:
    """Scale a matrix, and lay it out by rows and by columns."""
    by_row = _empty_lines(rows.lengths)
    by_column = _empty_lines(np.bincount(rows.column, minlength=len(scales.columns)))
    _fill(
        rows.start,
        rows.column,
        rows.value,
        scales.rows,
        scales.columns,
        by_row,
        by_column,
        _first_entries(by_row),
        _first_entries(by_column),
    )
    return Matrix(by_row, by_column)


def _empty_lines(lengths: np.ndarray) -> Lines:
    """Make room for lines of these lengths. Each gets as many entries as the longest in its bundle."""
    sort_keys = np.minimum(lengths, _LONGEST_SORTED).astype(np.uint16)
    order = np.argsort(sort_keys, kind="stable")
    place = np.empty(len(order), np.uint32)
    place[order] = np.arange(len(order))

    n_fillers = -len(order) % LANES
    lengths_by_bundle = np.pad(lengths[order], (0, n_fillers)).reshape(-1, LANES)
    longest = lengths_by_bundle.max(axis=1, initial=0)
    start = starts_of(LANES * longest).astype(np.uint32)
    n_entries = start[-1]
    return Lines(place, start, np.zeros(n_entries, np.uint32), np.zeros(n_entries, np.float32))


def _first_entries(lines: Lines) -> np.ndarray:
    """Find the first entry of each line. Its further ones follow at steps of `LANES`."""
    bundle = lines.place // LANES
    lane = lines.place % LANES
    return lines.start[bundle] + lane


@compiled
def _fill(
    start: np.ndarray,
    column_of_entry: np.ndarray,
    value: np.ndarray,
    row_scales: np.ndarray,
    column_scales: np.ndarray,
    rows: Lines,
    columns: Lines,
    next_in_row: np.ndarray,
    next_in_column: np.ndarray,
) -> None:
    """Copy each entry of a matrix that is compressed by row, scaled, to the next free entry of its row and column."""
    for row in range(len(start) - 1):
        for entry in range(start[row], start[row + 1]):
            column = column_of_entry[entry]
            in_row = next_in_row[row]
            in_column = next_in_column[column]
            scaled = value[entry] * row_scales[row] * column_scales[column]
            rows.value[in_row] = scaled
            columns.value[in_column] = scaled
            rows.crossing[in_row] = columns.place[column]
            columns.crossing[in_column] = rows.place[row]
            next_in_row[row] = in_row + LANES
            next_in_column[column] = in_column + LANES


def _multiply(lines: Lines, vector: np.ndarray, product: np.ndarray) -> None:
    """Write the product of each line with a vector into `product`. Both go by the sorted places."""
    start = lines.start
    crossing = lines.crossing
    value = lines.value
    # Unsigned numbers spare the test for a negative index.
    one = np.uint64(1)
    two = np.uint64(2)
    three = np.uint64(3)
    for bundle in range(len(start) - 1):
        sum_0 = sum_1 = sum_2 = sum_3 = np.float32(0)
        entry = np.uint64(start[bundle])
        end = np.uint64(start[bundle + 1])
        while entry < end:
            sum_0 += value[entry] * vector[crossing[entry]]
            sum_1 += value[entry + one] * vector[crossing[entry + one]]
            sum_2 += value[entry + two] * vector[crossing[entry + two]]
            sum_3 += value[entry + three] * vector[crossing[entry + three]]
            entry += np.uint64(LANES)
        first = LANES * bundle
        product[first] = sum_0
        product[first + 1] = sum_1
        product[first + 2] = sum_2
        product[first + 3] = sum_3


multiply = compiled(_multiply, in_order=True)


@compiled
def _scale_rows_and_sum_columns(
    start: np.ndarray,
    column: np.ndarray,
    value: np.ndarray,
    column_sizes: np.ndarray,
    row_scales: np.ndarray,
    column_sums: np.ndarray,
) -> None:
    """Fill in each row's scale, and add the magnitudes of each column's entries to `column_sums`, which starts at 0.

    The magnitudes are those after the first two steps of `find_scales`. A row's scale covers its second and third step.
    """
    for row in range(len(start) - 1):
        squares = 0.0
        total = 0.0
        for entry in range(start[row], start[row + 1]):
            size = abs(value[entry]) * column_sizes[column[entry]]
            squares += size * size
            total += size
        to_length_1 = 1 / np.sqrt(squares) if squares > 0 else 1.0
        row_scales[row] = to_length_1 / np.sqrt(max(total * to_length_1, _LEAST_SUM))
        for entry in range(start[row], start[row + 1]):
            column_sums[column[entry]] += abs(value[entry]) * column_sizes[column[entry]] * to_length_1
