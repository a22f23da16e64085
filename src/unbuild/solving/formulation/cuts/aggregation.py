"""Aggregation cuts: mixed-integer rounding of sums of rows (Marchand and Wolsey, 2001).

They know nothing of the plant, and so find what the other families miss: mostly where several limits meet, such as
capacity, room in store and returns. A sum starts with one row. Each further row cancels a column that is far from its
bounds, since such a column would use up the violation. Any sum, divided by any figure, is an equation

    sum of a x (whole distance) + sum of c x (other distance) = b,    in distances of 0 or more.

A *distance* is how far a column is from one of its bounds, or a row from one of its sides; see `distances`.

With f the fraction of b, and F(a) = floor(a) x f + min(fraction of a, f), every plan has

    sum of F(a) x (whole distance) + sum of max(c, 0) x (other distance) >= f x ceil(b).

So the rows and divisors, which are drawn at random, decide how strong a cut is but never whether it is valid. The
*depth* of a cut is how far the solution lies beyond it: its violation, divided by the length of its coefficients.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import (
    Model,
    RowBuilder,
    Rows,
    is_well_scaled,
    no_rows,
    stack,
    substitute_columns,
)
from unbuild.solving.network.grids import runs_of

from .distances import AT_A_BOUND, Distances, LinkedLots
from .rounding import is_safe_to_round, rounded_factor

_LARGEST_FACTOR = 1e4
"""A row joins a sum with a factor of at most this, and at least its inverse. Past that, errors grow."""

_WIDEST_CUT = 1e6
"""A cut's largest coefficient is less than this many times its smallest, for the same reason."""

_CUT_MARGIN = 1e-10
"""A cut is loosened by this share of its right side, to allow for rounding error."""

_LEAST_SQUARED_LENGTH = 1e-12
"""This is added to the squares of a cut's coefficients, so that a cut without any has a finite depth."""

_DEPTH_DECIMALS = 9
"""Cuts whose depths agree to this many decimals are taken to be the same cut."""


@dataclass(frozen=True)
class AggregationCutParams:
    """The figures by which aggregation cuts are tuned."""

    most_sums: int = 3_000
    """This many sums are started in one round, from rows that are drawn at random."""
    most_rows: int = 12
    """A sum has at most this many rows. Long ones reach over the periods of several lots."""
    most_coefficients: int = 50
    """A cut with more coefficients slows every LP after it more than it helps."""
    rows_drawn: int = 4
    """Each further row of a sum is the best of this many draws. More find no deeper cuts."""
    divisors_tried: int = 2
    """This many divisors are tried for each sum. More find no deeper cuts."""
    least_depth: float = 1e-3
    """A cut of less depth is not worth adding."""
    cuts_per_round: int = 100
    """This many cuts may be added in one round, however small the model is."""
    cuts_per_column: float = 0.1
    """This many more cuts may be added for each of the model's columns."""


DEFAULT_PARAMS = AggregationCutParams()


class _Sums(NamedTuple):
    """Sums that all have the same number of equations."""

    rows: Rows
    used: np.ndarray
    """The equations that they were made of, with a row for each sum."""


class _Columns:
    """The entries of the equations, looked up by their column, which is a distance."""

    def __init__(self, distances: Distances) -> None:
        equations = distances.equations
        self.equation_of_entry = equations.row
        self._entries = np.argsort(equations.column, kind="stable")
        self._start = runs_of(equations.column[self._entries], len(distances.value))
        self._n_entries = np.diff(self._start)
        can_cancel = ~distances.is_whole & (self._n_entries > 1) & (distances.value > AT_A_BOUND)
        self.value_to_cancel = distances.value * can_cancel

    def draw_entries(self, columns: np.ndarray, count: int, rng: "np.random.Generator") -> np.ndarray:
        """Draw `count` entries of each of these columns. The result has a row for each column."""
        places = rng.random((len(columns), count)) * self._n_entries[columns, None]
        return self._entries[self._start[columns, None] + places.astype(int)]


