"""Two independent answers, written from docs/model.md on plain records. They use nothing of the product."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction
from functools import cache

import highspy


class Records:
    def __init__(self, tables):
        self.tables = defaultdict(list, tables)
        self.periods = range(1, tables["periods"] + 1)
        self.items = {row["item"]: row for row in tables["items"]}
        self.ops = {(row["item"], row["operation"]): row for row in self.tables["operations"]}
        self.ops |= {
            (row["parent"], None): self.items[row["parent"]] for row in tables["bom"] if "operation" not in row
        }
        self.products = set(self.items) - {row["child"] for row in tables["bom"]}

    def price(self, column, item, t, operation=None):
        for row in self.tables["costs"]:
            if (row["item"], row["period"], row.get("operation")) == (item, t, operation) and column in row:
                return row[column]
        if column in ("setup_cost", "operation_cost"):
            return self.ops[item, operation].get(column, 0)
        free = column == "holding_cost" or (
            column == "purchase_cost" and item in self.products and not self.tables["returns"]
        )
        return self.items[item].get(column, 0 if free else None)

    def amount(self, table, item, t):
        return sum(row["quantity"] for row in self.tables[table] if (row["item"], row["period"]) == (item, t))

    def arrivals(self, item, t):
        """Pairs of an order's key and the usable units that each of its units gives."""
        for row in self.tables["bom"]:
            op = (row["parent"], row.get("operation"))
            if row["child"] == item and (start := t - self.ops[op].get("lead_time", 0)) >= 1:
                yield (op, start), Fraction(str(row["yield"])) * Fraction(str(row.get("recovery", 1)))

    def capacities(self, t):
        rows = sorted(
            (row for row in self.tables["capacity"] if row.get("period", t) == t), key=lambda row: "period" in row
        )
        for resource, row in {row["resource"]: row for row in rows}.items():
            yield (
                row,
                [((r["item"], r.get("operation")), r) for r in self.tables["routing"] if r["resource"] == resource],
            )


def plain_optimum(tables):
    """The textbook model's optimum: a number, infinity if infeasible, or None if it falls as lots may grow."""
    optimum = _with_lots_up_to(2000, tables)
    return None if optimum < 0 and _with_lots_up_to(4000, tables) < optimum - 1 else optimum


def _with_lots_up_to(big, tables):
    data, h = Records(tables), highspy.Highs()
    for option, value in {
        "output_flag": False,
        "parallel": "off",
        "mip_rel_gap": 0.0,
        "mip_feasibility_tolerance": 1e-9,
    }.items():
        h.setOptionValue(option, value)
    x, z = {}, {}
    for (op, row), t in itertools.product(data.ops.items(), data.periods):
        most = min(row.get("max_lot", big), big) * (t + row.get("lead_time", 0) in data.periods)
        x[op, t] = h.addIntegral(0, most, obj=data.price("operation_cost", op[0], t, op[1]))
        z[op, t] = h.addIntegral(0, 1, obj=data.price("setup_cost", op[0], t, op[1]))
        h.addConstr(x[op, t] <= big * z[op, t])
        h.addConstr(x[op, t] >= row.get("min_lot", 0) * z[op, t])

    def option(column, item, t, most, add=h.addVariable):
        price = data.price(column, item, t)
        return add(0, 0 if price is None else most, obj=price or 0)

    for item, row in data.items.items():
        stock, waiting = row.get("stock", 0), 0
        for t in data.periods:
            demand = data.amount("demand", item, t)
            bought = option("purchase_cost", item, t, big, h.addIntegral)
            still_waiting = option("backlog_cost", item, t, math.inf if t < len(data.periods) else 0)
            served = h.addVariable()
            h.addConstr(served + still_waiting + option("shortage_cost", item, t, demand) == waiting + demand)
            closing = h.addVariable(
                row.get("safety_stock", 0), row.get("max_stock", math.inf), obj=data.price("holding_cost", item, t)
            )
            incoming = (
                bought + data.amount("returns", item, t) + sum(float(g) * x[key] for key, g in data.arrivals(item, t))
            )
            outgoing = (
                served + option("disposal_cost", item, t, math.inf) + sum(x[op, t] for op in data.ops if op[0] == item)
            )
            h.addConstr(closing + outgoing == incoming + stock)
            stock, waiting = closing, still_waiting
    for t in data.periods:
        for row, routes in data.capacities(t):
            extra = h.addVariable(0, row.get("overtime", 0), obj=row.get("overtime_cost", 0))
            load = sum(r.get("setup_time", 0) * z[op, t] + r.get("unit_time", 0) * x[op, t] for op, r in routes)
            h.addConstr(load - extra <= row["available"])
    h.run()
    if h.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return math.inf
    assert h.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return h.getObjectiveValue()


