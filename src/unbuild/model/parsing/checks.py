"""Checks the rules that span rows and tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from unbuild.model.errors import Findings, amount, listing, quote, unknown
from unbuild.model.findings import Finding, Place
from unbuild.model.schema import ITEM_COSTS, OPERATION_COSTS, OPERATION_TERMS, TABLES

from .links import check_structure, warn_of_repeated_links
from .periods import BAD_PERIOD, Label
from .table import NO_ITEM, Table, Values, row_keys

_NOISE = 1e-9
"""Lots that differ by so little are the same."""

_PROBABILITY_TOLERANCE = 1.5e-3
"""Probabilities may miss a sum of 1 by so much, which lets three scenarios of 0.333 pass."""


class Checks:
    """Checks tables whose cells have been read.

    A cell that has been reported already is blank, `NO_ITEM` or `BAD_PERIOD`. The checks pass over such cells, so that
    one slip gives one fault. An operation goes by its item's position and its name, which is "" for the default one.
    """

    def __init__(self, raw: Mapping[str, Table], tables: Mapping[str, Values], findings: Findings) -> None:
        self._raw = raw
        self._tables = tables
        self._findings = findings

    def run(self, periods: Sequence[Label] | None) -> None:
        """Make every check. `periods` is None if the horizon could not be settled."""
        for name in self._tables:
            self._check_repeated_keys(name)
        warn_of_repeated_links(self._raw, self._tables, self._findings)
        check_structure(self._raw, self._tables, self._findings)
        self._check_range("items", "safety_stock", "max_stock")
        for name in ("items", "operations", "suppliers"):
            self._check_range(name, "min_lot", "max_lot")
        self._check_operations()
        self._check_one_bill_each()
        self._check_offers()
        self._check_substitutes()
        self._check_firm_orders()
        self._check_costs()
        self._check_scenarios()
        self._check_references("routing", "resource", home="capacity")
        if periods:
            self._check_capacity_in_every_period(periods)
        self._check_overtime()

    def _fault(self, code: str, message: str, name: str, row: int, column: str | None = None) -> None:
        """Report a fault in a row or a cell of the table of this name."""
        table = self._raw[name]
        self._findings.fault(Finding(code, message, at=table.place(row, column)), table.source)

    def _warn(self, code: str, message: str, name: str, row: int, column: str | None = None) -> None:
        """Warn of a row or a cell of the table of this name."""
        table = self._raw[name]
        self._findings.warn(Finding(code, message, at=table.place(row, column)), table.source)

    def _fault_of_repeat(
        self, code: str, message: str, name: str, row: int, first_row: int, column: str | None = None
    ) -> None:
        """Report a row that repeats an earlier one. The finding is about both, if they are in the same source."""
        table = self._raw[name]
        place = table.place(row, column)
        first_place = table.place(first_row)
        both = place
        if first_place.source == place.source:
            both = replace(place, rows=first_place.rows + place.rows)
        self._findings.fault(Finding(code, message, at=place, about=both), table.source)

    def _keys(self, name: str, *columns: str) -> Iterator[tuple[Any, ...]]:
        """Go through the rows of the table of this name, and give the values of each in these columns."""
        return row_keys(self._tables[name], *columns)

    def _quoted(self, item: int) -> str:
        """Return an item's code in quotation marks."""
        return quote(self._tables["items"]["item"][item])

    def _operations_with_bills(self) -> set[tuple[Any, ...]]:
        """Return the operations that have rows in the bom or in builds."""
        teardowns = set(self._keys("bom", "parent", "operation"))
        builds = set(self._keys("builds", "item", "operation"))
        return teardowns | builds

    def _named_operations(self) -> set[tuple[Any, ...]]:
        """Return the operations that the operations table lists."""
        return set(self._keys("operations", "item", "operation"))

    def _check_repeated_keys(self, name: str) -> None:
        """Report rows that agree with an earlier one in all the columns of the table's key."""
        columns = TABLES[name].key
        first_rows: dict[tuple, int] = {}
        for row, key in enumerate(self._keys(name, *columns)):
            first_row = first_rows.setdefault(key, row)
            if first_row == row:
                continue
            subject = key[0]  # An item, a resource or a scenario.
            if subject in ("", NO_ITEM) or BAD_PERIOD in key:
                continue
            repeated = f"the {listing(columns)}"
            if name == "items":
                repeated = f"item {quote(subject)}"
            message = f"repeats {repeated} of row {self._raw[name].rows[first_row]}; keep one of them"
            self._fault_of_repeat("repeated-key", message, name, row, first_row)

    def _check_range(self, name: str, low_column: str, high_column: str) -> None:
        """Report rows whose lower limit is above their upper limit."""
        lows = self._tables[name][low_column]
        highs = self._tables[name][high_column]
        for row in np.flatnonzero(lows > highs).tolist():
            low = f"{low_column} {amount(lows[row])}"
            high = f"{high_column} {amount(highs[row])}"
            self._fault("limits-crossed", f"{low} is more than {high}; correct one of them", name, row)

    def _check_operations(self) -> None:
        """Report rows that name an operation which their item does not have."""
        named = self._named_operations()
        defaults = {(item, operation) for item, operation in self._operations_with_bills() if not operation}
        known = named | defaults
        item_columns = {"bom": "parent", "builds": "item", "routing": "item", "costs": "item"}
        for name, item_column in item_columns.items():
            for row, (item, operation) in enumerate(self._keys(name, item_column, "operation")):
                if item == NO_ITEM or (item, operation) in known:
                    continue
                if operation:
                    choices = [choice for owner, choice in named if owner == item]
                    remedy = f"list it for {self._quoted(item)} in the operations table"
                    message = unknown("operation", operation, choices, remedy)
                    self._fault("unknown-operation", message, name, row, "operation")
                elif self._needs_an_operation(name, row):
                    message = f"has no effect, as {self._quoted(item)} has no default operation; name the operation"
                    self._warn("no-default-operation", message, name, row)

        only_named = {item for item, _operation in named if item != NO_ITEM and (item, "") not in defaults}
        self._warn_of_terms_not_inherited(sorted(only_named))

    def _needs_an_operation(self, name: str, row: int) -> bool:
        """Tell whether a row of routing or costs is for an operation. A row of costs may be for the item alone."""
        if name == "routing":
            return True
        return any(self._tables[name][cost][row] > 0 for cost in OPERATION_COSTS)

    def _warn_of_terms_not_inherited(self, only_named: list[int]) -> None:
        """Warn where the items table states the terms of a default operation for items that have only named ones."""
        items = self._tables["items"]
        has_terms = np.any([items[column] > 0 for column in OPERATION_TERMS], axis=0)
        for item in only_named:
            if has_terms[item]:
                message = (
                    f"{self._quoted(item)} has only named operations, "
                    "which do not inherit the costs, lots and lead time given here"
                )
                self._warn("terms-not-inherited", message, "items", item)

    def _check_one_bill_each(self) -> None:
        """Report each operation that has rows both in the bom and in builds, at its first row in builds."""
        teardowns = set(self._keys("bom", "parent", "operation"))
        builds = list(self._keys("builds", "item", "operation"))
        first_rows = {}
        for row in reversed(range(len(builds))):
            first_rows[builds[row]] = row

        for (item, operation), row in first_rows.items():
            if item == NO_ITEM or (item, operation) not in teardowns:
                continue
            which = "default operation"
            if operation:
                which = f"operation {quote(operation)}"
            message = (
                f"the {which} of {self._quoted(item)} both takes it apart and builds it; "
                "use two codes, as for a core and a rebuilt unit, or name one of the two in the operations table"
            )
            self._fault("teardown-and-build", message, "builds", row)

    def _check_offers(self) -> None:
        """Report packs of size 0, and warn of offers whose limits allow no whole number of packs."""
        offers = self._tables["suppliers"]
        for row in np.flatnonzero(offers["multiple"] == 0).tolist():
            message = "must be more than 0; leave it blank for single units"
            self._fault("empty-pack", message, "suppliers", row, "multiple")

        pack = np.where(offers["multiple"] > 0, offers["multiple"], 1)
        fewest_packs = np.fmax(np.ceil(offers["min_lot"] / pack - _NOISE), 1)
        never_fits = fewest_packs * pack > offers["max_lot"] + _NOISE
        is_open = offers["max_lot"] > 0  # A max_lot of 0 closes an offer on purpose.
        for row in np.flatnonzero(never_fits & is_open).tolist():
            message = (
                f"can never be ordered, as no multiple of {amount(pack[row])} lies between its min_lot and max_lot"
            )
            self._warn("no-pack-fits", message, "suppliers", row)

    def _check_substitutes(self) -> None:
        """Report items that replace themselves, and warn of substitutes for builds that do not use the item."""
        built_from = set(self._keys("builds", "item", "component"))
        substitutes = self._keys("substitutes", "item", "substitute", "used_in")
        for row, (item, substitute, used_in) in enumerate(substitutes):
            if item == NO_ITEM:
                continue
            if item == substitute:
                message = f"{self._quoted(item)} stands in for itself; remove the row"
                self._fault("own-substitute", message, "substitutes", row)
            elif used_in != NO_ITEM and (used_in, item) not in built_from:
                message = f"has no effect, as {self._quoted(used_in)} is not built from {self._quoted(item)}"
                self._warn("substitute-never-used", message, "substitutes", row, "used_in")

    def _check_firm_orders(self) -> None:
        """Report firm orders that are not for whole units, or not for a teardown or build that exists."""
        known = self._operations_with_bills() | self._named_operations()
        orders = self._keys("firm", "item", "operation", "quantity")
        for row, (item, operation, quantity) in enumerate(orders):
            if quantity % 1 > 0:
                message = f"{amount(quantity)} is not a whole number of units; round it"
                self._fault("fractional-firm-order", message, "firm", row, "quantity")
            if item == NO_ITEM or (item, operation) in known:
                continue

            names = [name for owner, name in known if owner == item]
            if names:
                choices = sorted(quote(name) if name else "a blank" for name in names)
                remedy = f"its operation must be {' or '.join(choices)}"
            else:
                remedy = "it has no rows in bom or builds, and an order placed with a supplier goes in receipts"
            message = f"{self._quoted(item)} is not taken apart or built this way; {remedy}"
            self._fault("unknown-firm-operation", message, "firm", row)

    def _check_costs(self) -> None:
        """Report costs by period that are set twice, and an item's costs on the row of an operation."""
        costs = self._tables["costs"]
        keys = list(self._keys("costs", "item", "period", "operation"))
        for column in OPERATION_COSTS + ITEM_COSTS:
            first_rows: dict[tuple, int] = {}
            for row in np.flatnonzero(~np.isnan(costs[column])).tolist():
                item, t, operation = keys[row]
                if column in ITEM_COSTS and operation:
                    message = "belongs to the item; move it to a row without an operation"
                    self._fault("item-cost-on-operation", message, "costs", row, column)
                    continue
                first_row = first_rows.setdefault(keys[row], row)
                if first_row != row and item != NO_ITEM and t >= 0:
                    message = f"row {self._raw['costs'].rows[first_row]} already sets this cost; keep one of them"
                    self._fault_of_repeat("repeated-cost", message, "costs", row, first_row, column)

    def _check_scenarios(self) -> None:
        """Report scenarios that are not listed, and probabilities that do not add up to 1."""
        for name in ("demand", "returns"):
            self._check_references(name, "scenario", home="scenarios")
        probabilities = self._tables["scenarios"]["probability"]
        total = probabilities.sum()
        if len(probabilities) and abs(total - 1) > _PROBABILITY_TOLERANCE:
            message = f"the probabilities add up to {total:g}; make them 1"
            place = Place(self._raw["scenarios"].source)
            self._findings.fault(Finding("probabilities-not-one", message, at=place))

    def _check_references(self, name: str, column: str, home: str) -> None:
        """Report each scenario or resource that a table names but its `home` table lacks, at its first row."""
        known = set(self._tables[home][column])
        cells = self._tables[name][column]
        for value in sorted(set(cells) - known - {""}):
            first_row = int(np.argmax(cells == value))
            message = unknown(column, value, known, f"add it to the {home} table")
            self._fault("unknown-reference", message, name, first_row, column)

    def _check_capacity_in_every_period(self, periods: Sequence[Label]) -> None:
        """Report resources that have rows for only some periods, and no row for all the others."""
        covered: dict[str, set[int]] = {}
        for resource, t in self._keys("capacity", "resource", "period"):
            covered.setdefault(resource, set()).add(t)

        for resource, positions in covered.items():
            if min(positions) < 0:  # It has a row with a blank period, or one that has been reported.
                continue
            missing = [period for t, period in enumerate(periods) if t not in positions]
            if missing:
                message = (
                    f"{quote(resource)} has no capacity for period {listing(missing)}; "
                    "add a row with a blank period, which holds wherever no other does"
                )
                place = Place(self._raw["capacity"].source)
                self._findings.fault(Finding("capacity-missing", message, at=place))

    def _check_overtime(self) -> None:
        """Warn of a cost for overtime where none is allowed."""
        capacity = self._tables["capacity"]
        has_no_effect = np.isnan(capacity["overtime"]) & (capacity["overtime_cost"] > 0)
        for row in np.flatnonzero(has_no_effect).tolist():
            message = "overtime_cost has no effect, as overtime is blank"
            place = self._raw["capacity"].place(row)
            self._findings.warn(Finding("cost-without-overtime", message, at=place), "capacity")
