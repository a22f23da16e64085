"""Treats teardowns, builds, suppliers' offers and substitutions alike, as operations that turn items into others."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .parsing.periods import NO_PERIOD
from .parsing.table import NO_ITEM, Values, row_keys
from .schema import OPERATION_TERMS

# The kinds of operation.
TEARDOWN = 0
BUILD = 1
OFFER = 2
SUBSTITUTION = 3

NO_OPERATION = -1
"""Stands in place of an operation's position where a row names none that exists."""


class OperationColumns(NamedTuple):
    """The costs, times and limits (the *terms*) of some operations, each as an array by operation. A blank is NaN."""

    item: np.ndarray
    """The item that the operation is named after: the one that is taken apart, built, ordered or replaced."""
    kind: np.ndarray
    name: np.ndarray
    """The name of a teardown or build, or the supplier of an offer. It is "" for a default operation."""
    price: np.ndarray
    pack: np.ndarray
    """The units in one pack of an offer, and otherwise 1. With packs of 10, a lot of 3 is 30 units."""
    substitute: np.ndarray
    used_in: np.ndarray
    setup_cost: np.ndarray
    operation_cost: np.ndarray
    lead_time: np.ndarray
    min_lot: np.ndarray
    max_lot: np.ndarray
    valid_from: np.ndarray
    """The position of the first period in which an offer can be ordered, or `NO_PERIOD` if it has no such limit."""
    valid_to: np.ndarray
    """The position of the last period in which an offer can be ordered, or `NO_PERIOD` if it has no such limit."""


class Links(NamedTuple):
    """What operations take or give: one unit of a lot of `op[k]` takes or gives `quantity[k]` of `item[k]`."""

    op: np.ndarray
    item: np.ndarray
    quantity: np.ndarray


class Operations:
    """All the operations of a problem, in the order of the items that they are named after."""

    def __init__(self, tables: Mapping[str, Values]) -> None:
        self._tables = tables
        self.columns = _joined_by_item(
            _teardowns_and_builds(tables),
            _offers(tables["suppliers"]),
            _substitutions(tables["substitutes"]),
        )

        # Builds are still marked as teardowns here. The rows of the builds table then tell which they are.
        items = self.columns.item.tolist()
        self._by_item_and_name: dict[tuple[int, str], int] = {}
        for op in self._of_kind(TEARDOWN).tolist():
            self._by_item_and_name[items[op], self.columns.name[op]] = op
        self.columns.kind[self.named_in(tables["builds"])] = BUILD

    def named_in(self, table: Values, item_column: str = "item") -> np.ndarray:
        """Return the teardown or build that each row of a table names, or `NO_OPERATION`."""
        keys = row_keys(table, item_column, "operation")
        ops = [self._by_item_and_name.get(key, NO_OPERATION) for key in keys]
        return np.array(ops, dtype=np.int64)

    def inputs(self) -> Links:
        """Return what the operations take. An offer takes nothing."""
        teardowns = self._of_kind(TEARDOWN)
        substitutions = self._of_kind(SUBSTITUTION)
        builds = self._tables["builds"]
        return self._summed(
            Links(teardowns, self.columns.item[teardowns], np.ones(len(teardowns))),
            Links(substitutions, self.columns.substitute[substitutions], np.ones(len(substitutions))),
            Links(self.named_in(builds), builds["component"], builds["quantity"]),
        )

    def outputs(self) -> Links:
        """Return what the operations give. A teardown gives its usable children, and any other kind its own item."""
        bom = self._tables["bom"]
        usable = bom["yield"] * np.nan_to_num(bom["recovery"], nan=1)
        others = np.flatnonzero(self.columns.kind != TEARDOWN)
        return self._summed(
            Links(self.named_in(bom, "parent"), bom["child"], usable),
            Links(others, self.columns.item[others], self.columns.pack[others]),
        )

    def _of_kind(self, kind: int) -> np.ndarray:
        return np.flatnonzero(self.columns.kind == kind)

    def _summed(self, *parts: Links) -> Links:
        """Join links and sort them by operation. Repeated links are added up, and quantities of 0 are left out."""
        ops = np.concatenate([part.op for part in parts])
        items = np.concatenate([part.item for part in parts])
        quantities = np.concatenate([part.quantity for part in parts])

        # One number stands for each pair of an operation and an item.
        n_items = len(self._tables["items"]["item"])
        pairs, pair_of_link = np.unique(ops * n_items + items, return_inverse=True)
        totals = np.bincount(pair_of_link, quantities, len(pairs)).astype(float)
        kept = totals > 0
        op, item = np.divmod(pairs[kept], n_items)
        return Links(op, item, totals[kept])


