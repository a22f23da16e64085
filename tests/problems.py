"""Makes small problems for tests, either from a short notation or at random.

Tests pick their random problems by seed, so a change in the order of the draws changes what they test.
"""

import random
import re
from pathlib import Path

import pytest

from unbuild import Problem

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"

LINK = re.compile(
    r"(?P<item>\w+)(?:/(?P<operation>\w+))?(?P<arrow>[<>])(?P<part>\w+):(?P<quantity>[\d.]+)(?:@(?P<recovery>.+))?"
)
"""One row of a bill in the short notation, which `small` and `loop` explain."""

GAINS = (1, 1, 2, 3, 0.5, 0.7)
"""The figures that random yields are drawn from. Those below 1 also serve as recovery rates."""


def shared(name):
    """Return the path of some benchmark data, or skip the test if it is absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the benchmark data {name} is not beside the checkout")
    return path


def rows(quantities):
    """Turn quantities such as {"B": [5, 0]} into a table with a row for each item and period."""
    table = []
    for item, by_period in quantities.items():
        for period, quantity in enumerate(by_period, 1):
            table.append({"item": item, "period": period, "quantity": quantity})
    return table


def _parse_bills(text):
    """Return the bom, the builds and the item codes that a text in the short notation holds."""
    bom = []
    builds = []
    codes = []
    for word in text.split():
        item, operation, arrow, part, quantity, recovery = LINK.fullmatch(word).groups()
        codes += [item, part]
        if arrow == ">":
            bom.append({"parent": item, "child": part, "yield": quantity, "operation": operation, "recovery": recovery})
        else:
            builds.append({"item": item, "component": part, "quantity": quantity, "operation": operation})
    return bom, builds, codes


def small(bom, demand, returns=None, items=None, **tables):
    """Make a problem of teardowns alone, in which taking a unit apart in the default way costs 1 unless stated.

    The bom "A>B:2 A/cut>B:1@0.5" says that an A yields two B, and that the operation "cut" on an A yields one B with a
    recovery rate of 0.5. `demand` and `returns` are as `rows` takes them, and `items` gives further columns by code.
    """
    items = items or {}
    bom_rows, builds, codes = _parse_bills(bom)
    assert not builds, "use `loop` for a problem with builds"
    with_default_teardown = {row["parent"] for row in bom_rows if not row["operation"]}
    item_rows = []
    for code in dict.fromkeys(codes):
        row = {"item": code, "operation_cost": int(code in with_default_teardown)}
        item_rows.append(row | items.get(code, {}))
    return Problem.from_tables(
        items=item_rows,
        bom=bom_rows,
        demand=rows(demand),
        returns=rows(returns or {}),
        **tables,
    )


def loop(bills, demand, returns=None, items=None, **tables):
    """Make a problem of teardowns and builds, in which nothing costs anything unless stated.

    The bills "C>P:1 U<P:2 U/quick<K:1" say that a C yields one P, and that a U is built of two P, or of one K by the
    operation "quick". The other arguments are those of `small`.
    """
    items = items or {}
    bom, builds, codes = _parse_bills(bills)
    all_codes = dict.fromkeys([*codes, *items, *demand])
    item_rows = [{"item": code} | items.get(code, {}) for code in all_codes]
    return Problem.from_tables(
        items=item_rows,
        bom=bom,
        builds=builds,
        demand=rows(demand),
        returns=rows(returns or {}),
        **tables,
    )


def links(problem):
    """Write a problem's bom in the notation that `small` takes. Rows of the same parent and child are added up."""
    yields = {}
    for row in problem.to_tables()["bom"]:
        link = (row["parent"], row["child"])
        yields[link] = yields.get(link, 0) + row["yield"]
    words = [f"{parent}>{child}:{total:g}" for (parent, child), total in sorted(yields.items())]
    return " ".join(words)


def worthless_at_the_end(problem):
    """Return the problem with an end value of 0 on every item, so that no plan draws a warning for what it scraps."""
    tables = problem.to_tables()
    for row in tables["items"]:
        row["end_value"] = 0
    return Problem.from_tables(**tables)


def opened(result):
    """Return how many units of each item the result's plan takes apart in all."""
    totals = {}
    for order in result.plan.orders:
        totals[order.item] = totals.get(order.item, 0) + order.quantity
    return totals


