"""Plants in which one feature decides, or all do. Each function changes the records of a generated plant."""

from collections.abc import Callable
from typing import Any

import numpy as np

Tables = dict[str, Any]
Feature = Callable[[np.random.Generator, Tables], None]


def _opened(tables: Tables) -> list[dict[str, Any]]:
    return [row for row in tables["items"] if "setup_cost" in row]


def _wanted(tables: Tables) -> list[dict[str, Any]]:
    codes = {row["item"] for row in tables["demand"]}
    return [row for row in tables["items"] if row["item"] in codes]


def _backlog(rng: np.random.Generator, tables: Tables) -> None:
    """Some parts cannot be bought. Their demand waits, or is lost at twice the price."""
    for row in _wanted(tables):
        if rng.random() < 0.4:
            price = row.pop("purchase_cost")
            row |= {"shortage_cost": round(2 * price, 2), "backlog_cost": round(0.06 * price, 2)}


def _choices(rng: np.random.Generator, tables: Tables) -> None:
    """Each teardown can also be done quickly, for a third of the cost, and then breaks some of the parts."""
    costs = ("setup_cost", "operation_cost")
    quick = {"operation": "quick"}
    tables["operations"] = [{"item": row["item"]} | quick | {c: row[c] // 3 for c in costs} for row in _opened(tables)]
    tables["bom"] += [row | quick | {"recovery": float(rng.choice([1, 0.7, 0.4]))} for row in tables["bom"]]
    tables["routing"] += [
        row | quick | {"setup_time": row["setup_time"] // 2, "unit_time": 1} for row in tables["routing"]
    ]


def _lots(rng: np.random.Generator, tables: Tables) -> None:
    for row in _opened(tables):
        terms = {"lead_time": (0, 1, 2), "min_lot": (10, 25, 50), "max_lot": (80, 200)}
        row |= {column: int(rng.choice(values)) for column, values in terms.items()}


def _storage(rng: np.random.Generator, tables: Tables) -> None:
    for row in tables["items"]:
        row["max_stock"] = int(rng.integers(60, 201))
    for row in (row for row in _wanted(tables) if "purchase_cost" in row):
        row |= {"safety_stock": int(rng.integers(16)), "stock": int(rng.integers(51))}


def _no_buying(rng: np.random.Generator, tables: Tables) -> None:
    """Products are on order and parts are not. The benches have half as much time again as the mean demand needs."""
    del tables["returns"]
    parts = {row["child"] for row in tables["bom"]}
    for row in tables["items"]:
        row.pop("purchase_cost", None)
        row |= {} if row["item"] in parts else {"purchase_cost": int(rng.integers(20, 81))}
    quiet = tables["periods"] // 5  # periods without demand, in which to get ahead
    tables["demand"] = [row for row in tables["demand"] if row["period"] > quiet]
    lots = _lots_for_all_demand(tables)
    for bench in tables["capacity"]:
        routes = [row for row in tables["routing"] if row["resource"] == bench["resource"]]
        time = sum(row["setup_time"] + row["unit_time"] * lots[row["item"]] for row in routes)
        bench["available"] = int(np.ceil(1.5 * time)) + 1


def _lots_for_all_demand(tables: Tables) -> dict[str, float]:
    """In one period, at the highest mean rate of demand up to any period, with each part from its first parent."""
    codes, periods = [row["item"] for row in tables["items"]], tables["periods"]
    demand = {code: np.zeros(periods) for code in codes}
    for row in tables["demand"]:
        demand[row["item"]][row["period"] - 1] += row["quantity"]
    sources = {row["child"]: row for row in reversed(tables["bom"])}
    lots = dict.fromkeys(codes, 0.0)
    for code in (code for code in reversed(codes) if code in sources):  # parents come before their children
        need, link = lots[code] + (np.cumsum(demand[code]) / np.arange(1, periods + 1)).max(), sources[code]
        lots[link["parent"]] = max(lots[link["parent"]], np.ceil(need / link["yield"] / link["recovery"]))
    return lots


def _spares(rng: np.random.Generator, tables: Tables) -> None:
    """A few units now and then, and cheap setups."""
    tables["demand"] = [row | {"quantity": int(rng.integers(1, 4))} for row in tables["demand"] if rng.random() < 0.3]
    for row in tables["returns"]:
        row["quantity"] = int(rng.integers(3))
    for row in _opened(tables):
        row["setup_cost"] //= 15


FEATURES: dict[str, tuple[Feature, ...]] = {
    "backlog": (_backlog,),
    "choices": (_choices,),
    "lots": (_lots,),
    "storage": (_storage,),
    "no-buying": (_no_buying,),
    "spares": (_spares,),
    "everything": (_backlog, _choices, _lots, _storage),
}


def with_features(rng: np.random.Generator, tables: Tables, kind: str) -> Tables:
    for feature in FEATURES[kind]:
        feature(rng, tables)
    return tables
