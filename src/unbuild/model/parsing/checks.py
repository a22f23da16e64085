"""Rules that span rows and tables."""

from collections.abc import Mapping, Sequence

import numpy as np

from unbuild.model.errors import Findings, amount, listing, quote, unknown
from unbuild.model.schema import ITEM_COSTS, MAX_LEVELS, OPERATION_COSTS, OPERATION_TERMS, TABLES
from unbuild.model.structure import depths, loops

from .table import Table

Values = dict[str, np.ndarray]
_ONLY_OPERATIONS = "it has no rows in bom or builds, and an order placed with a supplier goes in receipts"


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
        self.one_bill_each()
        self.offers()
        self.substitutes()
        self.firm_orders()
        self.costs()
        self.scenarios()
        self.resources(periods)

    def fault(self, name: str, row: int, message: str, column: str | None = None) -> None:
        self.findings.fault(f"{self.raw[name].place(row, column)}: {message}", self.raw[name].source)

    def keys(self, name: str, *columns: str) -> list[tuple]:
        return list(zip(*(self.tables[name][column].tolist() for column in columns), strict=True))

    def billed(self) -> set[tuple]:
        """The items and operations that have rows in the bom or in builds."""
        return {*self.keys("bom", "parent", "operation"), *self.keys("builds", "item", "operation")}

    def repeated_keys(self, name: str) -> None:
        columns = TABLES[name].key
        first: dict[tuple, int] = {}
        for row, key in enumerate(self.keys(name, *columns)):
            if first.setdefault(key, row) != row and key[0] not in ("", -1) and -2 not in key:
                what = f"item {quote(key[0])}" if name == "items" else f"the {listing(columns)}"
                self.fault(name, row, f"repeats {what} of row {self.raw[name].rows[first[key]]}; keep one of them")

    def repeated_links(self) -> None:
        for name, columns, words in (
            ("bom", ("parent", "child"), "give {1} from {0}; their yields"),
            ("builds", ("item", "component"), "put {1} into {0}; their quantities"),
        ):
            first: dict[tuple, int] = {}
            table = self.raw[name]
            for row, key in enumerate(self.keys(name, *columns, "operation")):
                if first.setdefault(key, row) != row and -1 not in key:
                    what = words.format(*(quote(self.codes[item]) for item in key[:2]))
                    rows = f"{table.rows[first[key]]} and {table.rows[row]}"
                    self.findings.warn(f"{table.source} rows {rows} both {what} are added", table.source)

    def structure(self) -> None:
        """Units flow from a parent to its children, and from a component to what is built."""
        bom, builds = self.tables["bom"], self.tables["builds"]
        sources, targets = np.r_[bom["parent"], builds["component"]], np.r_[bom["child"], builds["item"]]
        links = np.flatnonzero((sources >= 0) & (targets >= 0))
        parents, children = sources[links].tolist(), targets[links].tolist()
        depth = depths(len(self.codes), parents, children)
        for loop in loops(depth, parents, children):
            self.report_loop([self.codes[parents[k]] for k in (*loop, loop[0])], links[loop])
        if depth.max(initial=0) >= MAX_LEVELS:
            self.findings.fault(
                f"{self.raw['bom'].source}: {depth.max() + 1:,} levels, down to {quote(self.codes[depth.argmax()])}, "
                f"is past the limit of {MAX_LEVELS}; merge some levels"
            )

    def report_loop(self, chain: list[str], links: np.ndarray) -> None:
        """The links count on from the rows of the bom to those of builds."""
        in_bom = len(self.raw["bom"].rows)
        rows = {"bom": links[links < in_bom], "builds": links[links >= in_bom] - in_bom}
        places = [
            f"{self.raw[name].source} rows {listing(sorted(self.raw[name].rows[k] for k in own), 20)}"
            for name, own in rows.items()
            if len(own)
        ]
        shown = " > ".join(chain if len(chain) < 22 else [*chain[:20], "...", chain[-1]])
        remedy = "use two codes, as for a core and a rebuilt unit" if len(places) > 1 else "remove one of these links"
        self.findings.fault(f"{', and '.join(places)}: {shown} is a loop; {remedy}", self.raw["bom"].source)

    def ranges(self) -> None:
        for name, low, high in (
            ("items", "safety_stock", "max_stock"),
            ("items", "min_lot", "max_lot"),
            ("operations", "min_lot", "max_lot"),
            ("suppliers", "min_lot", "max_lot"),
        ):
            table = self.tables[name]
            for row in np.flatnonzero(table[low] > table[high]).tolist():
                least, most = amount(table[low][row]), amount(table[high][row])
                self.fault(name, row, f"{low} {least} is more than {high} {most}; correct one of them")

    def operations(self) -> None:
        named = set(self.keys("operations", "item", "operation"))
        default = {key for key in self.billed() if not key[1]}
        for name, column in (("bom", "parent"), ("builds", "item"), ("routing", "item"), ("costs", "item")):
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

    def one_bill_each(self) -> None:
        opened = set(self.keys("bom", "parent", "operation"))
        first = {key: row for row, key in reversed(list(enumerate(self.keys("builds", "item", "operation"))))}
        for (item, operation), row in first.items():
            if item >= 0 and (item, operation) in opened:
                which = f"operation {quote(operation)}" if operation else "default operation"
                self.fault(
                    "builds",
                    row,
                    f"the {which} of {quote(self.codes[item])} both takes it apart and builds it; use two codes, as "
                    "for a core and a rebuilt unit, or name one of the two in the operations table",
                )

    def offers(self) -> None:
        offers = self.tables["suppliers"]
        for row in np.flatnonzero(offers["multiple"] == 0).tolist():
            self.fault("suppliers", row, "must be more than 0; leave it blank for single units", "multiple")
        pack = np.where(offers["multiple"] > 0, offers["multiple"], 1)
        least = np.fmax(np.ceil(offers["min_lot"] / pack - 1e-9), 1) * pack
        for row in np.flatnonzero((least > offers["max_lot"] + 1e-9) & (offers["max_lot"] > 0)).tolist():
            self.findings.warn(
                f"{self.raw['suppliers'].place(row)}: can never be ordered, as no multiple of {amount(pack[row])} lies "
                "between its min_lot and max_lot",
                self.raw["suppliers"].source,
            )

    def substitutes(self) -> None:
        built_from = set(self.keys("builds", "item", "component"))
        for row, (item, substitute, used_in) in enumerate(self.keys("substitutes", "item", "substitute", "used_in")):
            if item == substitute >= 0:
                self.fault("substitutes", row, f"{quote(self.codes[item])} stands in for itself; remove the row")
            elif min(item, used_in) >= 0 and (used_in, item) not in built_from:
                self.findings.warn(
                    f"{self.raw['substitutes'].place(row, 'used_in')}: has no effect, as "
                    f"{quote(self.codes[used_in])} is not built from {quote(self.codes[item])}",
                    self.raw["substitutes"].source,
                )

    def firm_orders(self) -> None:
        known = self.billed() | set(self.keys("operations", "item", "operation"))
        for row, (item, operation, quantity) in enumerate(self.keys("firm", "item", "operation", "quantity")):
            if quantity % 1 > 0:
                self.fault("firm", row, f"{amount(quantity)} is not a whole number of units; round it", "quantity")
            if item >= 0 and (item, operation) not in known:
                choices = sorted(quote(name) if name else "a blank" for own, name in known if own == item)
                remedy = f"its operation must be {' or '.join(choices)}" if choices else _ONLY_OPERATIONS
                self.fault("firm", row, f"{quote(self.codes[item])} is not taken apart or built this way; {remedy}")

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