def random_tables(seed, items=12, periods=5, size=9, features=True, gains=GAINS, most_ops=99):
    """Draw the tables of a problem in the paper's model or, with `features`, in a random mix of all of format 1.

    It has at most so many `items`, `periods` and operations, and no demand above `size`. Costs of zero are common, and
    so are assemblies that are dearer to hold than their parts.
    """
    draw = _TeardownDraw(seed, items, periods, size, features)
    draw.add_bom(gains, most_ops)
    draw.add_other_operations(gains, most_ops)
    for code in draw.codes:
        draw.add_item(code)
        draw.add_costs_by_period(code)
    draw.add_demand(starts_at_once=seed % 2 == 1)
    draw.add_returns()
    draw.add_capacity()
    return draw.tables


def random_loop(seed, items=7, periods=4, size=6, most=99, gains=GAINS):
    """Draw a problem as `random_tables` does, and add a random mix of the features of format 2.

    `most` limits the number of teardowns, of built items, of offers and of substitutes, each by itself.
    """
    tables = random_tables(seed, items, periods, size, gains=gains, most_ops=most)
    draw = _RebuildDraw(seed, tables, size, most)
    for number in range(draw.count(3)):
        draw.add_built_item(f"U{number}", demand_starts_at_once=seed % 3 == 0)
    draw.add_suppliers()
    draw.add_substitutes()
    draw.add_receipts()
    draw.add_firm_orders()
    draw.add_end_values()
    return tables


def _draw_demand(rng, item, horizon, size, starts_at_once):
    """Draw the rows of one item's demand. Unless it starts at once, there is none in the first period."""
    quantities = [rng.randint(0, size) for _ in horizon]
    if not starts_at_once:
        quantities[0] = 0
    return rows({item: quantities})


def _draw_lot_limits(rng, size):
    return {"lead_time": 1, "min_lot": rng.randint(2, 3), "max_lot": rng.randint(3, 2 * size)}


