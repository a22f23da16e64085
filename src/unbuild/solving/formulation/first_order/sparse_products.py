"""A sparse matrix laid out for quick products with it and its transpose.

Rows and columns are both called *lines*. Lines are sorted by their length, so that the processor can foresee where each
ends, and are taken `LANES` at a time. The values are single precision, since half the bytes make the products quicker.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import Rows
from unbuild.solving.runtime.compiling import compiled

LANES = 4


class Lines(NamedTuple):
    """Each bundle of lines has its entries from its `start` on, interleaved, and filled up with zeros."""

    place: np.ndarray  # of each line in the sorted order
    start: np.ndarray
    crossing: np.ndarray  # the place of the line that crosses it
    value: np.ndarray

    @property
    def size(self) -> int:
        return LANES * (len(self.start) - 1)

    def sorted(self, *values: np.ndarray) -> np.ndarray:
        """A row for each of the values."""
        table = np.zeros((len(values), self.size), np.float32)
        for row, own in zip(table, values, strict=True):
            row[self.place] = own
        return table


def laid_out(rows: Rows, width: int, by_row: np.ndarray, by_column: np.ndarray) -> tuple[Lines, Lines]:
    """The rows and the columns of the matrix, scaled."""
    both = (_empty(np.diff(rows.start)), _empty(np.bincount(rows.column, minlength=width)))
    next_entry = [lines.start[lines.place // LANES] + lines.place % LANES for lines in both]
    _fill(rows.start, rows.column, rows.value, by_row, by_column, *both, *next_entry)
    return both


def _empty(lengths: np.ndarray) -> Lines:
    order = np.argsort(np.minimum(lengths, 2**16 - 1).astype(np.uint16), kind="stable")  # 16 bits sort by radix
    place = np.empty(len(order), np.uint32)
    place[order] = np.arange(len(order))
    longest = np.pad(lengths[order], (0, -len(order) % LANES)).reshape(-1, LANES).max(axis=1, initial=0)
    start = np.concatenate([[0], np.cumsum(LANES * longest)]).astype(np.uint32)
    return Lines(place, start, np.zeros(start[-1], np.uint32), np.zeros(start[-1], np.float32))


@compiled
def _fill(
    start: np.ndarray,
    column: np.ndarray,
    value: np.ndarray,
    by_row: np.ndarray,
    by_column: np.ndarray,
    rows: Lines,
    columns: Lines,
    next_in_row: np.ndarray,
    next_in_column: np.ndarray,
) -> None:
    for r in range(len(start) - 1):
        for entry in range(start[r], start[r + 1]):
            c = column[entry]
            across, down = next_in_row[r], next_in_column[c]
            rows.value[across] = columns.value[down] = value[entry] * by_row[r] * by_column[c]
            rows.crossing[across], columns.crossing[down] = columns.place[c], rows.place[r]
            next_in_row[r], next_in_column[c] = across + LANES, down + LANES


def _multiply(lines: Lines, vector: np.ndarray, product: np.ndarray) -> None:
    start, index, value = lines.start, lines.crossing, lines.value
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)  # unsigned, which spares the test for a negative index
    for bundle in range(len(start) - 1):
        a = b = c = d = np.float32(0)
        entry, end = np.uint64(start[bundle]), np.uint64(start[bundle + 1])
        while entry < end:
            a += value[entry] * vector[index[entry]]
            b += value[entry + one] * vector[index[entry + one]]
            c += value[entry + two] * vector[index[entry + two]]
            d += value[entry + three] * vector[index[entry + three]]
            entry += np.uint64(LANES)
        first = LANES * bundle
        product[first], product[first + 1], product[first + 2], product[first + 3] = a, b, c, d


multiply = compiled(_multiply, in_order=True)


@compiled
def add_sizes(
    start: np.ndarray,
    column: np.ndarray,
    value: np.ndarray,
    column_sizes: np.ndarray,
    by_row: np.ndarray,
    in_columns: np.ndarray,
) -> None:
    """With columns at their usual size and rows of length 1: each row's scale, and the sum of each column's entries."""
    for r in range(len(start) - 1):
        squares = total = 0.0
        for entry in range(start[r], start[r + 1]):
            size = abs(value[entry]) * column_sizes[column[entry]]
            squares, total = squares + size * size, total + size
        to_length_1 = 1 / np.sqrt(squares) if squares > 0 else 1.0
        by_row[r] = to_length_1 / np.sqrt(max(total * to_length_1, 1e-3))
        for entry in range(start[r], start[r + 1]):
            in_columns[column[entry]] += abs(value[entry]) * column_sizes[column[entry]] * to_length_1
