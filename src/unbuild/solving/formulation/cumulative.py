"""The paper's model in cumulative quantities: Y[p, t] is all of p taken apart up to period t."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.limits import limits
from unbuild.solving.network.network import Network, increments, whole_up
from unbuild.solving.plans.completion import settle

from .base import Formulation
from .cuts.demand import WindowCuts
from .cuts.rounding import RoundingCuts
from .linear import NONE, Model, ModelBuilder, RowBuilder, Rows, expand, stack, substituted, values_at

FIRST_WINDOW = 3  # lot-sizing inequalities over so many periods are stated at once, and longer ones when broken
LONGEST_WINDOW = 16


def is_cumulative(net: Network) -> bool:
    """Whether stock is a fixed sum of cumulative lots, which is what everything in this module rests on.

    So nothing may be bought (but products, as they are opened), disposed of, lost or late, and each item has one
    operation, which takes no time and has no limit other than being closed in a period.
    """
    return bool(
        net.n_ops
        and net.copies == 1
        and not (len(net.route_op) or net.limit_penalty or net.lead_time.any() or (net.min_lot > 1).any())
        and (net.op_item[1:] != net.op_item[:-1]).all()
        and (np.isinf(net.max_lot) | (net.max_lot == 0)).all()
        and np.isinf(net.purchase_cost[~net.just_in_time]).all()
        and net.only_held
        and np.isinf(net.max_stock).all()
    )


class Terms:
    """The cost and the needs of a cumulative network, in terms of Y."""

    def __init__(self, net: Network) -> None:
        self.net = net
        held = np.where(net.just_in_time[:, None], 0, net.holding_cost)
        price = np.where(net.just_in_time[:, None], net.purchase_cost, 0)
        each = net.operation_cost + price[net.op_item]
        self.cost = net.over_children(held) - held[net.op_item] + each
        self.cost[:, :-1] -= each[:, 1:]
        base = np.cumsum(net.supply - net.demand, axis=1)
        self.offset = float((held * base).sum())
        self.need = net.safety_stock[:, None] - base  # what arrivals less the item's own Y must reach
        self.least = self._covering(net.sources[net.link_child] == 1)

    def _covering(self, counted: np.ndarray) -> np.ndarray:
        """The least Y with which each operation alone covers the children on its `counted` links."""
        net = self.net
        cover, need = np.zeros(self.cost.shape), self.need.copy()
        for _, ops, links in reversed(net.levels[:-1]):
            links = links[counted[links]]
            np.maximum.at(
                cover, net.link_op[links], whole_up((need[net.link_child[links]] - 9e-8) / net.link_gain[links, None])
            )
            cover[ops] = np.maximum.accumulate(cover[ops], axis=1)
            need[net.op_item[ops]] += cover[ops]
        return cover

    def most(self, known_cost: float) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on Y and on X that some optimal plan keeps."""
        if (self.cost >= 0).all():
            # Capping every Y at what covers all its children alone breaks no rule, and here adds no cost.
            total = self._covering(np.ones(len(self.net.link_op), bool))[:, -1:]
            cumulative, lots = np.repeat(total, self.net.n_periods, axis=1), self.net.max_lot
        else:
            bounds = limits(self.net, known_cost)
            cumulative, lots = np.floor(bounds.received[self.net.op_item] + 1e-6), bounds.lots
        cumulative = np.maximum(cumulative, self.least)
        return cumulative, np.minimum(lots, cumulative - (self.least - increments(self.least)))

    def each_alone(self) -> tuple[float, np.ndarray] | None:
        """A bound that needs no solver, and its orders: each operation covers L at least cost, by itself.

        That is Wagner and Whitin's recursion, and it holds where no Y has a negative cost. If those orders happen
        to fit together, they are optimal.
        """
        net, least = self.net, self.least
        if (self.cost < 0).any():
            return None
        ops, periods = least.shape
        setup = np.where(net.max_lot > 0, net.setup_cost, np.inf)
        through = self.cost.cumsum(axis=1)
        before = through - self.cost
        best, began = np.zeros((ops, periods + 1)), np.zeros((ops, periods), int)
        for t in range(periods):
            options = (
                best[:, : t + 1] + setup[:, : t + 1] + least[:, t, None] * (through[:, t, None] - before[:, : t + 1])
            )
            began[:, t] = options.argmin(axis=1)
            best[:, t + 1] = np.where(least[:, t] > 0, options.min(axis=1), 0)
        cumulative, level, start = np.zeros(least.shape), least[:, -1], began[:, -1]
        for t in reversed(range(periods)):
            level, start = np.where(t < start, least[:, t], level), np.where(t < start, began[:, t], start)
            cumulative[:, t] = level
        return self.offset + float(best[:, -1].sum()), increments(cumulative)

    def repaired(self, cumulative: np.ndarray, setups: np.ndarray) -> np.ndarray:
        """Whole lots near a fractional Y, in the periods of `setups`, with parents raised to cover their children."""
        net, periods = self.net, np.arange(self.net.n_periods)
        cumulative = np.maximum(np.floor(cumulative + 0.5), self.least)
        bulk = net.link_gain * cumulative[net.link_op, -1]
        ranked = np.lexsort((bulk, net.link_child))
        main_link = np.full(net.n_items, -1)
        main_link[net.link_child[ranked]] = ranked
        for items, ops, _ in reversed(net.levels):
            opening = setups[ops] | ((cumulative[ops] > 0) & (np.cumsum(setups[ops], axis=1) == 0))
            following = np.where(np.roll(opening, -1, axis=1), periods, periods[-1])
            last = np.minimum.accumulate(following[:, ::-1], axis=1)[:, ::-1]
            cumulative[ops] = np.take_along_axis(cumulative[ops], last, axis=1)
            links = main_link[items[main_link[items] >= 0]]
            lack = (self.need - net.inflow(cumulative) + net.supply)[net.link_child[links]]
            raised = cumulative[net.link_op[links]] + whole_up(lack / net.link_gain[links, None])
            np.maximum.at(cumulative, net.link_op[links], np.maximum.accumulate(raised, axis=1))
        return increments(cumulative)