class _TeardownDraw:
    """Draws the tables of format 1. The products come first among the items, and a parent before its children."""

    def __init__(self, seed, most_items, most_periods, size, features):
        self.rng = random.Random(seed)
        self.size = size
        self.features = features
        self.feature_is_on = {}

        n_items = self.rng.randint(min(3, most_items), most_items)
        fewest_periods = 1 if seed % 5 == 0 else 2
        n_periods = self.rng.randint(fewest_periods, most_periods)
        self.n_products = self.rng.randint(1, max(1, n_items // 3))
        self.codes = [f"I{number}" for number in range(n_items)]
        self.horizon = range(1, n_periods + 1)

        # Each operation is held as the columns that name it: its item and, unless it is the default, its name.
        self.operations = []
        self.tables = {"periods": n_periods}
        for name in ("items", "bom", "operations", "costs", "capacity", "routing"):
            self.tables[name] = []

    def uses(self, feature, rate=0.5):
        """Decide whether to use a feature in one place. Half of the problems use it at this rate, and half never."""
        is_used_here = self.rng.random() < rate
        is_on = self.features and self.rng.random() < 0.5
        self.feature_is_on.setdefault(feature, is_on)  # Only the first toss counts.
        return is_used_here and self.feature_is_on[feature]

    def some_of(self, columns, rate):
        """Keep a random part of the columns, each of which counts as a feature."""
        return {column: value for column, value in columns.items() if self.uses(column, rate)}

    def operation_terms(self):
        """Draw an operation's costs, and perhaps a lead time and limits on its lots."""
        costs = {
            "setup_cost": self.rng.choice([0, 3, 10, 40]),
            "operation_cost": self.rng.choice([0, 1, 2.5]),
        }
        limits = _draw_lot_limits(self.rng, self.size)
        return costs | self.some_of(limits, 0.35)

    def add_bom(self, gains, most_ops):
        """Give each item but the products one or two parents, and each parent its default teardown."""
        yields = [gain for gain in gains if gain % 1 == 0]
        recoveries = [gain for gain in gains if gain < 1]
        for child in range(self.n_products, len(self.codes)):
            candidates = range(min(child, most_ops))
            n_parents = min(len(candidates), self.rng.choice([1, 1, 2]))
            for parent in self.rng.sample(candidates, n_parents):
                link = {"parent": self.codes[parent], "child": self.codes[child], "yield": self.rng.choice(yields)}
                if self.uses("recovery"):
                    link["recovery"] = self.rng.choice(recoveries)
                self.tables["bom"].append(link)
        parents = {link["parent"] for link in self.tables["bom"]}
        self.operations = [{"item": code} for code in sorted(parents)]

    def add_other_operations(self, gains, most_ops):
        """Give some parents a second way of being taken apart, with children of its own."""
        parents = [operation["item"] for operation in self.operations]
        for parent in parents:
            if len(self.operations) >= most_ops or not self.uses("operations"):
                continue
            operation = {"item": parent, "operation": "other"}
            self.operations.append(operation)
            self.tables["operations"].append(operation | self.operation_terms())

            first_candidate = max(self.codes.index(parent) + 1, self.n_products)
            candidates = self.codes[first_candidate:]
            for child in self.rng.sample(candidates, min(2, len(candidates))):
                link = {"parent": parent, "child": child, "yield": self.rng.choice(gains), "operation": "other"}
                self.tables["bom"].append(link)

    def add_item(self, code):
        """Draw an item's row, which also holds the terms of its default teardown."""
        optional = {
            "stock": self.rng.randint(1, self.size),
            "purchase_cost": self.rng.choice([0, 4, 15, 60]),
            "disposal_cost": self.rng.choice([-1, 0, 1, 5]),
            "shortage_cost": self.rng.choice([0, 8, 50]),
            "backlog_cost": self.rng.choice([0, 1, 6]),
            "safety_stock": 1,
            "max_stock": self.rng.randint(1, 4 * self.size),
        }
        row = {"item": code, "holding_cost": self.rng.choice([0, 0.5, 1, 2, 12])}
        if {"item": code} in self.operations:
            row |= self.operation_terms()
        row |= self.some_of(optional, 0.6)
        self.tables["items"].append(row)

    def add_costs_by_period(self, code):
        """In some periods, change one cost of the item or of one of its operations."""
        operations = [operation for operation in self.operations if operation["item"] == code]
        for t in self.horizon:
            if not self.uses("costs", 0.3):
                continue
            owner = self.rng.choice([*operations, None])
            if owner is None:
                owner = {"item": code}
                columns = ["holding_cost", "purchase_cost", "disposal_cost", "shortage_cost", "backlog_cost"]
            else:
                columns = ["setup_cost", "operation_cost"]
            column = self.rng.choice(columns)
            self.tables["costs"].append(owner | {"period": t, column: self.rng.randint(0, 12)})

    def add_demand(self, starts_at_once):
        """Put at least one item in demand. In the paper's model, that is never a product."""
        product_rate = 0.1 if self.features else 0
        in_demand = []
        for number, code in enumerate(self.codes):
            rate = product_rate if number < self.n_products else 0.6
            if self.rng.random() < rate:
                in_demand.append(code)
        if not in_demand:
            in_demand.append(self.codes[-1])

        self.tables["demand"] = []
        for code in in_demand:
            self.tables["demand"] += _draw_demand(self.rng, code, self.horizon, self.size, starts_at_once)

    def add_returns(self):
        """In half of the problems, limit the supply to returns of the products and perhaps of some parts."""
        if self.rng.random() >= 0.5:
            return
        products = self.codes[: self.n_products]
        parts = [code for code in self.codes[self.n_products :] if self.uses("returns", 0.3)]
        quantities = {}
        for code in products + parts:
            quantities[code] = [self.rng.randint(self.size // 2, 3 * self.size) for _ in self.horizon]
        self.tables["returns"] = rows(quantities)

    def add_capacity(self):
        """Perhaps route all operations over one resource, whose capacity differs in one period."""
        if not self.uses("capacity", 0.9):
            return
        overtime = self.rng.choice([0, 9 * self.size])
        available = self.rng.randint(2 * self.size, 12 * self.size)
        period = self.rng.choice(self.horizon)
        self.tables["capacity"] = [
            {"resource": "R", "available": 8 * self.size, "overtime": overtime, "overtime_cost": 1.5},
            {"resource": "R", "available": available, "period": period},
        ]
        for operation in self.operations:
            times = {"resource": "R", "setup_time": self.rng.randint(0, 5), "unit_time": self.rng.randint(0, 3)}
            self.tables["routing"].append(operation | times)


class _RebuildDraw:
    """Draws the features of format 2, and adds them to tables of format 1."""

    def __init__(self, seed, tables, size, most):
        self.rng = random.Random(f"loop {seed}")
        self.tables = tables
        self.size = size
        self.most = most
        self.horizon = range(1, tables["periods"] + 1)
        self.codes = [row["item"] for row in tables["items"]]
        for name in ("builds", "suppliers", "substitutes", "receipts", "firm"):
            tables[name] = []

    def count(self, highest):
        """Draw how many there are of something."""
        return min(self.rng.randint(0, highest), self.most)

    def some_of(self, columns, rate):
        """Keep each of the columns with the given probability."""
        return {column: value for column, value in columns.items() if self.rng.random() < rate}

    def lot_limits(self):
        """Draw some of a lead time, a least lot and a greatest lot."""
        limits = _draw_lot_limits(self.rng, self.size)
        return self.some_of(limits, 0.3)

    def build_terms(self):
        """Draw a build's costs, and perhaps a lead time and limits on its lots."""
        costs = {
            "setup_cost": self.rng.choice([0, 5, 30]),
            "operation_cost": self.rng.choice([0, 2]),
        }
        return costs | self.lot_limits()

    def add_built_item(self, code, demand_starts_at_once):
        """Add an item in demand, which is built in one or two ways of the items before it."""
        row = {"item": code, "holding_cost": self.rng.choice([0, 1, 3])}
        optional = {
            "backlog_cost": 2,
            "disposal_cost": self.rng.choice([-3, 1]),
            "max_stock": self.size,
            "purchase_cost": 40,
            "stock": 2,
        }
        row |= self.some_of(optional, 0.3)
        row |= self.some_of({"shortage_cost": self.rng.choice([9, 70])}, 0.7)
        has_second_build = self.most > 2 and self.rng.random() < 0.3

        row |= self.build_terms()
        self.add_build({"item": code})
        if has_second_build:
            operation = {"item": code, "operation": "other"}
            self.tables["operations"].append(operation | self.build_terms())
            self.add_build(operation)

        self.codes.append(code)
        self.tables["items"].append(row)
        self.tables["demand"] += _draw_demand(self.rng, code, self.horizon, self.size, demand_starts_at_once)

    def add_build(self, operation):
        """Give a build up to three components, and perhaps a load on the resource."""
        n_components = self.rng.randint(1, min(3, len(self.codes)))
        for component in self.rng.sample(self.codes, n_components):
            quantity = self.rng.choice([1, 1, 1, 2, 0.5])
            self.tables["builds"].append(operation | {"component": component, "quantity": quantity})
        if self.tables["capacity"] and self.rng.random() < 0.5:
            times = {"resource": "R", "setup_time": self.rng.randint(0, 4), "unit_time": 1}
            self.tables["routing"].append(operation | times)

    def add_suppliers(self):
        """Add up to four offers. Each has a different fraction in its price, so that no two are the same."""
        for number in range(self.count(4)):
            item = self.rng.choice(self.codes)
            price = self.rng.choice([2, 5, 12]) + number / 4
            offer = {"item": item, "price": price} | self.lot_limits()
            optional = {"supplier": "S", "order_cost": 15, "multiple": self.rng.randint(2, 3)}
            self.tables["suppliers"].append(offer | self.some_of(optional, 0.5))

    def add_substitutes(self):
        """Add up to three substitutes, of which some may only be used in building one item."""
        pairs = [tuple(self.rng.sample(self.codes, 2)) for _ in range(self.count(3))]
        for item, substitute in dict.fromkeys(pairs):
            built_items = [row["item"] for row in self.tables["builds"] if row["component"] == item]
            restriction = {}
            if built_items:
                restriction = self.some_of({"used_in": self.rng.choice(built_items)}, 0.5)
            cost = self.some_of({"cost": self.rng.choice([1, 4])}, 0.7)
            self.tables["substitutes"].append({"item": item, "substitute": substitute} | cost | restriction)

    def add_receipts(self):
        """Add up to two receipts."""
        for _ in range(self.count(2)):
            item = self.rng.choice(self.codes)
            period = self.rng.choice(self.horizon)
            quantity = self.rng.randint(1, self.size)
            self.tables["receipts"].append({"item": item, "period": period, "quantity": quantity})

    def add_firm_orders(self):
        """Add up to two firm orders. Half of them are for 0 units, and so forbid the operation in that period."""
        teardowns = [(row["parent"], row.get("operation")) for row in self.tables["bom"]]
        builds = [(row["item"], row.get("operation")) for row in self.tables["builds"]]
        if self.count(3) < 2:
            return
        orders = []
        for _ in range(2):
            item, name = self.rng.choice(teardowns + builds)
            orders.append((item, name, self.rng.choice(self.horizon)))
        for item, name, period in dict.fromkeys(orders):
            row = {"item": item, "period": period, "quantity": self.rng.choice([0, 0, 1, 3])}
            if name:
                row["operation"] = name
            self.tables["firm"].append(row)

    def add_end_values(self):
        """In some problems, give some items a value at the end of the horizon."""
        if self.rng.random() < 0.4:
            for row in self.tables["items"]:
                row |= self.some_of({"end_value": self.rng.choice([0.5, 1.5, 4, 20])}, 0.4)
