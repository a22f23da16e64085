"""Random problems: the kind in the paper of Kim, Doh and Lee (2018), and harder ones.

A *plant* is a problem that also has returns, recovery, purchases, scrap and two work benches.

The same seed must always give the same problem, so the order of the random draws must not change.
"""

import numbers
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding
from unbuild.model.parsing.table import Table
from unbuild.model.problem import Problem
from unbuild.model.schema import MAX_ITEM_PERIODS, MAX_ITEMS, MAX_NUMBER, MAX_PERIODS

from .features import FEATURES, add_features
from .rebuilding import HOLDING_RATE, add_rebuilding

Range = tuple[int, int]
"""The least and the greatest whole number to draw."""
Columns = dict[str, np.ndarray]
"""One table, as an array for each column."""


class Kind(NamedTuple):
    """The defaults of one kind of problem."""

    common: float
    """The share of items with a second parent."""
    ranges: dict[str, Range]


_PAPER = Kind(
    common=0.02,
    ranges={
        "children": (1, 10),
        "yields": (1, 10),
        "demand": (0, 100),
        "setup_cost": (10, 30),
        "operation_cost": (1, 5),
        "holding_cost": (1, 20),
    },
)
_BATCHING = Kind(
    common=0.3,
    ranges={
        "children": (1, 10),
        "yields": (1, 4),
        "demand": (0, 100),
        "setup_cost": (500, 3000),
        "operation_cost": (1, 5),
        "holding_cost": (1, 3),
    },
)
# A plant has no range of holding costs, since those follow from its prices.
_PLANT = Kind(
    common=0.3,
    ranges={
        "children": (1, 10),
        "yields": (1, 2),
        "demand": (1, 23),
        "setup_cost": (100, 600),
        "operation_cost": (2, 12),
    },
)

RANGES = tuple(_PAPER.ranges)
PLANTS = ("plant", *FEATURES, "rebuilder")
KINDS = {"paper": _PAPER, "batching": _BATCHING} | dict.fromkeys(PLANTS, _PLANT)
LARGEST_SEED = 2**63

CHANCE_OF_DEMAND = 0.6
"""The chance that a part of a plant is in demand at all."""
CHANCE_OF_DEMAND_IN_PERIOD = 0.7
"""The chance that such a part is in demand in any one period."""
RECOVERIES = (1, 1, 0.9, 0.8, 0.7)
"""The recoveries that a link of a plant can have, each as likely as the next."""
WORTH_OF_CONTENTS = 0.6
"""A subassembly's price is this share of the prices of its contents."""
MOST_SCRAP_REVENUE = 0.05
"""Scrap earns at most this share of an item's price."""
BENCH_TIME_PER_TEARDOWN = 20
"""Each of the two benches has this much time in a period for each teardown in the plant."""


class _Links(NamedTuple):
    """The rows of a bom, as the positions of their items."""

    parents: np.ndarray
    children: np.ndarray


def generate(
    kind: str = "paper",
    *,
    products: int | None = None,
    items: int = 50,
    periods: int = 7,
    common: float | None = None,
    seed: int = 0,
    children: Range | None = None,
    yields: Range | None = None,
    demand: Range | None = None,
    setup_cost: Range | None = None,
    operation_cost: Range | None = None,
    holding_cost: Range | None = None,
    **unknown_ranges: Range,
) -> Problem:
    """Make a random problem. The same arguments give the same problem.

    Parameters
    ----------
    kind
        "paper" is as in the experiment of Kim, Doh and Lee (2018), and "batching" is that with dear setups and more
        common parts. A "plant" has returns, recovery, purchases, scrap and two benches. "backlog", "choices", "lots",
        "storage", "no-buying", "spares" and "everything" are plants with those features. A "rebuilder" is a plant that
        also builds, and has suppliers and substitutes.
    products
        How many of the items are products. By default this grows with the items.
    items
        How many items there are. A rebuilder has its rebuilt units and kits on top of these.
    periods
        How many periods there are.
    common
        The share of items with a second parent. The default is 0.02 for "paper", and 0.3 for the other kinds.
    seed
        Another seed gives another problem.
    children, yields, demand, setup_cost, operation_cost, holding_cost
        Each is a pair of the least and the greatest whole number to draw, where `children` is the number of children
        of one parent. The defaults depend on the kind. Plants take no `holding_cost`.

    Returns
    -------
    Problem

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> import unbuild
    >>> unbuild.generate("plant", items=20, periods=6, yields=(1, 3))
    <Problem: 20 items, 6 periods>
    >>> unbuild.generate(seed=1) == unbuild.generate(seed=1)
    True
    """
    if kind not in KINDS:
        message = f"kind must be one of {', '.join(KINDS)}, got {quote(kind)}"
        raise InputError(Finding("unknown-generator-kind", message))
    if common is None:
        common = KINDS[kind].common
    if products is None:
        products = _default_products(items)
    arguments = {
        "children": children,
        "yields": yields,
        "demand": demand,
        "setup_cost": setup_cost,
        "operation_cost": operation_cost,
        "holding_cost": holding_cost,
    }
    ranges = {name: limits for name, limits in arguments.items() if limits is not None}
    ranges |= unknown_ranges  # These are refused below, with the names of those that there are.

    faults = _size_faults(products, items, periods, seed) + _shape_faults(kind, common, ranges)
    if faults:
        raise InputError(*faults)

    rng = np.random.default_rng(seed)
    generator = _Generator(rng, products, items, periods, KINDS[kind].ranges | ranges)
    problem = generator.make_problem(common, is_plant=kind in PLANTS)
    if kind != "rebuilder" and kind not in FEATURES:
        return problem

    tables = problem.to_tables()
    if kind == "rebuilder":
        add_rebuilding(rng, tables, products)
    else:
        add_features(rng, tables, kind)
    return Problem.from_tables(**tables)


