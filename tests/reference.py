"""Finds the optimum of a small problem with the textbook's mixed-integer model.

It is written from docs/model.md, works on plain records and uses nothing of the product, so its answer is independent.
`exhaustive.py` gives a second such answer, without a solver.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import highspy

LOT_LIMIT = 2000
"""The plain model needs some limit on its lots. This one is far above the demand in the tests' random problems."""


class Operation(NamedTuple):
    """Names a teardown or a build. An item's default operation has no name."""

    item: str
    name: str | None


def operation_of(row, item_column="item"):
    """Return the operation that a row of a table belongs to."""
    return Operation(row[item_column], row.get("operation"))


class Records:
    """Looks up the figures of a problem in its tables. Periods are numbered from 1."""

    def __init__(self, tables):
        self.tables = defaultdict(list, tables)
        self.periods = range(1, tables["periods"] + 1)
        self.items = {row["item"]: row for row in tables["items"]}

        # A named operation has its terms in a row of its own, and a default operation in its item's row.
        self.operations = {operation_of(row): row for row in self.tables["operations"]}
        teardowns = [operation_of(row, "parent") for row in self.tables["bom"]]
        builds = [operation_of(row) for row in self.tables["builds"]]
        for operation in teardowns + builds:
            if operation.name is None:
                self.operations[operation] = self.items[operation.item]
        self.builds = set(builds)

        self.firm = {}
        for row in self.tables["firm"]:
            self.firm[operation_of(row), row["period"]] = row["quantity"]

        self.products_on_order = set()
        supply_is_limited = any(self.tables[table] for table in ("returns", "builds", "suppliers"))
        if not supply_is_limited:
            children = {row["child"] for row in self.tables["bom"]}
            self.products_on_order = set(self.items) - children

    def price(self, column, item, t, operation_name=None):
        """Return a cost in one period, or None where a blank cost means that the thing is not allowed."""
        for row in self.tables["costs"]:
            if column in row and row["period"] == t and operation_of(row) == (item, operation_name):
                return row[column]
        if column in ("setup_cost", "operation_cost"):
            return self.operations[item, operation_name].get(column, 0)
        if column in self.items[item]:
            return self.items[item][column]
        if column == "holding_cost":
            return 0
        if column == "purchase_cost" and item in self.products_on_order:
            return 0
        return None

    def holding_cost(self, item, t):
        """Return the cost of a unit of closing stock. In the last period, the item's end value is taken off."""
        cost = self.price("holding_cost", item, t)
        if t == self.periods[-1]:
            cost -= self.items[item].get("end_value", 0)
        return cost

    def quantity(self, table, item, t):
        """Add up the quantities that a table has for an item in one period."""
        rows = [row for row in self.tables[table] if row["item"] == item]
        return sum(row["quantity"] for row in rows if row["period"] == t)

    def supply(self, item, t):
        """Return the units that come in whatever the plan is."""
        return self.quantity("returns", item, t) + self.quantity("receipts", item, t)

    def ends_in_time(self, terms, t):
        """Tell whether an operation or an offer with these terms delivers within the horizon, if started in `t`."""
        return t + terms.get("lead_time", 0) in self.periods

    def arrivals(self, item, t):
        """Yield the operation and start of each lot that delivers the item in `t`, and its usable units per unit."""
        sources = []
        for row in self.tables["bom"]:
            if row["child"] == item:
                gain = Fraction(str(row["yield"])) * Fraction(str(row.get("recovery", 1)))
                sources.append((operation_of(row, "parent"), gain))
        sources += [(build, 1) for build in self.builds if build.item == item]

        for operation, gain in sources:
            start = t - self.operations[operation].get("lead_time", 0)
            if start >= 1:
                yield operation, start, gain

    def teardowns_of(self, item):
        """Return the operations that take the item apart."""
        operations = [operation for operation in self.operations if operation.item == item]
        return [operation for operation in operations if operation not in self.builds]

    def builds_using(self, item, used_in=None):
        """Yield each build that uses the item, and how much a unit takes. `used_in` keeps to one item's builds."""
        for row in self.tables["builds"]:
            if row["component"] == item and used_in in (None, row["item"]):
                yield operation_of(row), row["quantity"]

    def rows_where(self, table, column, item):
        """Return the rows of a table that have the item in a column, by their number in the table."""
        return {number: row for number, row in enumerate(self.tables[table]) if row[column] == item}

    def capacities(self, t):
        """Return each resource's row of the capacity table. A row for this period overrides the general row."""
        general = [row for row in self.tables["capacity"] if "period" not in row]
        for_this_period = [row for row in self.tables["capacity"] if row.get("period") == t]
        by_resource = {row["resource"]: row for row in general + for_this_period}
        return by_resource.values()

    def routes(self, resource):
        """Return the rows of the routing table that load a resource."""
        return [row for row in self.tables["routing"] if row["resource"] == resource]


