"""Small problems for tests: written in short, or drawn at random."""

import random
import re
from pathlib import Path

import pytest

from unbuild import Problem

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the benchmark data {name} is not beside the checkout")
    return path


def rows(quantities):
    return [{"item": item, "period": t, "quantity": n} for item, ns in quantities.items() for t, n in enumerate(ns, 1)]


def small(bom, demand, returns=None, items=None, **tables):
    """`bom` reads "A>B:2 A/cut>B:1@0.5": parent, operation, child, yield, recovery. Opening costs 1 unless stated."""
    links = []
    for link in bom.split():
        parent, operation, child, amount, recovery = re.fullmatch(
            r"(\w+)(?:/(\w+))?>(\w+):([\d.]+)(?:@(.+))?", link
        ).groups()
        links.append({"parent": parent, "child": child, "yield": amount, "operation": operation, "recovery": recovery})
    codes = dict.fromkeys(code for link in links for code in (link["parent"], link["child"]))
    default = {link["parent"] for link in links if not link["operation"]}
    records = [{"item": code, "operation_cost": int(code in default)} | (items or {}).get(code, {}) for code in codes]
    return Problem.from_tables(items=records, bom=links, demand=rows(demand), returns=rows(returns or {}), **tables)


def loop(bills, demand, returns=None, items=None, **tables):
    """`bills` reads "C>P:1 U<P:2 U/quick<K:1": one U takes two P. Nothing costs anything unless stated."""
    links = [re.fullmatch(r"(\w+)(?:/(\w+))?([<>])(\w+):([\d.]+)(?:@(.+))?", link).groups() for link in bills.split()]
    bom = [
        {"parent": a, "child": b, "yield": n, "operation": o, "recovery": r} for a, o, s, b, n, r in links if s == ">"
    ]
    builds = [{"item": a, "component": b, "quantity": n, "operation": o} for a, o, s, b, n, _ in links if s == "<"]
    codes = dict.fromkeys([*(code for link in links for code in (link[0], link[3])), *(items or ()), *demand])
    records = [{"item": code} | (items or {}).get(code, {}) for code in codes]
    return Problem.from_tables(
        items=records, bom=bom, builds=builds, demand=rows(demand), returns=rows(returns or {}), **tables
    )


def worthless_at_the_end(problem):
    """With that said, no plan draws a warning for what it scraps."""
    tables = problem.to_tables()
    return Problem.from_tables(**tables | {"items": [row | {"end_value": 0} for row in tables["items"]]})


def opened(result):
    totals = {}
    for order in result.plan.orders:
        totals[order.item] = totals.get(order.item, 0) + order.quantity
    return totals


