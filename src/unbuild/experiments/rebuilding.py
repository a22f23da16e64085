"""Turns a generated plant into a rebuilder: what is taken apart is also built again, partly from new parts."""

from typing import Any

import numpy as np

Tables = dict[str, list[dict[str, Any]]]
ITEMS_FOR_A_KIT = 20
REBUILT_SUBASSEMBLY = 0.6  # the chance that a build takes a subassembly rebuilt, and not as it was recovered
QUANTITY_BREAK, BOUGHT_AT_ONCE, SOLD_AS_SPARE, HAS_SUBSTITUTE = 0.25, 0.6, 0.4, 0.1  # chances, for each part
AT_ONCE, LOST = 1.5, 2  # times a part's price


def with_rebuilding(rng: np.random.Generator, plant: Tables, products: int, periods: int) -> dict[str, Any]:
    """The plant's prices become the suppliers'. Each product that is opened gets a rebuilt twin, which is in demand."""
    items = {row["item"]: row for row in plant["items"]}
    cores, price = list(items)[:products], {code: row["holding_cost"] * 50 for code, row in items.items()}
    kits = [f"K{k}" for k in range(1 + len(items) // ITEMS_FOR_A_KIT)]
    price |= {kit: float(rng.uniform(3, 10)) for kit in kits}
    items |= {kit: {"item": kit, "holding_cost": round(0.02 * price[kit], 2)} for kit in kits}
    builds = _builds(rng, plant["bom"], cores, kits)
    opened = {row["parent"] for row in plant["bom"]}
    parts = [code for code in items if code not in cores]
    spares = {code for code in parts if rng.random() < SOLD_AS_SPARE}
    for code in parts:
        items[code]["purchase_cost"] = round(AT_ONCE * price[code], 2) if rng.random() < BOUGHT_AT_ONCE else None
        items[code] |= {
            "stock": int(rng.integers(41)),
            "shortage_cost": round(LOST * price[code], 2) if code in spares else None,
        }
    tables = plant | {
        "builds": builds,
        "suppliers": [offer for code in parts for offer in _offers(rng, code, price[code])],
    }
    tables["demand"] = [row for row in plant["demand"] if row["item"] in spares]
    line_time = 0
    for built in reversed(dict.fromkeys(row["item"] for row in builds)):
        worth = sum(row["quantity"] * price.get(row["component"], 0) for row in builds if row["item"] == built)
        price[built] = worth
        costs = {"setup_cost": int(rng.integers(150, 600)), "operation_cost": int(rng.integers(8, 17))}
        items[built] = {"item": built, "holding_cost": round(0.02 * worth, 2), **costs}
        times = {"setup_time": int(rng.integers(10, 41)), "unit_time": int(rng.integers(1, 5))}
        tables["routing"].append({"item": built, "resource": "line", **times})
        line_time += 70
        if built[1:] in cores:
            items[built]["shortage_cost"] = round(LOST * worth + 50, 2)
            sold = rng.integers(1, 40, periods) * (rng.random(periods) < 0.8)
            tables["demand"] += [
                {"item": built, "period": t + 1, "quantity": int(n)} for t, n in enumerate(sold) if t and n
            ]
    tables["capacity"].append(
        {"resource": "line", "available": line_time, "overtime": line_time // 5, "overtime_cost": 3}
    )
    return tables | {
        "items": list(items.values()),
        "substitutes": _substitutes(rng, [p for p in parts if p not in opened], price),
    }


def _builds(
    rng: np.random.Generator, bom: list[dict[str, Any]], cores: list[str], kits: list[str]
) -> list[dict[str, Any]]:
    """Parents come before their children, as they do in the bom."""
    children: dict[str, list[dict[str, Any]]] = {}
    for link in sorted(bom, key=lambda link: int(link["parent"][1:])):
        children.setdefault(link["parent"], []).append(link)
    wanted, rows = set(cores), []
    for parent, links in children.items():
        for link in links if parent in wanted else ():
            is_rebuilt = link["child"] in children and rng.random() < REBUILT_SUBASSEMBLY
            wanted.update([link["child"]] * is_rebuilt)
            rows.append(
                {"item": f"R{parent}", "component": "R" * is_rebuilt + link["child"], "quantity": link["yield"]}
            )
        if parent in wanted:
            rows.append({"item": f"R{parent}", "component": kits[rng.integers(len(kits))], "quantity": 1})
    return rows


def _offers(rng: np.random.Generator, item: str, price: float) -> list[dict[str, Any]]:
    offer = {"item": item, "supplier": "main", "price": round(price, 2), "order_cost": int(rng.integers(20, 121))}
    offer |= {
        "lead_time": int(rng.integers(1, 4)),
        "min_lot": int(rng.choice([1, 10, 25])),
        "multiple": int(rng.choice([1, 5])),
    }
    return [offer, offer | {"price": round(0.9 * price, 2), "min_lot": 100}][: 1 + (rng.random() < QUANTITY_BREAK)]


def _substitutes(rng: np.random.Generator, parts: list[str], price: dict[str, float]) -> list[dict[str, Any]]:
    pairs = [(item, parts[rng.integers(len(parts))]) for item in parts if rng.random() < HAS_SUBSTITUTE]
    return [{"item": a, "substitute": b, "cost": round(0.1 * price[a], 2)} for a, b in pairs if a != b]
