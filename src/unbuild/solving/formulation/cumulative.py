"""The paper's model as a mixed-integer model in Y, the cumulative lots. See `cumulative_terms` for Y and L."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import FORGIVEN, increments

from . import tuning
from .base import Formulation
from .cumulative_terms import CumulativeTerms
from .cuts.separation import Separator
from .linear import NONE, Model, ModelBuilder, RowBuilder, Rows, expand, stack, substituted


class Cumulative(Formulation):
    def __init__(self, terms: CumulativeTerms, known_cost: float = np.inf) -> None:
        self.terms = terms
        self.net = net = terms.net
        most, lots = self.terms.most(known_cost)
        builder, everywhere = ModelBuilder(), np.ones(most.shape, bool)
        self.y = builder.columns(everywhere, self.terms.cost, most, self.terms.least, integer=True)
        self._stock_rule(builder)
        self._stock_rows = builder.count
        self._setup_rule(builder, everywhere, lots)
        for rows in (self.setup_rows, builder.rows(everywhere, lower=0)):
            self._put_lots(builder, rows)
        rises = increments(self.terms.least) > 0
        windows = rises[:, :, None] & (np.arange(tuning.FIRST_WINDOW) <= np.arange(net.n_periods)[:, None])
        self._lot_sizing_rows(builder, *np.nonzero(windows))
        self.model = builder.model(self.terms.offset)
        self.grids = {"opened_so_far": self.y, "setup": self.setups}

    def _stock_rule(self, builder: ModelBuilder) -> None:
        """Stock stays at its safety level or above. A part that the least Y already covers needs no row."""
        net, terms = self.net, self.terms
        covered = net.inflow(terms.least) - net.supply >= terms.need - FORGIVEN
        rows = builder.rows(~net.just_in_time[:, None] & (net.is_input[:, None] | ~covered), lower=terms.need)
        self._put_stock(builder, rows)

    def periods_apart(self) -> Iterator[Model]:
        """The model without setups and with Y free to fall, which leaves one small LP for each period."""
        model, periods = self.model, self.net.n_periods
        rows = model.rows.select((np.arange(model.rows.size) < self._stock_rows) & (np.diff(model.rows.start) > 0))
        period = rows.column[rows.start[:-1]] % periods
        for t, columns in enumerate(self.y.T):
            own = rows.select(period == t)
            cost, lower, upper, integer = (values[columns] for values in model[:4])
            yield Model(cost, lower, upper, integer, own._replace(column=own.column // periods), 0.0)

    def _put_lots(self, builder: RowBuilder, rows: np.ndarray) -> None:
        builder.put(rows, self.y)
        builder.put(rows[:, 1:], self.y[:, :-1], -1)

    def _put_stock(self, builder: RowBuilder, rows: np.ndarray) -> None:
        builder.put(rows[self.net.output_item], self.y[self.net.output_op], self.net.output_gain[:, None])
        builder.put(rows[self.net.op_item], self.y, -1)

    def _lot_sizing_rows(self, builder: RowBuilder, op: np.ndarray, last: np.ndarray, back: np.ndarray) -> None:
        """Y[k-1] + the sum over u = k..l of (L[l] - L[u-1]) Z[u] >= L[l], for l = last and k = last - back.

        Without a setup in k..l, Y[k-1] is Y[l]. With the first one in u, Y[k-1] is Y[u-1], which is at least L[u-1].
        """
        least, first = self.terms.least, last - back
        rows = builder.rows(np.ones(len(op), bool), lower=least[op, last])
        builder.put(rows, np.where(first > 0, self.y[op, first - 1], NONE))
        row, u = expand(first, back + 1)
        before = np.where(u > 0, least[op[row], u - 1], 0)
        builder.put(rows[row], self.setups[op[row], u], least[op, last][row] - before)

    def cuts(self, x: np.ndarray) -> Rows:
        least, y, z = self.terms.least, x[self.y], x[self.setups]
        y_before, least_before = y - increments(y), least - increments(least)
        worst, best_back, covered = np.zeros(y.shape), np.zeros(y.shape, int), np.zeros(y.shape)
        for back in range(min(tuning.LONGEST_CUMULATIVE_WINDOW, self.net.n_periods)):
            k = slice(self.net.n_periods - back)
            covered[:, back:] += (least[:, back:] - least_before[:, k]) * z[:, k]
            lack = least[:, back:] - y_before[:, k] - covered[:, back:]
            best_back[:, back:][lack > worst[:, back:]] = back
            worst[:, back:] = np.maximum(worst[:, back:], lack)
        op, last = np.nonzero(worst > tuning.LEAST_CUMULATIVE_VIOLATION * (1 + increments(least)))
        builder = RowBuilder()
        self._lot_sizing_rows(builder, op, last, best_back[op, last])
        if not self._shared_cuts:
            return builder.build()
        separator, definitions = self._shared_cuts
        found = separator.broken_by(definitions.activity(x) + definitions.lower)
        return stack([builder.build(), substituted(found, definitions)])

    @cached_property
    def _shared_cuts(self) -> tuple[Separator, Rows] | None:
        """L misses what shared items need, so the general cuts apply too, with X and stock put in terms of Y."""
        net, builder = self.net, RowBuilder()
        if net.n_sources.max() < 2:
            return None
        everywhere, held = np.ones(self.y.shape, bool), np.repeat(~net.just_in_time[:, None], net.n_periods, axis=1)
        grids = {name: builder.rows(everywhere, 0) for name in ("order", "setup")}
        grids["stock"] = builder.rows(held, net.safety_stock[:, None] - self.terms.need)
        grids |= dict.fromkeys(("purchase", "shortage", "backlog"), np.full(held.shape, NONE))
        builder.put(grids["setup"], self.setups)
        self._put_lots(builder, grids["order"])
        self._put_stock(builder, grids["stock"])
        return Separator(net, grids), builder.build()

    def orders(self, x: np.ndarray) -> np.ndarray:
        return increments(x[self.y])

    def vector(self, plan: Quantities) -> np.ndarray:
        return self._vector({"opened_so_far": np.cumsum(plan.orders, axis=1), "setup": plan.orders > 0})