class AggregationCuts:
    """The aggregation cuts of a model. Each call makes other draws, and so may find more for the same solution."""

    def __init__(self, linked: LinkedLots, params: AggregationCutParams = DEFAULT_PARAMS) -> None:
        self._linked = linked
        self._params = params
        self._rng = np.random.default_rng(0)

    def separate(self, model: Model, x: np.ndarray) -> Rows:
        """Find cuts that `x` violates. The model may have cuts already, and those are summed like its other rows."""
        distances = Distances(model, x, self._linked, self._rng)
        found = [no_rows()]
        for sums in self._longer_and_longer_sums(distances):
            found.append(self._round(sums, distances))
        cuts = substitute_columns(stack(found), distances.in_columns)
        return self._deepest(self._make_safe(cuts), x)

    def _longer_and_longer_sums(self, distances: Distances) -> Iterator[Rows]:
        """Yield all the sums of one equation, then all those of two, and so on."""
        equations = distances.equations
        columns = _Columns(distances)
        first_equations = self._rng.permutation(equations.size)[: self._params.most_sums]
        sums = _Sums(equations.take(first_equations), used=first_equations[:, None])
        while sums.rows.size:
            yield sums.rows
            if sums.used.shape[1] == self._params.most_rows:
                return
            sums = self._extend(sums, distances, columns)

    def _extend(self, sums: _Sums, distances: Distances, columns: _Columns) -> _Sums:
        """Add to each sum an equation that cancels one of its columns. Drop the sums that cannot go on.

        A column's *harm* is how much of the cut's violation it would use up: its distance times its coefficient.
        """
        equations = distances.equations
        rows = sums.rows

        # Each sum chooses an entry to cancel, mostly one that uses up much of the violation.
        harm = columns.value_to_cancel[rows.column] * np.abs(rows.value)
        cancelled = _largest_entries(harm * self._rng.random(len(harm)), rows)

        # It then draws some equations that have this column, and prefers a short one without slack.
        drawn_entries = columns.draw_entries(rows.column[cancelled], self._params.rows_drawn, self._rng)
        drawn = columns.equation_of_entry[drawn_entries]  # by sum and draw
        lengths = equations.lengths
        penalty = lengths[drawn] * self._rng.random(drawn.shape) + lengths.max() * distances.has_slack[drawn]
        is_used_already = (drawn[:, :, None] == sums.used[:, None, :]).any(axis=2)
        penalty[is_used_already] = np.inf
        entry = drawn_entries[np.arange(rows.size), penalty.argmin(axis=1)]
        added = columns.equation_of_entry[entry]
        factor = -rows.value[cancelled] / equations.value[entry]

        has_harm = harm[cancelled] > 0
        has_new_equation = penalty.min(axis=1) < np.inf
        is_short = rows.lengths < self._params.most_coefficients
        has_safe_factor = np.abs(np.log(np.abs(factor))) < np.log(_LARGEST_FACTOR)
        goes_on = has_harm & has_new_equation & is_short & has_safe_factor

        longer = _add_equations(rows.select(goes_on), equations.take(added[goes_on]), factor[goes_on])
        used = np.column_stack([sums.used, added])[goes_on]
        has_entries = longer.lengths > 0
        return _Sums(longer.select(has_entries), used[has_entries])

    def _round(self, sums: Rows, distances: Distances) -> Rows:
        """Make the cut, in distances, of each sum that has a violated one."""
        n_fractional = np.bincount(sums.row, weights=distances.is_fractional[sums.column], minlength=sums.size)
        sums = sums.select(n_fractional > 0)
        divisor = self._best_divisors(sums, distances)
        has_cut = divisor != 0
        sums = sums.select(has_cut)
        divisor = divisor[has_cut]

        b = sums.lower / divisor
        fraction = b % 1
        sum_of_entry = sums.row
        divided = sums.value / divisor[sum_of_entry]
        if_whole = rounded_factor(divided, fraction[sum_of_entry])
        if_other = np.maximum(divided, 0)
        return sums._replace(
            lower=fraction * np.ceil(b),
            upper=np.full(sums.size, np.inf),
            value=np.where(distances.is_whole[sums.column], if_whole, if_other),
        )

    def _best_divisors(self, sums: Rows, distances: Distances) -> np.ndarray:
        """Choose the divisor that gives each sum its deepest cut, or 0 where none gives a cut that is worth adding."""
        # The first three go by entry of the sums, and the other three by the entries of whole distances alone.
        sum_of_entry = sums.row
        value = distances.value[sums.column]
        is_whole = distances.is_whole[sums.column]
        sum_of_whole_entry = sum_of_entry[is_whole]
        whole_coefficient = sums.value[is_whole]
        whole_value = value[is_whole]

        sizes = self._draw_divisors(sums, is_whole & (value > AT_A_BOUND))
        best = np.zeros(sums.size)
        best_depth = np.full(sums.size, self._params.least_depth)
        for sign in (1, -1):
            # Each cut is multiplied by the size of its divisor, so the other distances' terms do not depend on that.
            other_factor = ~is_whole * np.maximum(sign * sums.value, 0)
            other_part = np.bincount(sum_of_entry, weights=other_factor * value, minlength=sums.size)
            other_squares = np.bincount(sum_of_entry, weights=other_factor**2, minlength=sums.size)

            for size in sizes:
                b = sign * sums.lower / size
                fraction = b % 1
                divided = sign * whole_coefficient / size[sum_of_whole_entry]
                whole_factor = size[sum_of_whole_entry] * rounded_factor(divided, fraction[sum_of_whole_entry])
                whole_part = np.bincount(sum_of_whole_entry, weights=whole_factor * whole_value, minlength=sums.size)
                whole_squares = np.bincount(sum_of_whole_entry, weights=whole_factor**2, minlength=sums.size)

                violation = size * fraction * np.ceil(b) - (other_part + whole_part)
                depth = violation / np.sqrt(other_squares + whole_squares + _LEAST_SQUARED_LENGTH)
                is_better = is_safe_to_round(b, fraction) & (depth > best_depth)
                best[is_better] = sign * size[is_better]
                best_depth[is_better] = depth[is_better]
        return best

    def _draw_divisors(self, sums: Rows, is_eligible: np.ndarray) -> list[np.ndarray]:
        """Draw a few different entries of each sum from a mask. Return the sizes of their coefficients, by draw."""
        priority = is_eligible * self._rng.random(len(is_eligible))
        sizes = []
        for _ in range(self._params.divisors_tried):
            entries = _largest_entries(priority, sums)
            priority[entries] = 0
            sizes.append(np.abs(sums.value[entries]))
        return sizes

    def _make_safe(self, cuts: Rows) -> Rows:
        """Drop the cuts that a solver would be slow or unsure with, and give the rest a margin for rounding error."""
        cuts = cuts.select(cuts.lengths > 0)
        size = np.abs(cuts.value)
        largest = size[_largest_entries(size, cuts)]
        smallest = size[_largest_entries(-size, cuts)]
        is_narrow = largest / smallest < _WIDEST_CUT
        is_short = cuts.lengths <= self._params.most_coefficients
        cuts = cuts.select(is_well_scaled(cuts) & is_narrow & is_short)
        margin = _CUT_MARGIN * (1 + np.abs(cuts.lower))
        return cuts._replace(lower=cuts.lower - margin)

    def _deepest(self, cuts: Rows, x: np.ndarray) -> Rows:
        """Select the deepest cuts, each only once, and as many as one round may add."""
        length = np.sqrt(np.bincount(cuts.row, weights=cuts.value**2, minlength=cuts.size))
        depth = (cuts.lower - cuts.activity(x)) / length
        # Of cuts with the same depth, np.unique keeps one. It also sorts, so negated depths put the deepest first.
        _, deepest_first = np.unique(-np.round(depth, _DEPTH_DECIMALS), return_index=True)
        most = int(self._params.cuts_per_column * len(x)) + self._params.cuts_per_round
        return cuts.take(deepest_first[:most])


def _largest_entries(values: np.ndarray, rows: Rows) -> np.ndarray:
    """Find, for each row, the entry that has the largest of these values. No row may be empty."""
    largest = np.zeros(rows.size, int)
    if rows.size:
        row_of_entry = rows.row
        most_in_row = np.maximum.reduceat(values, rows.start[:-1])
        entries = np.flatnonzero(values >= most_in_row[row_of_entry])
        largest[row_of_entry[entries]] = entries
    return largest


def _add_equations(sums: Rows, equations: Rows, factor: np.ndarray) -> Rows:
    """Add to each sum its equation, times its factor."""
    side = sums.lower + factor * equations.lower
    builder = RowBuilder()
    builder.rows(np.ones(sums.size, bool), lower=side, upper=side)
    builder.put(sums.row, sums.column, sums.value)
    builder.put(equations.row, equations.column, equations.value * factor[equations.row])
    return builder.build()
