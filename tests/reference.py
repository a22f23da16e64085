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
        for table, column in (("bom", "parent"), ("builds", "item")):
            self.ops |= {(r[column], None): self.items[r[column]] for r in self.tables[table] if "operation" not in r}
        self.builds = {(row["item"], row.get("operation")) for row in self.tables["builds"]}
        self.firm = {((r["item"], r.get("operation")), r["period"]): r["quantity"] for r in self.tables["firm"]}
        limited = any(self.tables[table] for table in ("returns", "builds", "suppliers"))
        self.on_order = set() if limited else set(self.items) - {row["child"] for row in self.tables["bom"]}

    def price(self, column, item, t, operation=None):
        for row in self.tables["costs"]:
            if (row["item"], row["period"], row.get("operation")) == (item, t, operation) and column in row:
                return row[column]
        if column in ("setup_cost", "operation_cost"):
            return self.ops[item, operation].get(column, 0)
        free = column == "holding_cost" or (column == "purchase_cost" and item in self.on_order)
        return self.items[item].get(column, 0 if free else None)

    def holding(self, item, t):
        return self.price("holding_cost", item, t) - self.items[item].get("end_value", 0) * (t == self.periods[-1])

    def given(self, item, t):
        return self.amount("returns", item, t) + self.amount("receipts", item, t)

    def amount(self, table, item, t):
        return sum(row["quantity"] for row in self.tables[table] if (row["item"], row["period"]) == (item, t))

    def arrivals(self, item, t):
        """Pairs of an order's key and the usable units that each of its units gives."""
        for row in self.tables["bom"]:
            op = (row["parent"], row.get("operation"))
            if row["child"] == item and (start := t - self.ops[op].get("lead_time", 0)) >= 1:
                yield (op, start), Fraction(str(row["yield"])) * Fraction(str(row.get("recovery", 1)))
        for op in self.builds:
            if op[0] == item and (start := t - self.ops[op].get("lead_time", 0)) >= 1:
                yield (op, start), 1

    def opened(self, item):
        return [op for op in self.ops if op[0] == item and op not in self.builds]

    def built_in(self, item, into=None):
        """Pairs of a build and what one unit of it takes of the item."""
        rows = [r for r in self.tables["builds"] if r["component"] == item and into in (None, r["item"])]
        return [((r["item"], r.get("operation")), r["quantity"]) for r in rows]

    def rows_of(self, table, column, item):
        return [(n, row) for n, row in enumerate(self.tables[table]) if row[column] == item]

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
    prices = [*tables["items"], *tables.get("costs", ())]
    may_earn = optimum < math.inf and any("end_value" in row or row.get("disposal_cost", 0) < 0 for row in prices)
    may_earn |= optimum < 0
    return None if may_earn and _with_lots_up_to(4000, tables) < optimum - 1 else optimum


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
        if (op, t) in data.firm:
            h.addConstr(x[op, t] == data.firm[op, t])
    ordered, replaced = {}, {}
    for (n, row), t in itertools.product(enumerate(data.tables["suppliers"]), data.periods):
        pack, placed = row.get("multiple", 1), h.addIntegral(0, 1, obj=row.get("order_cost", 0))
        ordered[n, t] = pack * h.addIntegral(0, big, obj=pack * row["price"])
        h.addConstr(ordered[n, t] <= row.get("max_lot", big) * (t + row.get("lead_time", 0) in data.periods) * placed)
        h.addConstr(ordered[n, t] >= row.get("min_lot", 0) * placed)
    for (n, row), t in itertools.product(enumerate(data.tables["substitutes"]), data.periods):
        replaced[n, t] = h.addIntegral(0, 10 * big, obj=row.get("cost", 0))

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
                row.get("safety_stock", 0), row.get("max_stock", math.inf), obj=data.holding(item, t)
            )
            incoming = bought + data.given(item, t) + sum(float(g) * x[key] for key, g in data.arrivals(item, t))
            for n, offer in data.rows_of("suppliers", "item", item):
                incoming = incoming + ordered.get((n, t - offer.get("lead_time", 0)), 0)
            used = served + sum(quantity * x[op, t] for op, quantity in data.built_in(item))
            if stand_ins := data.rows_of("substitutes", "item", item):
                used = used - sum(replaced[n, t] for n, _ in stand_ins)
                h.addConstr(used >= 0)
            for into in {r["used_in"] for _, r in stand_ins if "used_in" in r}:
                own = sum(replaced[n, t] for n, r in stand_ins if r.get("used_in") == into)
                h.addConstr(own - sum(quantity * x[op, t] for op, quantity in data.built_in(item, into)) <= 0)
            outgoing = used + option("disposal_cost", item, t, math.inf) + sum(x[op, t] for op in data.opened(item))
            outgoing = outgoing + sum(replaced[n, t] for n, _ in data.rows_of("substitutes", "substitute", item))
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
    """The least cost over all lots of up to `most` units or packs, with no solver. Gains must be whole or halves."""
    data = Records(tables)
    choices = dict(_choices(data, most))
    terms = {(item, t): list(_half_units(data, item, t)) for item in data.items for t in data.periods}
    item_cost = cache(lambda item, halves, least_served: _item_cost(data, item, halves, least_served))
    best = math.inf
    for choice in itertools.product(*choices.values()):
        x = defaultdict(int, zip(choices, (size for size, _ in choice), strict=True))
        cost = sum(price for _, price in choice)
        for item in data.items:
            halves = tuple(sum(g * x[key] for key, g in terms[item, t]) for t in data.periods)
            cost += item_cost(item, halves, tuple(_least_served(data, x, item, t) for t in data.periods))
        if cost == math.inf:
            continue
        for t in data.periods:
            for row, routes in data.capacities(t):
                load = sum(r.get("setup_time", 0) + r.get("unit_time", 0) * x[op, t] for op, r in routes if x[op, t])
                extra = max(load - row["available"], 0)
                cost += math.inf if extra > row.get("overtime", 0) else extra * row.get("overtime_cost", 0)
        best = min(best, cost)
    return best


