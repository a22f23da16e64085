"""The paper's model as a mixed-integer model in Y, the cumulative lots. See `cumulative_terms` for Y and L.

Its cuts are the lot-sizing inequalities. For an operation and a window of periods k..l,

    Y(k-1) + the sum over u = k..l of (L(l) - L(u-1)) x Z(u) >= L(l).

Without a setup in k..l, Y(k-1) is Y(l). With the first one in u, Y(k-1) is Y(u-1), which is at least L(u-1).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import FORGIVEN, increments

from .base import Formulation
from .cumulative_terms import CumulativeTerms
from .cuts.separation import Separator
from .linear import NONE, Model, ModelBuilder, RowBuilder, Rows, expand, stack, substitute_columns


@dataclass(frozen=True)
class LotSizingParams:
    """The figures by which the lot-sizing inequalities are tuned."""

    stated_window: int = 3
    """Inequalities over up to this many periods are in the model from the start, which settles most small problems."""
    longest_window: int = 16
    """Inequalities over up to this many periods are added when they are violated."""
    least_violation: float = 1e-4
    """A cut is added if it is violated by more than this share of a period's need. The share is small, as these cuts
    are exact and go on paying down to a proof."""


DEFAULT_PARAMS = LotSizingParams()


class _GeneralCuts(NamedTuple):
    """The cuts of the general model, which are stated in lots, setups and stock."""

    separator: Separator
    definitions: Rows
    """A row for each of the separator's columns, which gives it in this model's columns. `lower` is the constant."""


class Cumulative(Formulation):
    """The paper's model. `known_cost` is that of a plan in hand, which tightens the limits on lots.

    `y` is the grid of the columns of Y.
    """

    def __init__(
        self, terms: CumulativeTerms, known_cost: float = np.inf, params: LotSizingParams = DEFAULT_PARAMS
    ) -> None:
        self.terms = terms
        self.net = terms.net
        self._params = params
        most = terms.upper_bounds(known_cost)
        everywhere = np.ones(most.cumulative.shape, bool)

        builder = ModelBuilder()
        self.y = builder.columns(everywhere, terms.cost, upper=most.cumulative, lower=terms.least, integer=True)
        self._add_stock_rows(builder)
        self._n_stock_rows = builder.count

        self._declare_setups(builder, matters=everywhere, most=most.lots)
        self._put_lots(builder, self.setup_rows)
        never_negative = builder.rows(everywhere, lower=0)
        self._put_lots(builder, never_negative)
        self._add_short_windows(builder)

        self.model = builder.model(terms.offset)
        self.grids = {"opened_so_far": self.y, "setup": self.setups}

    def orders(self, x: np.ndarray) -> np.ndarray:
        """Read the lots X out of a solution, by operation and period."""
        return increments(x[self.y])

    def vector(self, plan: Quantities) -> np.ndarray:
        """Turn a plan into a solution of the model."""
        opened_so_far = np.cumsum(plan.orders, axis=1)
        return self._vector_from({"opened_so_far": opened_so_far, "setup": plan.orders > 0})

    def cuts(self, x: np.ndarray) -> Rows:
        """Find the lot-sizing inequalities that `x` violates and, where items have several sources, general cuts."""
        lot_sizing_cuts = self._lot_sizing_cuts(x)
        if self._general_cuts is None:
            return lot_sizing_cuts
        separator, definitions = self._general_cuts
        general_x = definitions.activity(x) + definitions.lower
        found = separator.separate(general_x)
        return stack([lot_sizing_cuts, substitute_columns(found, definitions)])

    def periods_apart(self) -> Iterator[Model]:
        """Yield a small LP for each period. Together they are the model without setups, and with Y free to fall."""
        model = self.model
        n_periods = self.net.n_periods
        is_stock_row = np.arange(model.rows.size) < self._n_stock_rows
        rows = model.rows.select(is_stock_row & (model.rows.lengths > 0))
        # The columns of Y come first, so the number of each is its operation x the number of periods + its period.
        period_of_row = rows.column[rows.start[:-1]] % n_periods
        for t in range(n_periods):
            columns = self.y[:, t]
            period_rows = rows.select(period_of_row == t)
            yield Model(
                cost=model.cost[columns],
                lower=model.lower[columns],
                upper=model.upper[columns],
                integer=model.integer[columns],
                rows=period_rows._replace(column=period_rows.column // n_periods),
                offset=0.0,
            )

    def _add_stock_rows(self, builder: ModelBuilder) -> None:
        """Keep stock at its safety level or above. A part that the least Y already covers needs no row."""
        net = self.net
        need = self.terms.need
        is_covered = net.inflow(self.terms.least) - net.supply >= need - FORGIVEN
        can_fall_short = net.is_input[:, None] | ~is_covered
        rows = builder.rows(~net.just_in_time[:, None] & can_fall_short, lower=need)
        self._put_stock(builder, rows)

    def _add_short_windows(self, builder: ModelBuilder) -> None:
        """State the lot-sizing inequality of each short window that ends in a period in which L rises."""
        rises = increments(self.terms.least) > 0  # by operation and period
        periods = np.arange(self.net.n_periods)
        fits = np.arange(self._params.stated_window) <= periods[:, None]  # by last period, and periods back from it
        op, last, back = np.nonzero(rises[:, :, None] & fits)
        self._lot_sizing_rows(builder, op, last, back)

    def _put_lots(self, builder: RowBuilder, rows: np.ndarray) -> None:
        """Put X, which is Y(t) - Y(t - 1), into a grid of rows by operation and period."""
        builder.put(rows, self.y)
        builder.put(rows[:, 1:], self.y[:, :-1], -1)

    def _put_stock(self, builder: RowBuilder, rows: np.ndarray) -> None:
        """Put an item's arrivals so far, less its own Y, into a grid of rows by item and period."""
        net = self.net
        builder.put(rows[net.output_item], self.y[net.output_op], net.output_gain[:, None])
        builder.put(rows[net.op_item], self.y, -1)

    def _lot_sizing_rows(self, builder: RowBuilder, op: np.ndarray, last: np.ndarray, back: np.ndarray) -> None:
        """Add lot-sizing inequalities. The arguments go by row, with l = `last` and k = `last - back`."""
        least = self.terms.least
        first = last - back
        needed = least[op, last]
        rows = builder.rows(np.ones(len(op), bool), lower=needed)
        builder.put(rows, np.where(first > 0, self.y[op, first - 1], NONE))

        window, u = expand(starts=first, lengths=back + 1)  # each period u of each window
        needed_before = np.where(u > 0, least[op[window], u - 1], 0)
        builder.put(rows[window], self.setups[op[window], u], needed[window] - needed_before)

    def _lot_sizing_cuts(self, x: np.ndarray) -> Rows:
        """Find, for each operation and last period, the window whose inequality `x` violates most."""
        n_periods = self.net.n_periods
        least = self.terms.least
        least_before = least - increments(least)
        y = x[self.y]
        y_before = y - increments(y)
        z = x[self.setups]

        # These go by operation and last period. The windows grow backwards from there.
        covered_by_setups = np.zeros(y.shape)
        worst = np.zeros(y.shape)
        worst_back = np.zeros(y.shape, int)
        for back in range(min(self._params.longest_window, n_periods)):
            first = slice(n_periods - back)
            last = slice(back, n_periods)
            covered_by_setups[:, last] += (least[:, last] - least_before[:, first]) * z[:, first]
            violation = least[:, last] - y_before[:, first] - covered_by_setups[:, last]
            is_worse = violation > worst[:, last]
            worst_back[:, last][is_worse] = back
            worst[:, last] = np.maximum(worst[:, last], violation)

        is_violated = worst > self._params.least_violation * (1 + increments(least))
        op, last_period = np.nonzero(is_violated)
        builder = RowBuilder()
        self._lot_sizing_rows(builder, op, last_period, worst_back[op, last_period])
        return builder.build()

    @cached_property
    def _general_cuts(self) -> _GeneralCuts | None:
        """The general cuts, if some item has several sources. L misses what such an item needs."""
        net = self.net
        if net.n_sources.max() < 2:
            return None
        everywhere = np.ones(self.y.shape, bool)
        is_held = np.repeat(~net.just_in_time[:, None], net.n_periods, axis=1)
        absent = np.full(is_held.shape, NONE)

        # The number of each row here is that of the general column which it defines.
        builder = RowBuilder()
        grids = {
            "order": builder.rows(everywhere, lower=0),
            "setup": builder.rows(everywhere, lower=0),
            "stock": builder.rows(is_held, lower=net.safety_stock[:, None] - self.terms.need),
            "purchase": absent,
            "shortage": absent,
            "backlog": absent,
        }
        builder.put(grids["setup"], self.setups)
        self._put_lots(builder, grids["order"])
        self._put_stock(builder, grids["stock"])
        return _GeneralCuts(Separator(net, grids), builder.build())
