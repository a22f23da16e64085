"""Aggregation cuts: mixed-integer rounding of sums of rows (Marchand and Wolsey, 2001).

They know nothing of the plant, and so find what the other families miss: mostly where several limits meet, such as
capacity, room in store and returns. A sum starts with one row. Each further row cancels a column that is far from its
bounds, since such a column would use up the violation. Any sum, divided by any figure, is an equation

    sum of a x (whole distance) + sum of c x (other distance) = b,    in distances of 0 or more.

With f the fraction of b, and F(a) = floor(a) x f + min(fraction of a, f), every plan has

    sum of F(a) x (whole distance) + sum of max(c, 0) x (other distance) >= f x ceil(b).

So the rows and divisors, which are drawn at random, decide how strong a cut is but never whether it is valid.
"""

from collections.abc import Iterator

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.formulation.linear import Model, RowBuilder, Rows, is_well_scaled, stack, substituted

from .distances import Distances, LinkedLots
from .rounding import rounded_factor


class AggregationCuts:
    """Each call makes other draws, and so may find more for the same solution."""

    def __init__(self, linked: LinkedLots) -> None:
        self._linked, self._rng = linked, np.random.default_rng(0)

    def broken_by(self, model: Model, x: np.ndarray) -> Rows:
        """The model may have cuts, and these are summed like its other rows."""
        distances = Distances(model, x, self._linked, self._rng)
        found = [self._rounded(sums, distances) for sums in self._sums(distances)]
        return _deepest(substituted(stack([RowBuilder().build(), *found]), distances.in_columns), x)

    def _sums(self, distances: Distances) -> Iterator[Rows]:
        """All of one row, then all of two, and so on."""
        equations, rng = distances.equations, self._rng
        by_column, row_of = np.argsort(equations.column, kind="stable"), equations.row
        first = np.searchsorted(equations.column[by_column], np.arange(len(distances.value) + 1))
        n_rows, length = np.diff(first), np.diff(equations.start)
        can_cancel = ~distances.is_whole & (n_rows > 1) & (distances.value > tuning.AT_A_BOUND)
        used = rng.permutation(equations.size)[: tuning.MOST_SUMS, None]
        sums = equations.taken(used[:, 0])
        while sums.size:
            yield sums
            if used.shape[1] == tuning.MOST_SUMMED:
                return
            harm = (distances.value * can_cancel)[sums.column] * np.abs(sums.value)
            worst = _largest(harm * rng.random(len(harm)), sums)
            column = sums.column[worst, None]
            drawn = by_column[first[column] + (rng.random((sums.size, tuning.ROWS_DRAWN)) * n_rows[column]).astype(int)]
            rows = row_of[drawn]
            demerit = length[rows] * rng.random(rows.shape) + length.max() * distances.has_slack[rows]
            demerit[(rows[:, :, None] == used[:, None, :]).any(axis=2)] = np.inf
            entry = drawn[np.arange(sums.size), demerit.argmin(axis=1)]
            factor = -sums.value[worst] / equations.value[entry]
            goes_on = (harm[worst] > 0) & (demerit.min(axis=1) < np.inf) & (np.diff(sums.start) < tuning.LONGEST_SUM)
            goes_on &= np.abs(np.log(np.abs(factor))) < np.log(tuning.LARGEST_SUM_FACTOR)
            used = np.column_stack([used, row_of[entry]])[goes_on]
            sums = _added(sums.select(goes_on), equations.taken(used[:, -1]), factor[goes_on])
            used, sums = used[np.diff(sums.start) > 0], sums.select(np.diff(sums.start) > 0)

    def _rounded(self, sums: Rows, distances: Distances) -> Rows:
        """The cut of each sum that has one, in distances."""
        sums = sums.select(np.bincount(sums.row, distances.is_fractional[sums.column], sums.size) > 0)
        divisor = self._best_divisors(sums, distances)
        sums, divisor = sums.select(divisor != 0), divisor[divisor != 0]
        ratio, factor, row = sums.lower / divisor, sums.value / divisor[sums.row], sums.row
        fraction = ratio % 1
        factor = np.where(distances.is_whole[sums.column], rounded_factor(factor, fraction[row]), np.maximum(factor, 0))
        return sums._replace(lower=fraction * np.ceil(ratio), upper=np.full(sums.size, np.inf), value=factor)

    def _best_divisors(self, sums: Rows, distances: Distances) -> np.ndarray:
        """The coefficients of whole distances are tried, with either sign. It is 0 where none gives a broken cut."""
        row, value, is_whole = sums.row, distances.value[sums.column], distances.is_whole[sums.column]
        whole_row, whole_factor, whole_value = row[is_whole], sums.value[is_whole], value[is_whole]
        untried, sizes = is_whole * (value > tuning.AT_A_BOUND) * self._rng.random(len(value)), []
        for _ in range(tuning.DIVISORS_TRIED):
            untried[entry := _largest(untried, sums)] = 0
            sizes.append(np.abs(sums.value[entry]))
        best, best_depth = np.zeros(sums.size), np.full(sums.size, tuning.LEAST_DEPTH)
        for sign in (1, -1):
            other = ~is_whole * np.maximum(sign * sums.value, 0)
            other_sum, other_squares = (np.bincount(row, terms, sums.size) for terms in (other * value, other**2))
            for size in sizes:
                fraction = (ratio := sign * sums.lower / size) % 1
                factor = size[whole_row] * rounded_factor(sign * whole_factor / size[whole_row], fraction[whole_row])
                met = other_sum + np.bincount(whole_row, factor * whole_value, sums.size)
                norm = np.sqrt(other_squares + np.bincount(whole_row, factor**2, sums.size) + 1e-12)
                depth = (size * fraction * np.ceil(ratio) - met) / norm
                is_clear = np.minimum(fraction, 1 - fraction) > tuning.LEAST_FRACTION
                is_better = is_clear & (np.abs(ratio) < tuning.LARGEST_ROUNDED) & (depth > best_depth)
                best[is_better], best_depth[is_better] = sign * size[is_better], depth[is_better]
        return best