def _choices(data, most):
    """For each kind of lot and period, the sizes that it may have, each with its cost."""

    def sizes(row, t, pack=1):
        in_time, lots = t + row.get("lead_time", 0) in data.periods, range(pack, pack * most + 1, pack)
        return [0, *(n for n in lots if in_time and row.get("min_lot", 0) <= n <= row.get("max_lot", n))]

    for t in data.periods:
        for op, row in data.ops.items():
            setup, each = (data.price(column, op[0], t, op[1]) for column in ("setup_cost", "operation_cost"))
            yield (op, t), [(n, n and setup + n * each) for n in sizes(row, t) if n == data.firm.get((op, t), n)]
        for k, row in enumerate(data.tables["suppliers"]):
            lots = sizes(row, t, row.get("multiple", 1))
            yield ("offer", k, t), [(n, n and row.get("order_cost", 0) + n * row["price"]) for n in lots]
        for k, row in enumerate(data.tables["substitutes"]):
            yield ("substitution", k, t), [(n, n * row.get("cost", 0)) for n in sizes(row, t)]


def _half_units(data, item, t):
    yield from ((key, int(2 * gain)) for key, gain in data.arrivals(item, t))
    yield from (((op, t), -2) for op in data.opened(item))
    yield from (((op, t), -int(2 * quantity)) for op, quantity in data.built_in(item))
    yield from ((("offer", k, t - r.get("lead_time", 0)), 2) for k, r in data.rows_of("suppliers", "item", item))
    for column, sign in (("item", 2), ("substitute", -2)):
        yield from ((("substitution", k, t), sign) for k, _ in data.rows_of("substitutes", column, item))


def _least_served(data, x, item, t):
    """The half units of demand that must be served, for all substitutes to have a use."""
    rows = data.rows_of("substitutes", "item", item)

    def beyond_builds(into):
        replaced = sum(x["substitution", k, t] for k, row in rows if into in (None, row.get("used_in")))
        return replaced - sum(quantity * x[op, t] for op, quantity in data.built_in(item, into))

    if any(beyond_builds(row["used_in"]) > 0 for _, row in rows if "used_in" in row):
        return math.inf
    return max(2 * beyond_builds(None), 0) if rows else 0


def _item_cost(data, item, flows, least_served):
    """Tries every purchase, disposal, loss and delay for one item, counting in half units."""
    row = data.items[item]
    low, high = 2 * row.get("safety_stock", 0), 2 * row.get("max_stock", math.inf)
    enough = int(
        low / 2 + sum(data.amount("demand", item, t) for t in data.periods) - sum(min(f, 0) for f in flows) / 2 + 1
    )
    states = {(2 * row.get("stock", 0), 0): 0.0}
    for t, flow, least in zip(data.periods, flows, least_served, strict=True):
        buy, scrap, lose, wait = (
            data.price(f"{k}_cost", item, t) for k in ("purchase", "disposal", "shortage", "backlog")
        )
        hold = data.holding(item, t)
        demand, flow = 2 * data.amount("demand", item, t), flow + 2 * data.given(item, t)
        steps = [
            lambda s, w, buy=buy, flow=flow: [
                (s + flow + 2 * n, w, n * (buy or 0)) for n in range(1 if buy is None else enough + 1)
            ],
            lambda s, w, lose=lose, d=demand: [
                (s, w + d - n, n / 2 * (lose or 0)) for n in range(1 if lose is None else d + 1)
            ],
            lambda s, w, wait=wait, least=least: [
                (s - w + n, n, n / 2 * (wait or 0))
                for n in range(1 if wait is None else w + 1)
                if s - w + n >= 0 and w - n >= least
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