def exhaustive_optimum(tables, most=4):
    """The least cost over all orders of up to `most` units, with no solver. Gains must be multiples of a half."""
    data = Records(tables)
    cells = [
        (op, t) for op, row in data.ops.items() for t in data.periods if t + row.get("lead_time", 0) in data.periods
    ]
    sizes = [
        [n for n in range(most + 1) if not n or data.ops[op].get("min_lot", 0) <= n <= data.ops[op].get("max_lot", n)]
        for op, _ in cells
    ]
    terms = {
        (item, t): [(key, int(2 * gain)) for key, gain in data.arrivals(item, t)]
        + [((op, t), -2) for op in data.ops if op[0] == item]
        for item in data.items
        for t in data.periods
    }
    item_cost = cache(lambda item, halves: _item_cost(data, item, halves))
    best = math.inf
    for choice in itertools.product(*sizes):
        x = defaultdict(int, zip(cells, choice, strict=True))
        cost = sum(
            item_cost(item, tuple(sum(g * x[key] for key, g in terms[item, t]) for t in data.periods))
            for item in data.items
        )
        if cost == math.inf:
            continue
        for (op, t), n in zip(cells, choice, strict=True):
            cost += n and data.price("setup_cost", op[0], t, op[1]) + n * data.price("operation_cost", op[0], t, op[1])
        for t in data.periods:
            for row, routes in data.capacities(t):
                load = sum(r.get("setup_time", 0) + r.get("unit_time", 0) * x[op, t] for op, r in routes if x[op, t])
                extra = max(load - row["available"], 0)
                cost += math.inf if extra > row.get("overtime", 0) else extra * row.get("overtime_cost", 0)
        best = min(best, cost)
    return best


def _item_cost(data, item, flows):
    """Tries every purchase, disposal, loss and delay for one item, counting in half units."""
    row = data.items[item]
    low, high = 2 * row.get("safety_stock", 0), 2 * row.get("max_stock", math.inf)
    enough = int(
        low / 2 + sum(data.amount("demand", item, t) for t in data.periods) - sum(min(f, 0) for f in flows) / 2 + 1
    )
    states = {(2 * row.get("stock", 0), 0): 0.0}
    for t, flow in zip(data.periods, flows, strict=True):
        buy, scrap, lose, wait, hold = (
            data.price(f"{kind}_cost", item, t) for kind in ("purchase", "disposal", "shortage", "backlog", "holding")
        )
        demand, flow = 2 * data.amount("demand", item, t), flow + 2 * data.amount("returns", item, t)
        steps = [
            lambda s, w, buy=buy, flow=flow: [
                (s + flow + 2 * n, w, n * (buy or 0)) for n in range(1 if buy is None else enough + 1)
            ],
            lambda s, w, lose=lose, d=demand: [
                (s, w + d - n, n / 2 * (lose or 0)) for n in range(1 if lose is None else d + 1)
            ],
            lambda s, w, wait=wait: [
                (s - w + n, n, n / 2 * (wait or 0)) for n in range(1 if wait is None else w + 1) if s - w + n >= 0
            ],
            lambda s, w, scrap=scrap, hold=hold: [
                (s - n, w, (n * (scrap or 0) + (s - n) * hold) / 2)
                for n in range(1 if scrap is None else s + 1)
                if low <= s - n <= high
            ],
        ]
        for step in steps:
            after = defaultdict(lambda: math.inf)
            for state, cost in states.items():
                for stock, waiting, extra in step(*state):
                    after[stock, waiting] = min(after[stock, waiting], cost + extra)
            states = after
    return min((cost for (_, waiting), cost in states.items() if not waiting), default=math.inf)
