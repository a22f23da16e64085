"""Rounding: making whole lots of the fractional ones that a relaxation gives. The plans may be infeasible."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.base import Formulation
from unbuild.solving.formulation.cumulative import Cumulative
from unbuild.solving.formulation.cumulative_terms import CumulativeTerms
from unbuild.solving.formulation.linear import values_at
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.formulation.tolerances import WHOLE_WITHIN
from unbuild.solving.network.grids import bring_lots_forward, increments, whole_down, whole_up
from unbuild.solving.network.network import Network

from .completion import complete_plan
from .supplier_orders import with_offers_as_prices, with_supplier_orders
from .trimming import trim_small_lots, trim_to_capacity, trim_to_supply, trim_to_use

_NO_LOT = 1e-6
"""A lot up to this size is a solver's noise."""

_MOST_TRIMMING_PASSES = 10
"""A lot that is trimmed can leave others with less supply or use. In odd cases that goes on, by one unit in a pass."""


@dataclass(frozen=True)
class RoundingParams:
    """How readily setups and lots are rounded up."""

    setup_bias: float = 0.6
    """This is added to the running sum of setups before rounding down. It is over a half, as a late lot costs most."""
    lot_bias: float = 0.3
    """This shifts the rounding of cumulative lots. `round_and_trim` rounds up each fraction above it, as a shortfall
    costs more than a surplus: 2.4 becomes 3. `round_with_carry` adds it and then rounds down: 2.6 becomes 2."""


DEFAULT_ROUNDING = RoundingParams()


def plans_near(formulation: Formulation, x: np.ndarray) -> Iterator[Quantities]:
    """Yield plans that lie near a solution of the formulation, which may be fractional."""
    net = formulation.net
    orders = formulation.orders(x)
    setups = values_at(x, formulation.setups, absent=1.0)

    if not _is_whole(x[formulation.model.integer]):
        if isinstance(formulation, Cumulative):
            lots = _round_cumulative_lots(formulation.terms, x[formulation.y], setups)
        else:
            # All scenarios must have the same orders, so each lot is the least that any of them has.
            in_every_scenario = net.by_scenario(round_and_trim(net, orders, setups)).min(axis=0)
            lots = np.tile(in_every_scenario, (net.n_scenarios, 1))
        yield complete_plan(net, lots)

    if _is_whole(orders):
        yield complete_plan(net, np.rint(orders) + 0.0)  # adding 0 turns -0 into 0
        if isinstance(formulation, StockBalance):
            yield formulation.plan(x)


def round_and_trim(
    net: Network, orders: np.ndarray, setups: np.ndarray | None = None, params: RoundingParams = DEFAULT_ROUNDING
) -> np.ndarray:
    """Round fractional orders and trim them to capacity and supply. Then order from suppliers what they lack.

    The lots are gathered into the likelier of the fractional `setups`. By default each lot has a whole setup.
    """
    if setups is None:
        setups = np.ones(orders.shape)
    has_setup = _round_setups(np.where(orders > _NO_LOT, setups, 0), params.setup_bias)
    cumulative = np.ceil(bring_lots_forward(np.cumsum(orders, axis=1), has_setup) - params.lot_bias)
    has_started = np.cumsum(has_setup, axis=1) > 0  # what is wanted before the first setup is put off until then
    lots = np.minimum(increments(cumulative * has_started), net.lot_ceiling)
    lots = np.where(lots > 0, np.maximum(lots, net.min_lot[:, None]), 0)

    # The lots of unlimited offers are dropped and their items count as for sale, until the last line orders them anew.
    priced_net = with_offers_as_prices(net)
    lots = np.minimum(lots, priced_net.max_lot)
    lots = trim_to_capacity(net, lots)
    for _ in range(_MOST_TRIMMING_PASSES):
        trimmed = trim_small_lots(net, trim_to_supply(priced_net, trim_to_use(net, lots)))
        if not (trimmed < lots).any():
            break
        lots = trimmed
    return with_supplier_orders(net, lots) + 0.0  # adding 0 turns -0 into 0


def round_with_carry(orders: np.ndarray, params: RoundingParams = DEFAULT_ROUNDING) -> np.ndarray:
    """Round each lot in its period, and carry its fraction on to the next: 2.5, 0, 2.5 become 2, 0, 3."""
    return increments(whole_down(np.cumsum(orders, axis=1) + params.lot_bias))


def _is_whole(values: np.ndarray) -> bool:
    return bool(np.abs(values - np.rint(values)).max(initial=0) <= WHOLE_WITHIN)


def _round_setups(setups: np.ndarray, bias: float) -> np.ndarray:
    """Return a mask with a setup wherever the running sum of the setups, plus the bias, passes a whole number.

    With a bias of 0.6, the setups 0.5, 0.5, 0.5 have the sums 1.1, 1.6, 2.1, and so become 1, 0, 1.
    """
    return increments(np.floor(np.cumsum(setups, axis=1) + bias)) > 0


def _round_cumulative_lots(terms: CumulativeTerms, cumulative: np.ndarray, setups: np.ndarray) -> np.ndarray:
    """Round the cumulative lots of the paper's model to the nearest whole numbers, and return them as orders.

    From the parts up, each item's main source is then topped up until it covers the item.
    """
    net = terms.net
    has_setup = _round_setups(setups, bias=0.5)
    cumulative = np.maximum(np.floor(cumulative + 0.5), terms.least)

    # An item's main source is the output that gives the most of it. It sorts last, and so overwrites the others.
    given_in_all = net.output_gain * cumulative[net.output_op, -1]
    sorted_outputs = np.lexsort((given_in_all, net.output_item))
    main_source = np.full(net.n_items, -1)
    main_source[net.output_item[sorted_outputs]] = sorted_outputs

    for level in reversed(net.levels):
        ops = level.ops
        before_any_setup = (cumulative[ops] > 0) & (np.cumsum(has_setup[ops], axis=1) == 0)
        cumulative[ops] = bring_lots_forward(cumulative[ops], has_setup[ops] | before_any_setup)

        outputs = main_source[level.items]
        outputs = outputs[outputs >= 0]
        sources = net.output_op[outputs]
        # No operation has a lead time here, so the flows of cumulative lots are cumulative too. Adding the supply
        # takes it out of the inflow again, as `need` allows for it already.
        lack = terms.need - net.inflow(cumulative) + net.supply
        more = whole_up(lack[net.output_item[outputs]] / net.output_gain[outputs, None])
        raised = np.maximum.accumulate(cumulative[sources] + more, axis=1)
        np.maximum.at(cumulative, sources, raised)
    return increments(cumulative)