def _default_products(items: int) -> int:
    """Choose a number of products that grows with the root of the items, and is at most a tenth of them."""
    if not isinstance(items, int) or items < 0:
        return 1  # A negative number has no real root. `_size_faults` refuses it afterwards.
    by_root = round(items**0.5 * 0.7)
    return max(1, min(items // 10, by_root))


def _size_faults(products: int, items: int, periods: int, seed: int) -> list[Finding]:
    """Check each whole number by itself and, if all of them pass, against each other."""
    limits = [
        ("products", products, 1, MAX_ITEMS),
        ("items", items, 2, MAX_ITEMS),
        ("periods", periods, 1, MAX_PERIODS),
        ("seed", seed, 0, LARGEST_SEED),
    ]
    faults = []
    for name, value, least, most in limits:
        if not isinstance(value, numbers.Integral) or not least <= value <= most:
            message = f"{name} must be a whole number from {least} to {most:,}, got {quote(value)}"
            faults.append(Finding("generator-number-out-of-range", message))
    if faults:
        return faults

    if items < 2 * products:
        message = f"{products} products need at least {2 * products} items, got {items}"
        return [Finding("generator-too-few-items", message)]
    if items * periods > MAX_ITEM_PERIODS:
        message = f"{items:,} items x {periods:,} periods is past the limit of {MAX_ITEM_PERIODS:,} item-periods"
        return [Finding("generator-too-large", message)]
    return []


def _shape_faults(kind: str, common: float, ranges: dict[str, Range]) -> list[Finding]:
    """Check the share of common items, and the ranges that the caller gave."""
    faults = []
    if not 0 <= common <= 1:
        message = f"common must be a share from 0 to 1, such as 0.05 for 5%, got {common}"
        faults.append(Finding("generator-bad-share", message))

    known = KINDS[kind].ranges
    for name, (low, high) in ranges.items():
        least = 1 if name in ("children", "yields") else 0
        if name not in known:
            message = f"kind {kind} has no range {name}; it has {', '.join(known)}"
            faults.append(Finding("generator-unknown-range", message))
        elif not least <= low <= high <= MAX_NUMBER:
            message = f"{name} must run from a least value of {least} or more to a greatest, got {low} to {high}"
            faults.append(Finding("generator-bad-range", message))
    return faults


class _Generator:
    """Draws one problem of a given size. The products are the first items, and parents come before their children."""

    def __init__(
        self,
        rng: np.random.Generator,
        n_products: int,
        n_items: int,
        n_periods: int,
        ranges: dict[str, Range],
    ) -> None:
        self.rng = rng
        self.n_products = n_products
        self.n_items = n_items
        self.n_periods = n_periods
        self.ranges = ranges
        self.codes = np.array([f"I{item}" for item in range(n_items)], dtype=object)

    def make_problem(self, common: float, is_plant: bool) -> Problem:
        """Draw a problem of the paper's model, or a plant."""
        links = self._draw_links(common)
        is_parent = np.bincount(links.parents, minlength=self.n_items) > 0
        items = {"item": self.codes}
        for cost in ("setup_cost", "operation_cost"):
            items[cost] = self._draw(cost, self.n_items).astype(object)
            items[cost][~is_parent] = None
        bom = {
            "parent": self.codes[links.parents],
            "child": self.codes[links.children],
            "yield": self._draw("yields", len(links.parents)),
        }
        tables = {"items": items, "bom": bom}

        demand = self._draw("demand", (self.n_items, self.n_periods))
        demand[: self.n_products] = 0
        if is_plant:
            is_in_demand = self.rng.random((self.n_items, 1)) < CHANCE_OF_DEMAND
            in_period = self.rng.random(demand.shape) < CHANCE_OF_DEMAND_IN_PERIOD
            demand *= is_in_demand & in_period
            bom["recovery"] = self.rng.choice(RECOVERIES, len(links.parents))
            items |= self._draw_prices(links, bom["yield"])
            returns = self.rng.integers(1, 60, (self.n_products, self.n_periods), endpoint=True)
            tables["returns"] = self._flow_table(returns)
            tables |= self._draw_benches(np.flatnonzero(is_parent))
        else:
            items["holding_cost"] = self._draw("holding_cost", self.n_items)
        tables["demand"] = self._flow_table(demand)

        given: dict[str, Any] = {name: _as_table(name, columns) for name, columns in tables.items()}
        return Problem.from_tables(periods=self.n_periods, **given)

    def _draw(self, name: str, size: int | tuple[int, int] | None = None) -> Any:
        """Draw one whole number from a range, or an array of them."""
        least, greatest = self.ranges[name]
        return self.rng.integers(least, greatest, size, endpoint=True)

    def _draw_links(self, common: float) -> _Links:
        """Give each part a parent, and then a second parent to the share `common` of the items."""
        parents = self._grow_trees()
        children = list(range(self.n_products, self.n_items))
        last_parent = parents[-1]

        # A second parent is an item before the child that has children already, and is not its first parent.
        n_choices = {child: min(child - 1, last_parent) for child in children}
        eligible = [child for child in children if n_choices[child] >= 1]
        n_common = round(common * self.n_items)
        if common > 0:
            n_common = max(n_common, 1)
        chosen = self.rng.choice(eligible, min(n_common, len(eligible)), replace=False)

        for child in sorted(chosen.tolist()):
            first_parent = parents[child - self.n_products]
            second_parent = int(self.rng.integers(n_choices[child]))
            # The draw is among one item fewer than there are, and steps over the first parent.
            if second_parent >= first_parent:
                second_parent += 1
            parents.append(second_parent)
            children.append(child)
        return _Links(np.array(parents), np.array(children))

    def _grow_trees(self) -> list[int]:
        """Grow a tree under each product, breadth first, and return the parent of each part."""
        n_parts = self.n_items - self.n_products
        parents: list[int] = []
        for parent in range(self.n_items):
            # One part is kept back for each product that has not had its turn.
            kept_back = max(self.n_products - parent - 1, 0)
            room = n_parts - len(parents) - kept_back
            if room <= 0:
                break
            n_children = min(int(self._draw("children")), room)
            parents += [parent] * n_children
        return parents

    def _draw_prices(self, links: _Links, yields: np.ndarray) -> Columns:
        """Draw a price for each single part of a plant, and work out every item's costs from those."""
        price = np.asarray(self.rng.uniform(5, 60, self.n_items))
        price[links.parents] = 0  # A parent's price is the sum that is built up below.
        # The last parents come first, so that a child's price is complete before it is added to its parent's.
        for link in np.argsort(-links.parents, kind="stable"):
            child_price = price[links.children[link]]
            price[links.parents[link]] += WORTH_OF_CONTENTS * yields[link] * child_price

        purchase_cost = price.round(2).astype(object)
        purchase_cost[: self.n_products] = None
        disposal_cost = self.rng.uniform(-0.5, 1.5, self.n_items)
        disposal_cost = np.maximum(disposal_cost, -MOST_SCRAP_REVENUE * price)
        return {
            "holding_cost": (HOLDING_RATE * price).round(2),
            "purchase_cost": purchase_cost,
            "disposal_cost": disposal_cost.round(2),
        }

    def _draw_benches(self, parents: np.ndarray) -> dict[str, Columns]:
        """Share a plant's teardowns out between two benches, and return the tables of routing and capacity."""
        benches = np.array(["bench0", "bench1"], dtype=object)
        routing = {
            "item": self.codes[parents],
            "resource": benches[parents % 2],
            "setup_time": self.rng.integers(10, 41, len(parents)),
            "unit_time": self.rng.integers(1, 5, len(parents)),
        }
        available = np.full(2, BENCH_TIME_PER_TEARDOWN * len(parents))
        return {"routing": routing, "capacity": {"resource": benches, "available": available}}

    def _flow_table(self, quantities: np.ndarray) -> Columns:
        """Turn quantities by item and period into a table of demand or returns, without rows for the zeros."""
        items, periods = np.nonzero(quantities)
        return {"item": self.codes[items], "period": periods + 1, "quantity": quantities[items, periods]}


def _as_table(name: str, columns: Columns) -> Table:
    """Turn arrays into a table whose rows are numbered from 1."""
    first_column = next(iter(columns.values()))
    row_numbers = range(1, len(first_column) + 1)
    return Table(name, {column: values.tolist() for column, values in columns.items()}, row_numbers)