def _joined_by_item(*parts: OperationColumns) -> OperationColumns:
    """Join several groups of operations, and sort them by the item that each is named after."""
    items = np.concatenate([part.item for part in parts])
    order = np.argsort(items, kind="stable")
    columns = {}
    for name in OperationColumns._fields:
        joined = np.concatenate([getattr(part, name) for part in parts])
        columns[name] = joined[order]
    return OperationColumns(**columns)


def _blank_operations(items: np.ndarray, kind: int) -> OperationColumns:
    """Make one operation of this kind for each of the items, with all its terms blank."""
    count = len(items)
    blank = np.full(count, np.nan)
    return OperationColumns(
        item=items,
        kind=np.full(count, kind),
        name=np.full(count, "", dtype=object),
        price=np.zeros(count),
        pack=np.ones(count),
        substitute=np.full(count, NO_ITEM),
        used_in=np.full(count, NO_ITEM),
        setup_cost=blank,
        operation_cost=blank,
        lead_time=blank,
        min_lot=blank,
        max_lot=blank,
        valid_from=np.full(count, NO_PERIOD),
        valid_to=np.full(count, NO_PERIOD),
    )


def _teardowns_and_builds(tables: Mapping[str, Values]) -> OperationColumns:
    """Make the default operations and then the named ones. All are marked as teardowns, which `Operations` corrects.

    An item has a default operation if it has a row without an operation's name in the bom or in builds. The terms of
    that operation stand in the items table.
    """
    bom = tables["bom"]
    builds = tables["builds"]
    named = tables["operations"]
    taken_apart = bom["parent"][bom["operation"] == ""]
    built = builds["item"][builds["operation"] == ""]
    with_default = np.union1d(taken_apart, built)

    items = np.concatenate([with_default, named["item"]])
    no_names = np.full(len(with_default), "", dtype=object)
    stated = {"name": np.concatenate([no_names, named["operation"]])}
    for term in OPERATION_TERMS:
        of_defaults = tables["items"][term][with_default]
        stated[term] = np.concatenate([of_defaults, named[term]])
    return _blank_operations(items, TEARDOWN)._replace(**stated)


def _offers(suppliers: Values) -> OperationColumns:
    """Make an operation of each supplier's offer. Its lots are counted in packs, and so are their limits and cost."""
    pack = np.where(np.isnan(suppliers["multiple"]), 1, suppliers["multiple"])
    return _blank_operations(suppliers["item"], OFFER)._replace(
        name=suppliers["supplier"],
        price=suppliers["price"],
        pack=pack,
        setup_cost=suppliers["order_cost"],
        operation_cost=suppliers["price"] * pack,
        lead_time=suppliers["lead_time"],
        min_lot=suppliers["min_lot"] / pack,
        max_lot=suppliers["max_lot"] / pack,
        valid_from=suppliers["valid_from"],
        valid_to=suppliers["valid_to"],
    )


def _substitutions(substitutes: Values) -> OperationColumns:
    """Make an operation of each row of substitutes. It turns the substitute into the item, one for one."""
    return _blank_operations(substitutes["item"], SUBSTITUTION)._replace(
        substitute=substitutes["substitute"],
        used_in=substitutes["used_in"],
        operation_cost=substitutes["cost"],
    )