def plain_optimum(tables):
    """Return the optimal cost, which is infinity if the problem is infeasible, or None if it is unbounded.

    A problem counts as unbounded if its cost still falls when the limit on lots is doubled.
    """
    optimum = PlainModel(tables, LOT_LIMIT).solve()
    if optimum == math.inf:
        return optimum
    if optimum < 0 or _has_revenue(tables):
        with_larger_lots = PlainModel(tables, 2 * LOT_LIMIT).solve()
        if with_larger_lots < optimum - 1:
            return None
    return optimum


def _has_revenue(tables):
    rows = tables["items"] + tables.get("costs", [])
    return any("end_value" in row or row.get("disposal_cost", 0) < 0 for row in rows)


class PlainModel:
    """Builds the textbook's model in HiGHS, with a stock balance for each item and period."""

    def __init__(self, tables, lot_limit):
        self.data = Records(tables)
        self.lot_limit = lot_limit
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("parallel", "off")
        self.highs.setOptionValue("mip_rel_gap", 0.0)
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-9)

        # These variables are indexed by operation and period.
        self.lots = {}
        self.setups = {}
        # These are indexed by the number of a row, in the suppliers or the substitutes table, and by period.
        self.ordered = {}
        self.substituted = {}

        for operation in self.data.operations:
            self._add_operation(operation)
        for number, offer in enumerate(self.data.tables["suppliers"]):
            self._add_offer(number, offer)
        for number, substitute in enumerate(self.data.tables["substitutes"]):
            self._add_substitute(number, substitute)
        for item in self.data.items:
            self._add_stock_balances(item)
        for t in self.data.periods:
            self._add_capacities(t)

    def solve(self):
        """Return the model's optimum, or infinity if it is infeasible."""
        self.highs.run()
        status = self.highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return math.inf
        assert status == highspy.HighsModelStatus.kOptimal
        return self.highs.getObjectiveValue()

    def _add_operation(self, operation):
        """Add a lot and a setup for each period."""
        terms = self.data.operations[operation]
        for t in self.data.periods:
            max_lot = 0
            if self.data.ends_in_time(terms, t):
                max_lot = min(terms.get("max_lot", math.inf), self.lot_limit)
            unit_cost = self.data.price("operation_cost", operation.item, t, operation.name)
            setup_cost = self.data.price("setup_cost", operation.item, t, operation.name)

            lot = self.highs.addIntegral(0, max_lot, obj=unit_cost)
            setup = self.highs.addIntegral(0, 1, obj=setup_cost)
            self.highs.addConstr(lot <= self.lot_limit * setup)
            self.highs.addConstr(lot >= terms.get("min_lot", 0) * setup)
            if (operation, t) in self.data.firm:
                self.highs.addConstr(lot == self.data.firm[operation, t])
            self.lots[operation, t] = lot
            self.setups[operation, t] = setup

    def _add_offer(self, number, offer):
        """Add an order of whole packs for each period."""
        pack_size = offer.get("multiple", 1)
        for t in self.data.periods:
            max_lot = 0
            is_valid = offer.get("valid_from", t) <= t <= offer.get("valid_to", t)
            if is_valid and self.data.ends_in_time(offer, t):
                max_lot = offer.get("max_lot", self.lot_limit)

            is_placed = self.highs.addIntegral(0, 1, obj=offer.get("order_cost", 0))
            packs = self.highs.addIntegral(0, self.lot_limit, obj=pack_size * offer["price"])
            units = pack_size * packs
            self.highs.addConstr(units <= max_lot * is_placed)
            self.highs.addConstr(units >= offer.get("min_lot", 0) * is_placed)
            self.ordered[number, t] = units

    def _add_substitute(self, number, substitute):
        """Add the units that are substituted in each period. One lot can use many, so their limit is higher."""
        cost = substitute.get("cost", 0)
        for t in self.data.periods:
            self.substituted[number, t] = self.highs.addIntegral(0, 10 * self.lot_limit, obj=cost)

    def _add_priced_option(self, column, item, t, most, integer=False):
        """Add a variable for buying, scrapping, losing or delaying units. It is fixed at 0 if that has no price."""
        price = self.data.price(column, item, t)
        if price is None:
            price = 0
            most = 0
        if integer:
            return self.highs.addIntegral(0, most, obj=price)
        return self.highs.addVariable(0, most, obj=price)

    def _add_stock_balances(self, item):
        """Carry the item's stock and its backlog from each period to the next."""
        data = self.data
        row = data.items[item]
        min_stock = row.get("safety_stock", 0)
        max_stock = row.get("max_stock", math.inf)
        opening_stock = row.get("stock", 0)
        opening_backlog = 0
        for t in data.periods:
            demand = data.quantity("demand", item, t)
            max_backlog = 0 if t == data.periods[-1] else math.inf
            bought = self._add_priced_option("purchase_cost", item, t, self.lot_limit, integer=True)
            backlog = self._add_priced_option("backlog_cost", item, t, max_backlog)
            served = self.highs.addVariable()
            lost = self._add_priced_option("shortage_cost", item, t, demand)
            self.highs.addConstr(served + backlog + lost == opening_backlog + demand)

            stock = self.highs.addVariable(min_stock, max_stock, obj=data.holding_cost(item, t))
            scrapped = self._add_priced_option("disposal_cost", item, t, math.inf)
            used = self._net_of_substitutes(item, t, served + self._used_in_builds(item, t))
            taken_apart = sum(self.lots[teardown, t] for teardown in data.teardowns_of(item))
            substitute_rows = data.rows_where("substitutes", "substitute", item)
            used_as_substitute = sum(self.substituted[number, t] for number in substitute_rows)

            incoming = bought + data.supply(item, t) + self._delivered(item, t)
            outgoing = used + scrapped + taken_apart + used_as_substitute
            self.highs.addConstr(stock + outgoing == incoming + opening_stock)
            opening_stock = stock
            opening_backlog = backlog

    def _delivered(self, item, t):
        """Return the units that teardowns, builds and suppliers deliver in one period."""
        deliveries = []
        for operation, start, gain in self.data.arrivals(item, t):
            deliveries.append(float(gain) * self.lots[operation, start])
        for number, offer in self.data.rows_where("suppliers", "item", item).items():
            start = t - offer.get("lead_time", 0)
            if start >= 1:
                deliveries.append(self.ordered[number, start])
        return sum(deliveries)

    def _used_in_builds(self, item, t, used_in=None):
        builds = self.data.builds_using(item, used_in)
        return sum(quantity * self.lots[build, t] for build, quantity in builds)

    def _net_of_substitutes(self, item, t, needed):
        """Return the part of a need that the item meets itself, and let its substitutes meet no more than the need."""
        substitutes = self.data.rows_where("substitutes", "item", item)
        if not substitutes:
            return needed
        remainder = needed - sum(self.substituted[number, t] for number in substitutes)
        self.highs.addConstr(remainder >= 0)

        # Substitutes that are allowed only in one item's builds cannot exceed what those builds use.
        built_items = {row["used_in"] for row in substitutes.values() if "used_in" in row}
        for built_item in built_items:
            numbers = [number for number, row in substitutes.items() if row.get("used_in") == built_item]
            substituted = sum(self.substituted[number, t] for number in numbers)
            self.highs.addConstr(substituted - self._used_in_builds(item, t, built_item) <= 0)
        return remainder

    def _add_capacities(self, t):
        """Keep the load on each resource within its time and its overtime."""
        for capacity in self.data.capacities(t):
            overtime = self.highs.addVariable(0, capacity.get("overtime", 0), obj=capacity.get("overtime_cost", 0))
            loads = []
            for route in self.data.routes(capacity["resource"]):
                operation = operation_of(route)
                loads.append(route.get("setup_time", 0) * self.setups[operation, t])
                loads.append(route.get("unit_time", 0) * self.lots[operation, t])
            self.highs.addConstr(sum(loads) - overtime <= capacity["available"])
