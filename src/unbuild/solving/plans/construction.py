"""Constructing orders as MRP does, by passing requirements back through the operations. They may be infeasible."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.model.operations import BUILD, TEARDOWN
from unbuild.solving.network.grids import (
    EPS,
    bring_lots_forward,
    increments,
    least_to_come,
    runs_of,
    shift_rows,
    sum_rows,
    whole_down,
    whole_up,
)
from unbuild.solving.network.network import Network

from .rounding import round_and_trim
from .supplier_orders import with_offers_as_prices, with_supplier_orders
from .trimming import trim_to_capacity, trim_to_supply

LARGEST_LOT = 1e15
"""Beyond this, floating point no longer counts whole units."""


@dataclass(frozen=True)
class ConstructionParams:
    """What construction assumes before any lot is known."""

    usual_lot: int = 20
    """A setup cost is spread over this many units, to rank an item's sources and to tell whether a teardown pays."""


DEFAULT_CONSTRUCTION = ConstructionParams()


def orders_for_requirements(net: Network, stopped: Callable[[], bool], interval: int = 1) -> np.ndarray:
    """Make orders for just the demand that nothing else may cover, by topping up from no orders at all."""
    return top_up(net, np.zeros(net.max_lot.shape), stopped, interval)


def top_up(
    net: Network,
    orders: np.ndarray,
    stopped: Callable[[], bool],
    interval: int = 1,
    params: ConstructionParams = DEFAULT_CONSTRUCTION,
) -> np.ndarray:
    """Return the orders, with more wherever they leave a shortfall that can be neither bought nor lost.

    The `orders` given are not changed. Each addition runs as late as lot limits and capacity allow, and comes from
    the cheapest operation that gives the item and has the inputs. The builds of end items, which no operation takes,
    run once in each `interval` of periods.
    """
    mrp_run = _MrpRun(net, orders, interval)
    sources = np.lexsort((_unit_costs(net, params), net.output_item))  # outputs by item, the cheapest first
    sources = sources[(net.can_run & ~net.substitutes)[net.output_op[sources]]]
    first_source = runs_of(net.output_item[sources], net.n_items)  # by item: where its sources start
    can_be_bought = np.cumsum(np.isfinite(net.purchase_cost), axis=1) > 0
    never_lacks = can_be_bought[:, 0]

    # The deepest items come first, since covering them adds to what is needed of the items above.
    for item in np.argsort(-net.depth, kind="stable").tolist():
        if never_lacks[item]:
            continue
        for output in sources[first_source[item] : first_source[item + 1]].tolist():
            # The lack so far is the deepest that the stock falls short up to each period, before the item is for sale.
            below_zero = np.maximum(-np.cumsum(mrp_run.flow[item]), 0)
            lack_so_far = np.maximum.accumulate(below_zero * ~can_be_bought[item])
            if lack_so_far[-1] <= EPS or stopped():
                break
            mrp_run.raise_source(output, lack_so_far)
    return mrp_run.orders


def orders_for_all_demand(
    net: Network, stopped: Callable[[], bool], interval: int, params: ConstructionParams = DEFAULT_CONSTRUCTION
) -> np.ndarray:
    """Make orders as a planner's MRP would: also for demand that may be lost, and trimmed to supply.

    Teardowns are then added for parts that would otherwise be bought, and the rest is ordered from suppliers.
    """
    priced_net = with_offers_as_prices(net)
    no_lost_sales = priced_net.with_figures(shortage_cost=np.full(net.demand.shape, np.inf))
    wanted = orders_for_requirements(no_lost_sales, stopped, interval)
    orders = round_and_trim(priced_net, wanted)
    for level in priced_net.levels:
        teardowns = level.ops[net.op_kind[level.ops] == TEARDOWN]
        if len(teardowns) and not stopped():
            orders = orders + _teardowns_in_place_of_buying(priced_net, orders, teardowns, interval, params)
    return with_supplier_orders(net, orders, stopped=stopped)


