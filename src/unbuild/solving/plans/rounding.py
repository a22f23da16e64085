"""Plans near a fractional solution. They may break a rule."""

from collections.abc import Iterator

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.base import Formulation
from unbuild.solving.formulation.cumulative import Cumulative
from unbuild.solving.formulation.cumulative_terms import CumulativeTerms
from unbuild.solving.formulation.linear import values_at
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.formulation.tuning import WHOLE_WITHIN
from unbuild.solving.network.grids import gathered, increments, least_to_come, runs_of, whole_down, whole_up
from unbuild.solving.network.network import Network

from . import tuning
from .completion import completed
from .supplier_orders import with_offers_as_prices, with_supplier_orders


def plans_near(formulation: Formulation, x: np.ndarray) -> Iterator[Quantities]:
    net, orders, setups = formulation.net, formulation.orders(x), values_at(x, formulation.setups, 1.0)
    if not _is_whole(x[formulation.model.integer]):
        if isinstance(formulation, Cumulative):
            yield completed(net, _cumulative_rounded(formulation.terms, x[formulation.y], setups))
        else:
            in_every_scenario = net.by_scenario(rounded(net, orders, setups)).min(axis=0)
            yield completed(net, np.tile(in_every_scenario, (net.n_scenarios, 1)))
    if _is_whole(orders):
        yield completed(net, np.rint(orders) + 0.0)
        if isinstance(formulation, StockBalance):
            yield formulation.plan(x)


def rounded(net: Network, orders: np.ndarray, setups: np.ndarray) -> np.ndarray:
    """Whole orders near fractional ones: gathered into the likelier setups, and cut to capacity and supply."""
    opening = _rounded_setups(np.where(orders > 1e-6, setups, 0), tuning.SETUP_ROUNDS_UP)
    so_far = np.ceil(gathered(np.cumsum(orders, axis=1), opening) - tuning.LOT_ROUNDS_UP)
    lots = np.minimum(increments(so_far * (np.cumsum(opening, axis=1) > 0)), net.lot_ceiling)
    lots = np.where(lots > 0, np.maximum(lots, net.min_lot[:, None]), 0)
    shop = with_offers_as_prices(net)
    lots = within_supply(shop, within_use(net, within_capacity(net, np.minimum(lots, shop.max_lot))))
    return with_supplier_orders(net, within_use(net, np.where(lots < net.min_lot[:, None], 0, lots))) + 0.0


def whole_lots(orders: np.ndarray) -> np.ndarray:
    """Each where it is, with its fraction carried on to the next."""
    return increments(whole_down(np.cumsum(orders, axis=1) + tuning.LOT_ROUNDS_UP))


def within_use(net: Network, lots: np.ndarray) -> np.ndarray:
    """Substitutions are cut to what demand and builds use."""
    limits, lots = net.use_limits, lots.copy()
    excess = limits.load(lots) - limits.room(net)
    for limit, op in zip(limits.limit[limits.factor > 0].tolist(), limits.op[limits.factor > 0].tolist(), strict=True):
        cut = np.clip(whole_up(excess[limit]), 0, lots[op])
        lots[op] -= cut
        excess[limits.limit[limits.op == op]] -= cut
    return lots


def within_capacity(net: Network, lots: np.ndarray) -> np.ndarray:
    """All lots on an overloaded resource shrink by the same share."""
    if not len(net.route_op):
        return lots
    setup_load = net.load((lots > 0) * 1e-12)
    share = (net.available + net.overtime - setup_load) / np.maximum(net.load(lots) - setup_load, 1e-9)
    kept = np.ones(lots.shape)
    np.minimum.at(kept, net.route_op, np.maximum(share[net.route_resource], 0))
    return np.floor(lots * kept)


def within_supply(net: Network, lots: np.ndarray, buying: bool = False) -> np.ndarray:
    """Level by level, each lot is cut to what there is of its inputs. Only builds may buy more.

    With `buying`, any may, and demand that can wait does.
    """
    lots, first_input = lots.copy(), runs_of(net.input_op, net.n_ops)
    on_order = np.bincount(net.input_op, net.on_order[net.input_item], net.n_ops) == net.n_inputs
    must_be_met = np.where(np.isfinite(net.shortage_cost), 0, net.demand)
    may_buy = np.isfinite(net.purchase_cost)
    if buying:
        may_buy, may_wait = np.cumsum(may_buy, axis=1) > 0, np.isfinite(net.backlog_cost).any(axis=1)
        must_be_met[may_wait, -1], must_be_met[may_wait, :-1] = must_be_met[may_wait].sum(axis=1), 0
    for level in net.levels:
        ops = level.ops[~on_order[level.ops] & lots[level.ops].any(axis=1)]
        wanted, lots[ops] = lots[ops], 0
        spare = np.cumsum(net.inflow(lots) - must_be_met, axis=1) - net.safety_stock[:, None]
        # Later needs of an item that can be bought are no reason to hold it back.
        spare = least_to_come(np.where(np.isfinite(net.purchase_cost), np.maximum.accumulate(spare, axis=1), spare))
        for op, so_far in zip(ops.tolist(), np.cumsum(wanted, axis=1), strict=True):
            inputs = slice(first_input[op], first_input[op + 1])
            items, quantity = net.input_item[inputs], net.input_quantity[inputs, None]
            there = np.where((buying or net.makes[op]) & may_buy[items], np.inf, spare[items])
            room = np.maximum(whole_down(there / quantity).min(axis=0), 0)
            cut_so_far = np.maximum.accumulate(np.maximum(so_far - room, 0))
            lots[op] = np.maximum(increments(so_far - cut_so_far), 0)
            spare[items] = least_to_come(spare[items] - quantity * np.cumsum(lots[op]))
    return lots


def _is_whole(values: np.ndarray) -> bool:
    return bool(np.abs(values - np.rint(values)).max(initial=0) <= WHOLE_WITHIN)


def _rounded_setups(setups: np.ndarray, rounds_up: float) -> np.ndarray:
    """A setup wherever their running sum passes a whole number."""
    return increments(np.floor(np.cumsum(setups, axis=1) + rounds_up)) > 0


def _cumulative_rounded(terms: CumulativeTerms, cumulative: np.ndarray, setups: np.ndarray) -> np.ndarray:
    """For the paper's model. From the parts up, each item's main source is raised until it covers the item."""
    net, opening = terms.net, _rounded_setups(setups, 0.5)
    cumulative = np.maximum(np.floor(cumulative + 0.5), terms.least)
    by_output = np.lexsort((net.output_gain * cumulative[net.output_op, -1], net.output_item))
    main_source = np.full(net.n_items, -1)
    main_source[net.output_item[by_output]] = by_output
    for items, ops, _, _ in reversed(net.levels):
        before_any_setup = (cumulative[ops] > 0) & (np.cumsum(opening[ops], axis=1) == 0)
        cumulative[ops] = gathered(cumulative[ops], opening[ops] | before_any_setup)
        outputs = main_source[items[main_source[items] >= 0]]
        lack = (terms.need - net.inflow(cumulative) + net.supply)[net.output_item[outputs]]
        raised = cumulative[net.output_op[outputs]] + whole_up(lack / net.output_gain[outputs, None])
        np.maximum.at(cumulative, net.output_op[outputs], np.maximum.accumulate(raised, axis=1))
    return increments(cumulative)