class Cumulative(Formulation):
    def __init__(self, terms: Terms, known_cost: float = np.inf) -> None:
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
        windows = rises[:, :, None] & (np.arange(FIRST_WINDOW) <= np.arange(net.n_periods)[:, None])
        self._lot_sizing_rows(builder, *np.nonzero(windows))
        self.model = builder.model(self.terms.offset)
        self.grids = {"opened_so_far": self.y, "setup": self.setups}

    def _stock_rule(self, builder: ModelBuilder) -> None:
        """Stock stays at its safety level or above. A part that the least Y already covers needs no row."""
        net, terms = self.net, self.terms
        covered = net.inflow(terms.least) - net.supply >= terms.need - 1e-7
        rows = builder.rows(~net.just_in_time[:, None] & (net.is_parent[:, None] | ~covered), lower=terms.need)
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
        builder.put(rows[self.net.link_child], self.y[self.net.link_op], self.net.link_gain[:, None])
        builder.put(rows[self.net.op_item], self.y, -1)

    def _lot_sizing_rows(self, builder: RowBuilder, op: np.ndarray, last: np.ndarray, back: np.ndarray) -> None:
        """Y[k-1] + the sum over u = k..l of (L[l] - L[u-1]) Z[u] >= L[l], for l = last and k = last - back.

        Without a setup in k..l, Y[k-1] is Y[l]. With the first one in u, Y[k-1] is Y[u-1], which is at least L[u-1].
        """
        least, first = self.terms.least, last - back
        rows = builder.rows(np.ones(len(op), bool), lower=least[op, last])
        builder.put(rows, np.where(first > 0, self.y[op, first - 1], -1))
        row, u = expand(first, back + 1)
        before = np.where(u > 0, least[op[row], u - 1], 0)
        builder.put(rows[row], self.setups[op[row], u], least[op, last][row] - before)

    def cuts(self, x: np.ndarray) -> Rows:
        least, y, z = self.terms.least, x[self.y], x[self.setups]
        y_before, least_before = y - increments(y), least - increments(least)
        worst, best_back, covered = np.zeros(y.shape), np.zeros(y.shape, int), np.zeros(y.shape)
        for back in range(min(LONGEST_WINDOW, self.net.n_periods)):
            k = slice(self.net.n_periods - back)
            covered[:, back:] += (least[:, back:] - least_before[:, k]) * z[:, k]
            lack = least[:, back:] - y_before[:, k] - covered[:, back:]
            best_back[:, back:][lack > worst[:, back:]] = back
            worst[:, back:] = np.maximum(worst[:, back:], lack)
        op, last = np.nonzero(worst > 1e-4 + 1e-4 * increments(least))
        builder = RowBuilder()
        self._lot_sizing_rows(builder, op, last, best_back[op, last])
        if not self._shared_cuts:
            return builder.build()
        separators, definitions = self._shared_cuts
        found = stack([separator.broken_by(definitions.activity(x) + definitions.lower) for separator in separators])
        return stack([builder.build(), substituted(found, definitions)])

    @cached_property
    def _shared_cuts(self) -> tuple[tuple[WindowCuts, RoundingCuts], Rows] | None:
        """L misses what shared items need, so the general cuts apply too, with X and stock put in terms of Y."""
        net, builder = self.net, RowBuilder()
        if net.sources.max() < 2:
            return None
        everywhere, held = np.ones(self.y.shape, bool), np.repeat(~net.just_in_time[:, None], net.n_periods, axis=1)
        grids = {name: builder.rows(everywhere, 0) for name in ("order", "setup")}
        grids["stock"] = builder.rows(held, net.safety_stock[:, None] - self.terms.need)
        grids |= dict.fromkeys(("purchase", "shortage", "backlog"), np.full(held.shape, NONE))
        builder.put(grids["setup"], self.setups)
        self._put_lots(builder, grids["order"])
        self._put_stock(builder, grids["stock"])
        return (WindowCuts(net, grids), RoundingCuts(net, grids)), builder.build()

    def orders(self, x: np.ndarray) -> np.ndarray:
        return increments(x[self.y])

    def plans(self, x: np.ndarray) -> Iterator[Quantities]:
        y, z = x[self.y], values_at(x, self.setups)
        if np.abs(y - np.rint(y)).max() < 1e-5:
            yield settle(self.net, increments(np.rint(y)) + 0.0)
        if np.abs(x - np.rint(x)).max() > 1e-5:
            yield settle(self.net, self.terms.repaired(y, increments(np.floor(np.cumsum(z, axis=1) + 0.5)) > 0))

    def vector(self, plan: Quantities) -> np.ndarray:
        return self._vector({"opened_so_far": np.cumsum(plan.orders, axis=1), "setup": plan.orders > 0})