def _teardowns_in_place_of_buying(
    net: Network, orders: np.ndarray, teardowns: np.ndarray, interval: int, params: ConstructionParams
) -> np.ndarray:
    """Return additions to these teardowns, for parts that would otherwise be bought.

    Each teardown aims at the mean of what its parts lack, weighted by their prices. It uses only the units and the
    time that the orders leave over.
    """
    flows = net.flows(orders)
    below_zero = np.maximum(np.cumsum(net.demand - (net.supply + flows), axis=1), 0)
    lack_so_far = np.maximum.accumulate(below_zero, axis=1)
    is_lacking = lack_so_far[:, -1] > 0

    # From here to `weight`, the arrays go by the outputs of the teardowns, except for `saving_by_op`.
    outputs = np.flatnonzero(np.isin(net.output_op, teardowns))
    ops = net.output_op[outputs]
    parts = net.output_item[outputs]
    gain = net.output_gain[outputs]
    price = np.nan_to_num(net.purchase_cost[parts, -1], posinf=0)
    saving_by_part = gain * price * is_lacking[parts]
    saving_by_op = np.bincount(ops, weights=saving_by_part, minlength=net.n_ops)
    weight = saving_by_part / gain / np.maximum(saving_by_op[ops], EPS)
    aim_so_far = sum_rows(weight[:, None] * lack_so_far[parts], ops, net.n_ops)

    unit_cost = net.operation_cost[:, 0] + net.setup_cost[:, 0] / params.usual_lot
    # A teardown is added only if it saves more than it costs, and its own item is not lacking.
    pays = (saving_by_op > unit_cost) & (lack_so_far[net.op_item, -1] == 0)
    has_turn = _turns(net, np.arange(net.n_ops)[:, None], interval)
    has_started = np.cumsum(has_turn, axis=1) > 0
    # Each teardown runs only in its turns, and then covers its aim up to the next turn.
    lots_so_far = whole_down(bring_lots_forward(aim_so_far, has_turn) * has_started)
    more = increments(lots_so_far) * pays[:, None]

    left_over = net.with_figures(returns=net.returns + flows, available=net.available - net.load(orders))
    more = np.minimum(more, net.lot_ceiling - orders)
    more = trim_to_supply(left_over, more)
    more = trim_to_capacity(left_over, more)
    return np.where(orders + more < net.min_lot[:, None], 0, more)


def _turns(net: Network, op: int | np.ndarray, interval: int) -> np.ndarray:
    """Return a mask of one period in each interval. It differs with the operation, so that operations take turns."""
    return (np.arange(net.n_periods) + op) % interval == 0


def _unit_costs(net: Network, params: ConstructionParams) -> np.ndarray:
    """Estimate for each output what a unit of its item costs that way, if all other outputs go to waste."""
    cost_of_a_run = net.operation_cost + net.setup_cost / params.usual_lot + net.over_outputs(net.waste_cost)
    return cost_of_a_run.mean(axis=1)[net.output_op] / net.output_gain


class _Route(NamedTuple):
    """The time that an operation takes on one resource."""

    setup_time: float
    unit_time: float
    time_left: list[float]
    """The time that the resource has left in each period. All routes on a resource share this list."""


