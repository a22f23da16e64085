"""Rules that span rows and tables."""

from collections.abc import Mapping, Sequence

import numpy as np

from unbuild.model.errors import Findings, amount, listing, quote, unknown
from unbuild.model.schema import ITEM_COSTS, MAX_LEVELS, OPERATION_COSTS, OPERATION_TERMS, TABLES
from unbuild.model.structure import depths, loops

from .table import Table

Values = dict[str, np.ndarray]


class Checks:
    """Runs on converted tables, in which a cell that was already reported is blank or -1."""

    def __init__(self, raw: Mapping[str, Table], tables: Mapping[str, Values], findings: Findings) -> None:
        self.raw, self.tables, self.findings = raw, tables, findings
        self.codes = tables["items"]["item"]

    def run(self, periods: Sequence[int | str] | None) -> None:
        for name in self.tables:
            self.repeated_keys(name)
        self.repeated_links()
        self.structure()
        self.ranges()
        self.operations()
        self.costs()
        self.scenarios()
        self.resources(periods)

    def fault(self, name: str, row: int, message: str, column: str | None = None) -> None:
        self.findings.fault(f"{self.raw[name].place(row, column)}: {message}", self.raw[name].source)

    def keys(self, name: str, *columns: str) -> list[tuple]:
        return list(zip(*(self.tables[name][column].tolist() for column in columns), strict=True))

    def repeated_keys(self, name: str) -> None:
        columns = TABLES[name].key
        first: dict[tuple, int] = {}
        for row, key in enumerate(self.keys(name, *columns)):
            if first.setdefault(key, row) != row and key[0] not in ("", -1) and -2 not in key:
                what = f"item {quote(key[0])}" if name == "items" else f"the {listing(columns)}"
                self.fault(name, row, f"repeats {what} of row {self.raw[name].rows[first[key]]}; keep one of them")

    def repeated_links(self) -> None:
        first: dict[tuple, int] = {}
        bom = self.raw["bom"]
        for row, key in enumerate(self.keys("bom", "parent", "child", "operation")):
            if first.setdefault(key, row) != row and -1 not in key:
                self.findings.warn(
                    f"{bom.source} rows {bom.rows[first[key]]} and {bom.rows[row]} both give "
                    f"{quote(self.codes[key[1]])} from {quote(self.codes[key[0]])}; their yields are added",
                    bom.source,
                )

    def structure(self) -> None:
        bom, source = self.tables["bom"], self.raw["bom"].source
        rows = np.flatnonzero((bom["parent"] >= 0) & (bom["child"] >= 0))
        parents, children = bom["parent"][rows].tolist(), bom["child"][rows].tolist()
        depth = depths(len(self.codes), parents, children)
        for loop in loops(depth, parents, children):
            chain = [self.codes[parents[k]] for k in (*loop, loop[0])]
            numbers = listing(sorted(self.raw["bom"].rows[rows[k]] for k in loop), 20)
            shown = " > ".join(chain if len(chain) < 22 else [*chain[:20], "...", chain[-1]])
            self.findings.fault(f"{source} rows {numbers}: {shown} is a loop; remove one of these links", source)
        if depth.max(initial=0) >= MAX_LEVELS:
            self.findings.fault(
                f"{source}: {depth.max() + 1:,} levels, down to {quote(self.codes[depth.argmax()])}, is past the "
                f"limit of {MAX_LEVELS}; merge some levels"
            )

    def ranges(self) -> None:
        for name, low, high in (
            ("items", "safety_stock", "max_stock"),
            ("items", "min_lot", "max_lot"),
            ("operations", "min_lot", "max_lot"),
        ):
            table = self.tables[name]
            for row in np.flatnonzero(table[low] > table[high]).tolist():
                least, most = amount(table[low][row]), amount(table[high][row])
                self.fault(name, row, f"{low} {least} is more than {high} {most}; correct one of them")

    def operations(self) -> None:
        named = set(self.keys("operations", "item", "operation"))
        default = {key for key in self.keys("bom", "parent", "operation") if not key[1]}
        for name, column in (("bom", "parent"), ("routing", "item"), ("costs", "item")):
            table = self.tables[name]
            for row, (item, operation) in enumerate(self.keys(name, column, "operation")):
                if item < 0 or (item, operation) in named or (item, operation) in default:
                    continue
                if operation:
                    choices = [o for i, o in named if i == item]
                    remedy = f"list it for {quote(self.codes[item])} in the operations table"
                    self.fault(name, row, unknown("operation", operation, choices, remedy), "operation")
                elif name == "routing" or any(table[cost][row] > 0 for cost in OPERATION_COSTS):
                    self.findings.warn(
                        f"{self.raw[name].place(row)}: has no effect, as {quote(self.codes[item])} has no default "
                        "operation; name the operation",
                        self.raw[name].source,
                    )
        items = self.tables["items"]
        stated = np.any([items[column] > 0 for column in OPERATION_TERMS], axis=0)
        for item in sorted({i for i, _ in named if i >= 0 and stated[i] and (i, "") not in default}):
            self.findings.warn(
                f"{self.raw['items'].place(item)}: {quote(self.codes[item])} has only named operations, which do not "
                "inherit the costs, lots and lead time given here",
                self.raw["items"].source,
            )

    def costs(self) -> None:
        costs = self.tables["costs"]
        keys = self.keys("costs", "item", "period", "operation")
        for column in OPERATION_COSTS + ITEM_COSTS:
            first: dict[tuple, int] = {}
            for row in np.flatnonzero(~np.isnan(costs[column])).tolist():
                if column in ITEM_COSTS and keys[row][2]:
                    self.fault("costs", row, "belongs to the item; move it to a row without an operation", column)
                elif first.setdefault(keys[row], row) != row and min(keys[row][:2]) >= 0:
                    earlier = self.raw["costs"].rows[first[keys[row]]]
                    self.fault("costs", row, f"row {earlier} already sets this cost; keep one of them", column)

    def scenarios(self) -> None:
        scenarios = self.tables["scenarios"]
        self.references(("demand", "returns"), "scenario", set(scenarios["scenario"]), "scenarios")
        if len(scenarios["scenario"]) and abs((total := scenarios["probability"].sum()) - 1) > 1.5e-3:
            self.findings.fault(f"{self.raw['scenarios'].source}: the probabilities add up to {total:g}; make them 1")

    def resources(self, periods: Sequence[int | str] | None) -> None:
        capacity = self.tables["capacity"]
        self.references(("routing",), "resource", set(capacity["resource"]), "capacity")
        covered: dict[str, set[int]] = {}
        for resource, period in self.keys("capacity", "resource", "period"):
            covered.setdefault(resource, set()).add(period)
        for resource, given in covered.items():
            if periods and min(given) >= 0 and (missing := [p for t, p in enumerate(periods) if t not in given]):
                self.findings.fault(
                    f"{self.raw['capacity'].source}: {quote(resource)} has no capacity for period {listing(missing)}; "
                    "add a row with a blank period, which holds wherever no other does"
                )
        for row in np.flatnonzero(np.isnan(capacity["overtime"]) & (capacity["overtime_cost"] > 0)).tolist():
            place = self.raw["capacity"].place(row)
            self.findings.warn(f"{place}: overtime_cost has no effect, as overtime is blank", "capacity")

    def references(self, names: Sequence[str], column: str, known: set[str], home: str) -> None:
        for name in names:
            cells = self.tables[name][column]
            for value in sorted(set(cells) - known - {""}):
                message = unknown(column, value, known, f"add it to the {home} table")
                self.fault(name, int(np.argmax(cells == value)), message, column)
