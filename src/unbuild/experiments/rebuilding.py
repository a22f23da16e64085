"""Turning a generated plant into a rebuilder: what is taken apart is also built again, partly from new parts.

The plant's products become the *cores* that come back. Each gets a rebuilt twin that is in demand, so "I0" has "RI0".
The plant's prices become the suppliers'. The order of the random draws is part of what a seed means.
"""

import numpy as np

from .features import Row, Tables

HOLDING_RATE = 0.02
"""In a plant and in a rebuilder, holding an item for a period costs this share of its price."""
ITEMS_FOR_A_KIT = 20
"""A problem has one kit of new parts, and one more for each full group of this many items."""

CHANCE_OF_REBUILT_SUBASSEMBLY = 0.6
"""The chance that a build takes a subassembly rebuilt, and not as it was recovered."""
CHANCE_OF_QUANTITY_BREAK = 0.25
"""The chance that a part's supplier has a lower price for large lots."""
CHANCE_OF_BUYING_AT_ONCE = 0.6
"""The chance that a part can also be bought without a lead time."""
CHANCE_OF_SPARE = 0.4
"""The chance that a part is sold as a spare."""
CHANCE_OF_SUBSTITUTE = 0.1
"""The chance that a single part has a substitute."""
CHANCE_OF_SALES_IN_PERIOD = 0.8
"""The chance that a rebuilt product is in demand in any one period after the first."""

# Each of these factors turns an item's price into one of its costs.
AT_ONCE_FACTOR = 1.5
SHORTAGE_FACTOR = 2
QUANTITY_BREAK_FACTOR = 0.9
SUBSTITUTION_FACTOR = 0.1

LOST_MARGIN = 50
"""What a lost sale of a rebuilt product costs on top of `SHORTAGE_FACTOR` times its price."""
LINE_TIME_PER_BUILD = 70
"""The line has this much time in a period for each item that it builds, and a fifth more as overtime."""


def add_rebuilding(rng: np.random.Generator, tables: Tables, n_products: int) -> None:
    """Change a plant's tables, in place, into those of a rebuilder."""
    codes = [row["item"] for row in tables["items"]]
    cores = codes[:n_products]
    # The tables have no price for a core, so all prices are worked back from the holding costs.
    # The functions below add the prices of the kits and of the rebuilt items to this dictionary.
    price = {row["item"]: row["holding_cost"] * (1 / HOLDING_RATE) for row in tables["items"]}

    kits = _add_kits(rng, tables, price)
    tables["builds"] = _draw_builds(rng, tables["bom"], cores, kits)

    parts = codes[n_products:] + kits
    _add_part_terms(rng, tables, parts, price)
    tables["suppliers"] = []
    for part in parts:
        tables["suppliers"] += _draw_offers(rng, part, price[part])

    _add_rebuilt_items(rng, tables, cores, price)

    parents = {link["parent"] for link in tables["bom"]}
    single_parts = [part for part in parts if part not in parents]
    tables["substitutes"] = _draw_substitutes(rng, single_parts, price)


def _twin_of(code: str) -> str:
    """Return the code of an item's rebuilt twin."""
    return f"R{code}"


def _add_kits(rng: np.random.Generator, tables: Tables, price: dict[str, float]) -> list[str]:
    """Add the kits to the items and to the prices, and return their codes."""
    n_kits = 1 + len(tables["items"]) // ITEMS_FOR_A_KIT
    kits = [f"K{number}" for number in range(n_kits)]
    for kit in kits:
        price[kit] = float(rng.uniform(3, 10))
        tables["items"].append({"item": kit, "holding_cost": round(HOLDING_RATE * price[kit], 2)})
    return kits


def _draw_builds(rng: np.random.Generator, bom: list[Row], cores: list[str], kits: list[str]) -> list[Row]:
    """Draw the bills of the rebuilt items. Each takes what its teardown gives, and one kit.

    Parents come before their children, as they do among the items.
    """
    links_by_parent: dict[str, list[Row]] = {}
    for link in sorted(bom, key=lambda link: int(link["parent"].removeprefix("I"))):
        links_by_parent.setdefault(link["parent"], []).append(link)

    to_rebuild = set(cores)
    builds = []
    for parent, links in links_by_parent.items():
        if parent not in to_rebuild:
            continue
        for link in links:
            component = link["child"]
            is_subassembly = component in links_by_parent
            if is_subassembly and rng.random() < CHANCE_OF_REBUILT_SUBASSEMBLY:
                to_rebuild.add(component)
                component = _twin_of(component)
            builds.append({"item": _twin_of(parent), "component": component, "quantity": link["yield"]})
        kit = kits[rng.integers(len(kits))]
        builds.append({"item": _twin_of(parent), "component": kit, "quantity": 1})
    return builds