class _MrpRun:
    """The state of an MRP run: the orders so far, and what they leave of each item and resource.

    Attributes
    ----------
    orders
        The lots so far.
    flow
        The change in each period of each item's stock above its safety stock. Demand that may be lost is left out.
    """

    def __init__(self, net: Network, orders: np.ndarray, interval: int) -> None:
        self._net = net
        self._interval = interval
        self.orders = orders.copy()
        self.flow = net.inflow(orders) - np.where(np.isfinite(net.shortage_cost), 0, net.demand)
        self.flow[:, 0] -= net.safety_stock
        self._time_left = (net.available + net.overtime - net.load(orders)).tolist()
        self._obtainable = self._most_obtainable()
        self._first_input = runs_of(net.input_op, net.n_ops)
        self._first_output = runs_of(net.output_op, net.n_ops)
        self._first_route = runs_of(net.route_op, net.n_ops)

    def _most_obtainable(self) -> np.ndarray:
        """Return the most of each item that can be had by each period, if no operation had to share its inputs."""
        net = self._net
        can_be_bought = np.cumsum(np.isfinite(net.purchase_cost), axis=1) > 0
        obtainable = np.where(can_be_bought, np.inf, np.cumsum(self.flow, axis=1))
        most_so_far = np.cumsum(net.lot_ceiling, axis=1)
        for level in net.levels:
            inputs = level.inputs
            supply = np.maximum(obtainable[net.input_item[inputs]], 0)
            np.minimum.at(most_so_far, net.input_op[inputs], supply / net.input_quantity[inputs, None])

            outputs = level.outputs
            given = net.output_gain[outputs, None] * most_so_far[net.output_op[outputs]]
            obtainable += sum_rows(shift_rows(given, net.output_lead[outputs]), net.output_item[outputs], net.n_items)
        return obtainable

    def raise_source(self, output: int, lack_so_far: np.ndarray) -> None:
        """Add to the lots of the operation with this output, to cover as much as it can of a cumulative lack."""
        net = self._net
        op = net.output_op[output]
        lead = min(int(net.output_lead[output]), net.n_periods)
        n_in_time = net.n_periods - lead  # a lot of these first periods arrives within the horizon
        inputs = slice(self._first_input[op], self._first_input[op + 1])
        outputs = slice(self._first_output[op], self._first_output[op + 1])
        items_taken = net.input_item[inputs]
        quantity = net.input_quantity[inputs, None]

        possible_so_far = whole_down((self._obtainable[items_taken] / quantity).min(axis=0, initial=LARGEST_LOT))
        if possible_so_far[-1] <= 0:
            return
        possible_so_far = least_to_come(np.maximum(possible_so_far, 0))

        # A lot must start a lead time before the lack.
        lack_by_start_period = np.full(net.n_periods, lack_so_far[-1])
        lack_by_start_period[:n_in_time] = lack_so_far[lead:]
        wanted_so_far = whole_up(lack_by_start_period / net.output_gain[output])
        builds_end_item = net.op_kind[op] == BUILD and not net.is_input[net.op_item[op]]
        if self._interval > 1 and builds_end_item:
            has_turn = _turns(net, op, self._interval)
            in_batches = bring_lots_forward(wanted_so_far[None], has_turn[None])[0]
            wanted_so_far = np.where(np.cumsum(has_turn) > 0, in_batches, wanted_so_far)

        more = self._schedule(op, increments(np.minimum(wanted_so_far, possible_so_far)))
        if not more.any():
            return

        self.orders[op] += more
        self.flow[items_taken] -= quantity * more
        self._obtainable[items_taken] -= quantity * np.cumsum(more)
        self.flow[net.output_item[outputs], lead:] += net.output_gain[outputs, None] * more[:n_in_time]

    def _schedule(self, op: int, wanted: np.ndarray) -> np.ndarray:
        """Fit additions to an operation's lots into its limits, and book their time on its resources.

        What does not fit in its period is moved earlier. Returns the additions as they fit.
        """
        net = self._net
        lots = self.orders[op]
        ceiling = net.lot_ceiling[op]
        least_lot = float(net.min_lot[op])
        routes = self._routes_of(op)
        if least_lot > 1:
            wanted = _raise_to_least_lots(wanted, least_lot - lots)
        if not routes and (lots + wanted <= ceiling).all():
            return wanted

        # This loop works on single figures, for which lists are several times quicker than arrays.
        more = [0.0] * net.n_periods
        unplaced = 0.0
        periods = zip(range(net.n_periods), wanted.tolist(), lots.tolist(), ceiling.tolist(), strict=True)
        for t, units, lot, greatest_lot in reversed(list(periods)):
            unplaced += units
            if unplaced <= 0:
                continue
            needs_setup = lot == 0
            room = _units_with_time(routes, t, needs_setup, most=greatest_lot - lot)
            if room > 0 and lot + room >= least_lot:
                more[t] = min(max(unplaced, least_lot - lot), room)
                unplaced = max(unplaced - more[t], 0)
                for route in routes:
                    route.time_left[t] -= route.setup_time * needs_setup + route.unit_time * more[t]
        return np.array(more, dtype=float)

    def _routes_of(self, op: int) -> list[_Route]:
        net = self._net
        routes = []
        for row in range(self._first_route[op], self._first_route[op + 1]):
            time_left = self._time_left[net.route_resource[row]]
            routes.append(_Route(float(net.setup_time[row]), float(net.unit_time[row]), time_left))
        return routes


def _units_with_time(routes: list[_Route], t: int, needs_setup: bool, most: float) -> float:
    """Return how many more units there is time for in period t on all of these routes, up to the `most`."""
    units = most
    for setup_time, unit_time, time_left in routes:
        time = time_left[t] - setup_time * needs_setup
        if time < 0:
            return 0
        if unit_time:
            units = min(units, time // unit_time)
    return units


def _raise_to_least_lots(wanted: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Raise each lot to its period's least lot, and take the units that it gains off the lots that follow.

    With a least lot of 5, for example, the lots 2, 2, 2 become 5, 0, 5.
    """
    lots = []
    ahead = 0.0
    for units, least_lot in zip(wanted.tolist(), least.tolist(), strict=True):
        lot = 0.0
        if units > ahead:
            lot = max(units - ahead, least_lot)
        ahead += lot - units
        lots.append(lot)
    return np.array(lots)