def random_tables(seed, items=12, periods=5, size=9, features=True, gains=(1, 1, 2, 3, 0.5, 0.7), most_ops=99):
    """The paper's model or, with `features`, a random mix of everything. Zero costs and dear wholes are common."""
    rng = random.Random(seed)
    count, last = rng.randint(min(3, items), items), rng.randint(1 + (seed % 5 > 0), periods)
    products, codes, horizon = rng.randint(1, max(1, count // 3)), [f"I{i}" for i in range(count)], range(1, last + 1)
    rates = {}

    def chance(feature, rate=0.5):
        return rng.random() < rates.setdefault(feature, rate * (features and rng.random() < 0.5))

    def terms():
        row = {"setup_cost": rng.choice([0, 3, 10, 40]), "operation_cost": rng.choice([0, 1, 2.5])}
        optional = {"lead_time": 1, "min_lot": rng.randint(2, 3), "max_lot": rng.randint(3, 2 * size)}
        return row | {column: value for column, value in optional.items() if chance(column, 0.35)}

    tables = {"periods": last, "items": [], "bom": [], "operations": [], "costs": [], "capacity": [], "routing": []}
    for child in range(products, count):
        for parent in rng.sample(range(min(child, most_ops)), min(child, most_ops, rng.choice([1, 1, 2]))):
            link = {
                "parent": codes[parent],
                "child": codes[child],
                "yield": rng.choice([g for g in gains if g % 1 == 0]),
            }
            tables["bom"].append(
                link | ({"recovery": rng.choice([g for g in gains if g < 1])} if chance("recovery") else {})
            )
    ops = [{"item": code} for code in sorted({link["parent"] for link in tables["bom"]})]
    for op in list(ops):
        if len(ops) < most_ops and chance("operations"):
            ops.append(op | {"operation": "other"})
            tables["operations"].append(ops[-1] | terms())
            below = codes[max(codes.index(op["item"]) + 1, products) :]
            for child in rng.sample(below, min(2, len(below))):
                tables["bom"].append(
                    {"parent": op["item"], "child": child, "yield": rng.choice(gains), "operation": "other"}
                )
    for code in codes:
        optional = {
            "stock": rng.randint(1, size),
            "purchase_cost": rng.choice([0, 4, 15, 60]),
            "disposal_cost": rng.choice([-1, 0, 1, 5]),
            "shortage_cost": rng.choice([0, 8, 50]),
            "backlog_cost": rng.choice([0, 1, 6]),
            "safety_stock": 1,
            "max_stock": rng.randint(1, 4 * size),
        }
        row = {"item": code, "holding_cost": rng.choice([0, 0.5, 1, 2, 12])} | (
            terms() if {"item": code} in ops else {}
        )
        tables["items"].append(row | {column: value for column, value in optional.items() if chance(column, 0.6)})
        for t in horizon:
            if chance("costs", 0.3):
                columns = ["holding_cost", "purchase_cost", "disposal_cost", "shortage_cost", "backlog_cost"]
                owner = rng.choice([op for op in ops if op["item"] == code] + [None])
                column = rng.choice(["setup_cost", "operation_cost"] if owner else columns)
                tables["costs"].append((owner or {"item": code}) | {"period": t, column: rng.randint(0, 12)})
    wanted = [
        code for i, code in enumerate(codes) if rng.random() < (0.6 if i >= products else 0.1 * features)
    ] or codes[-1:]
    tables["demand"] = rows({code: [rng.randint(0, size) * (t > 1 or seed % 2) for t in horizon] for code in wanted})
    if rng.random() < 0.5:
        returned = [code for i, code in enumerate(codes) if i < products or chance("returns", 0.3)]
        tables["returns"] = rows({code: [rng.randint(size // 2, 3 * size) for _ in horizon] for code in returned})
    if chance("capacity", 0.9):
        tables["capacity"].append(
            {"resource": "R", "available": 8 * size, "overtime": rng.choice([0, 9 * size]), "overtime_cost": 1.5}
        )
        tables["capacity"].append(
            {"resource": "R", "available": rng.randint(2 * size, 12 * size), "period": rng.choice(horizon)}
        )
        tables["routing"] = [
            op | {"resource": "R", "setup_time": rng.randint(0, 5), "unit_time": rng.randint(0, 3)} for op in ops
        ]
    return tables


def random_loop(seed, items=7, periods=4, size=6, most=99, gains=(1, 1, 2, 3, 0.5, 0.7)):
    """A random mix of format 1, with a random mix of format 2 on top. Each new table has up to `most` kinds of lot."""
    tables = random_tables(seed, items, periods, size, gains=gains, most_ops=most)
    rng, horizon = random.Random(f"loop {seed}"), range(1, tables["periods"] + 1)
    codes = [row["item"] for row in tables["items"]]
    tables |= {name: [] for name in ("builds", "suppliers", "substitutes", "receipts", "firm")}

    def count(highest):
        return min(rng.randint(0, highest), most)

    def some(chance, **columns):
        return {column: value for column, value in columns.items() if rng.random() < chance}

    def lots():
        return some(0.3, lead_time=1, min_lot=rng.randint(2, 3), max_lot=rng.randint(3, 2 * size))

    for number in range(count(3)):
        unit = {"item": f"U{number}", "holding_cost": rng.choice([0, 1, 3])}
        unit |= some(0.3, backlog_cost=2, disposal_cost=rng.choice([-3, 1]), max_stock=size, purchase_cost=40, stock=2)
        unit |= some(0.7, shortage_cost=rng.choice([9, 70]))
        for way in [{}, {"operation": "other"}][: 1 + (most > 2 and rng.random() < 0.3)]:
            op, terms = (
                {"item": unit["item"]} | way,
                {"setup_cost": rng.choice([0, 5, 30]), "operation_cost": rng.choice([0, 2])},
            )
            tables["operations"] += [op | terms | lots()] if way else []
            unit |= {} if way else terms | lots()
            for component in rng.sample(codes, rng.randint(1, min(3, len(codes)))):
                tables["builds"].append(op | {"component": component, "quantity": rng.choice([1, 1, 1, 2, 0.5])})
            if tables["capacity"] and rng.random() < 0.5:
                tables["routing"].append(op | {"resource": "R", "setup_time": rng.randint(0, 4), "unit_time": 1})
        tables["items"].append(unit)
        codes.append(unit["item"])
        tables["demand"] += rows({unit["item"]: [rng.randint(0, size) * (t > 1 or seed % 3 == 0) for t in horizon]})
    for number in range(count(4)):
        offer = {"item": rng.choice(codes), "price": rng.choice([2, 5, 12]) + number / 4} | lots()
        tables["suppliers"].append(offer | some(0.5, supplier="S", order_cost=15, multiple=rng.randint(2, 3)))
    for item, substitute in dict.fromkeys(tuple(rng.sample(codes, 2)) for _ in range(count(3))):
        built = [row["item"] for row in tables["builds"] if row["component"] == item]
        only = some(0.5, used_in=rng.choice(built)) if built else {}
        tables["substitutes"].append(
            {"item": item, "substitute": substitute} | some(0.7, cost=rng.choice([1, 4])) | only
        )
    for _ in range(count(2)):
        tables["receipts"].append(
            {"item": rng.choice(codes), "period": rng.choice(horizon), "quantity": rng.randint(1, size)}
        )
    ops = [(row.get("parent") or row["item"], row.get("operation")) for row in tables["bom"] + tables["builds"]]
    for (item, name), t in dict.fromkeys((rng.choice(ops), rng.choice(horizon)) for _ in range(count(3) // 2 * 2)):
        tables["firm"].append(
            {"item": item, "period": t, "quantity": rng.choice([0, 0, 1, 3])} | ({"operation": name} if name else {})
        )
    for row in tables["items"] if rng.random() < 0.4 else ():
        row |= some(0.4, end_value=rng.choice([0.5, 1.5, 4, 20]))
    return tables


def links(problem):
    """The bom in the short form that `small` takes, with the rows of one link added."""
    totals = {}
    for row in problem.to_tables()["bom"]:
        totals[row["parent"], row["child"]] = totals.get((row["parent"], row["child"]), 0) + row["yield"]
    return " ".join(f"{parent}>{child}:{n:g}" for (parent, child), n in sorted(totals.items()))