def _add_part_terms(rng: np.random.Generator, tables: Tables, parts: list[str], price: dict[str, float]) -> None:
    """Give each part an opening stock, and draw which can be bought at once. Only the spares keep their demand."""
    spares = {part for part in parts if rng.random() < CHANCE_OF_SPARE}
    tables["demand"] = [row for row in tables["demand"] if row["item"] in spares]

    rows = {row["item"]: row for row in tables["items"]}
    for part in parts:
        row = rows[part]
        row["purchase_cost"] = None
        if rng.random() < CHANCE_OF_BUYING_AT_ONCE:
            row["purchase_cost"] = round(AT_ONCE_FACTOR * price[part], 2)
        row["stock"] = int(rng.integers(41))
        if part in spares:
            row["shortage_cost"] = round(SHORTAGE_FACTOR * price[part], 2)


def _draw_offers(rng: np.random.Generator, part: str, price: float) -> list[Row]:
    """Draw the offer of a part's supplier, and sometimes a second one with a quantity break."""
    offer = {
        "item": part,
        "supplier": "main",
        "price": round(price, 2),
        "order_cost": int(rng.integers(20, 121)),
        "lead_time": int(rng.integers(1, 4)),
        "min_lot": int(rng.choice([1, 10, 25])),
        "multiple": int(rng.choice([1, 5])),
    }
    offers = [offer]
    if rng.random() < CHANCE_OF_QUANTITY_BREAK:
        offers.append(offer | {"price": round(QUANTITY_BREAK_FACTOR * price, 2), "min_lot": 100})
    return offers


def _add_rebuilt_items(rng: np.random.Generator, tables: Tables, cores: list[str], price: dict[str, float]) -> None:
    """Add the items that are built, with the line that builds them and the demand for the rebuilt products."""
    bills: dict[str, list[Row]] = {}
    for row in tables["builds"]:
        bills.setdefault(row["item"], []).append(row)
    rebuilt_products = {_twin_of(core) for core in cores}

    # In reverse, a rebuilt subassembly has its price before anything is built from it.
    for code in reversed(bills):
        price[code] = sum(row["quantity"] * price[row["component"]] for row in bills[code])
        item = {
            "item": code,
            "holding_cost": round(HOLDING_RATE * price[code], 2),
            "setup_cost": int(rng.integers(150, 600)),
            "operation_cost": int(rng.integers(8, 17)),
        }
        route = {
            "item": code,
            "resource": "line",
            "setup_time": int(rng.integers(10, 41)),
            "unit_time": int(rng.integers(1, 5)),
        }
        if code in rebuilt_products:
            item["shortage_cost"] = round(SHORTAGE_FACTOR * price[code] + LOST_MARGIN, 2)
            tables["demand"] += _draw_sales(rng, code, tables["periods"])
        tables["items"].append(item)
        tables["routing"].append(route)

    line_time = LINE_TIME_PER_BUILD * len(bills)
    line = {"resource": "line", "available": line_time, "overtime": line_time // 5, "overtime_cost": 3}
    tables["capacity"].append(line)


def _draw_sales(rng: np.random.Generator, code: str, n_periods: int) -> list[Row]:
    """Draw the demand for a rebuilt product. The first period has none, since no supplier can deliver so soon."""
    quantities = rng.integers(1, 40, n_periods)
    has_sales = rng.random(n_periods) < CHANCE_OF_SALES_IN_PERIOD
    rows = []
    for t in range(1, n_periods):
        if has_sales[t]:
            rows.append({"item": code, "period": t + 1, "quantity": int(quantities[t])})
    return rows


def _draw_substitutes(rng: np.random.Generator, parts: list[str], price: dict[str, float]) -> list[Row]:
    """Give some of these parts another of them as a substitute."""
    rows = []
    for part in parts:
        if rng.random() < CHANCE_OF_SUBSTITUTE:
            substitute = parts[rng.integers(len(parts))]
            if substitute != part:
                cost = round(SUBSTITUTION_FACTOR * price[part], 2)
                rows.append({"item": part, "substitute": substitute, "cost": cost})
    return rows
