"""Variants of the generated kind "plant". Each feature is a function that changes such a problem's tables in place.

The order of the random draws is part of what a seed means, here as in the other generators.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Row = dict[str, Any]
Tables = dict[str, Any]
"""A problem's tables as lists of records, as `Problem.to_tables` gives them."""
Feature = Callable[[np.random.Generator, Tables], None]

CHANCE_OF_BACKLOG = 0.4
"""The chance that a part in demand cannot be bought, in a plant with backlog."""
BACKLOG_RATE = 0.06
"""What a period of waiting then costs, as a share of the part's price."""
QUICK_RECOVERIES = (1, 0.7, 0.4)
"""The recoveries that a part can have after a quick teardown."""
CHANCE_OF_SPARES_DEMAND = 0.3
"""The share of a plant's demands that is kept in a plant for spares."""
SPARES_SETUP_DIVISOR = 15
"""In a plant for spares, setup costs are divided by this, to match the small lots."""
BENCH_SLACK = 1.5
"""Where nothing can be bought, a bench has the time that the mean demand needs, multiplied by this."""


def _items_taken_apart(tables: Tables) -> list[Row]:
    return [row for row in tables["items"] if "setup_cost" in row]


def _items_in_demand(tables: Tables) -> list[Row]:
    codes = {row["item"] for row in tables["demand"]}
    return [row for row in tables["items"] if row["item"] in codes]


def _add_backlog(rng: np.random.Generator, tables: Tables) -> None:
    """Make some parts impossible to buy. Their demand waits, or is lost at twice the price."""
    for row in _items_in_demand(tables):
        if rng.random() < CHANCE_OF_BACKLOG:
            price = row.pop("purchase_cost")
            row["shortage_cost"] = round(2 * price, 2)
            row["backlog_cost"] = round(BACKLOG_RATE * price, 2)


def _add_quick_teardowns(rng: np.random.Generator, tables: Tables) -> None:
    """Let each teardown also be done quickly, for a third of the cost, which breaks some of the parts."""
    tables["operations"] = []
    for row in _items_taken_apart(tables):
        operation = {
            "item": row["item"],
            "operation": "quick",
            "setup_cost": row["setup_cost"] // 3,
            "operation_cost": row["operation_cost"] // 3,
        }
        tables["operations"].append(operation)

    for link in list(tables["bom"]):
        recovery = float(rng.choice(QUICK_RECOVERIES))
        tables["bom"].append(link | {"operation": "quick", "recovery": recovery})

    for route in list(tables["routing"]):
        times = {"setup_time": route["setup_time"] // 2, "unit_time": 1}
        tables["routing"].append(route | {"operation": "quick"} | times)


def _add_lot_limits(rng: np.random.Generator, tables: Tables) -> None:
    """Give each teardown a lead time, and a least and a greatest lot."""
    for row in _items_taken_apart(tables):
        row["lead_time"] = int(rng.choice([0, 1, 2]))
        row["min_lot"] = int(rng.choice([10, 25, 50]))
        row["max_lot"] = int(rng.choice([80, 200]))


def _add_stock_limits(rng: np.random.Generator, tables: Tables) -> None:
    """Give each item a storage limit, and each part in demand that can be bought a safety stock and opening stock."""
    for row in tables["items"]:
        row["max_stock"] = int(rng.integers(60, 201))
    for row in _items_in_demand(tables):
        if "purchase_cost" in row:
            row["safety_stock"] = int(rng.integers(16))
            row["stock"] = int(rng.integers(51))


def _forbid_buying(rng: np.random.Generator, tables: Tables) -> None:
    """Make products available without limit and let no part be bought, so that the benches must meet all demand."""
    del tables["returns"]
    parts = {link["child"] for link in tables["bom"]}
    for row in tables["items"]:
        row.pop("purchase_cost", None)
        if row["item"] not in parts:
            row["purchase_cost"] = int(rng.integers(20, 81))

    # The first fifth of the horizon has no demand, so that the plant can get ahead.
    quiet_periods = tables["periods"] // 5
    tables["demand"] = [row for row in tables["demand"] if row["period"] > quiet_periods]

    lots = _lots_for_all_demand(tables)
    for bench in tables["capacity"]:
        routes = [route for route in tables["routing"] if route["resource"] == bench["resource"]]
        time = sum(route["setup_time"] + route["unit_time"] * lots[route["item"]] for route in routes)
        bench["available"] = int(np.ceil(BENCH_SLACK * time)) + 1


def _lots_for_all_demand(tables: Tables) -> dict[str, float]:
    """Find the lots that keep up with demand if they run in every period, with each part from its first parent.

    An item's rate of demand is taken as its highest mean from the first period up to any other.
    """
    codes = [row["item"] for row in tables["items"]]
    n_periods = tables["periods"]
    demand = {code: np.zeros(n_periods) for code in codes}
    for row in tables["demand"]:
        demand[row["item"]][row["period"] - 1] += row["quantity"]

    first_links: dict[str, Row] = {}
    for link in tables["bom"]:
        first_links.setdefault(link["child"], link)

    lots = dict.fromkeys(codes, 0.0)
    # Parents come before their children, so in reverse an item's own lot is known before its parent's is needed.
    for code in reversed(codes):
        if code not in first_links:
            continue
        mean_demands = np.cumsum(demand[code]) / np.arange(1, n_periods + 1)
        need = lots[code] + mean_demands.max()
        link = first_links[code]
        parent_lot = np.ceil(need / link["yield"] / link["recovery"])
        lots[link["parent"]] = max(lots[link["parent"]], parent_lot)
    return lots


def _thin_out_to_spares(rng: np.random.Generator, tables: Tables) -> None:
    """Leave demand and returns of a few units now and then, and make setups cheap."""
    demand = []
    for row in tables["demand"]:
        if rng.random() < CHANCE_OF_SPARES_DEMAND:
            row["quantity"] = int(rng.integers(1, 4))
            demand.append(row)
    tables["demand"] = demand

    for row in tables["returns"]:
        row["quantity"] = int(rng.integers(3))
    for row in _items_taken_apart(tables):
        row["setup_cost"] //= SPARES_SETUP_DIVISOR


FEATURES: dict[str, tuple[Feature, ...]] = {
    "backlog": (_add_backlog,),
    "choices": (_add_quick_teardowns,),
    "lots": (_add_lot_limits,),
    "storage": (_add_stock_limits,),
    "no-buying": (_forbid_buying,),
    "spares": (_thin_out_to_spares,),
    "everything": (_add_backlog, _add_quick_teardowns, _add_lot_limits, _add_stock_limits),
}
"""The features of each kind of plant, in the order in which they are added."""


def add_features(rng: np.random.Generator, tables: Tables, kind: str) -> None:
    """Change a plant's tables, in place, into those of this kind of plant."""
    for feature in FEATURES[kind]:
        feature(rng, tables)