def _largest(values: np.ndarray, rows: Rows) -> np.ndarray:
    """For each row, the entry with the largest of these values."""
    row, largest = rows.row, np.zeros(rows.size, int)
    if rows.size:
        entries = np.flatnonzero(values >= np.maximum.reduceat(values, rows.start[:-1])[row])
        largest[row[entries]] = entries
    return largest


def _added(sums: Rows, rows: Rows, factor: np.ndarray) -> Rows:
    builder, side = RowBuilder(), sums.lower + factor * rows.lower
    builder.rows(np.ones(sums.size, bool), side, side)
    builder.put(sums.row, sums.column, sums.value)
    builder.put(rows.row, rows.column, rows.value * factor[rows.row])
    return builder.build()


def _deepest(cuts: Rows, x: np.ndarray) -> Rows:
    """Each once, without those that a solver would be slow or unsure with, and with a margin for rounding error."""
    cuts = cuts.select(np.diff(cuts.start) > 0)
    size = np.abs(cuts.value)
    spread = size[_largest(size, cuts)] / size[_largest(-size, cuts)]
    cuts = cuts.select(
        is_well_scaled(cuts) & (spread < tuning.WIDEST_CUT) & (np.diff(cuts.start) <= tuning.LONGEST_SUM)
    )
    cuts = cuts._replace(lower=cuts.lower - tuning.CUT_MARGIN * (1 + np.abs(cuts.lower)))
    depth = (cuts.lower - cuts.activity(x)) / np.sqrt(np.bincount(cuts.row, cuts.value**2, cuts.size))
    distinct = np.unique(-np.round(depth, 9), return_index=True)[1]
    return cuts.taken(distinct[: int(tuning.AGGREGATION_CUTS_PER_COLUMN * len(x)) + tuning.LEAST_AGGREGATION_CUTS])
