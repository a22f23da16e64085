"""Teardowns, builds, suppliers' offers and substitutions, all as operations that turn some items into others."""

from collections.abc import Mapping

import numpy as np

from .parsing.checks import Values
from .schema import OPERATION_TERMS

TEARDOWN, BUILD, OFFER, SUBSTITUTION = range(4)
NO_ITEM = -1
_BLANK = {"name": "", "price": 0.0, "pack": 1.0, "substitute": NO_ITEM, "used_in": NO_ITEM}
_BLANK |= dict.fromkeys(OPERATION_TERMS, np.nan)


class Operations:
    """`columns` has a row for each, in the order of the items that they are named after. Blank terms are NaN."""

    def __init__(self, tables: Mapping[str, Values]) -> None:
        self._tables, self._n_items = tables, len(tables["items"]["item"])
        parts = [_billed(tables), _offers(tables["suppliers"]), _substitutions(tables["substitutes"])]
        columns = {name: np.concatenate([_column(part, name) for part in parts]) for name in ("item", "kind", *_BLANK)}
        order = np.argsort(columns["item"], kind="stable")
        self.columns = {name: values[order] for name, values in columns.items()}
        keys = zip(*(self.columns[name].tolist() for name in ("item", "name", "kind")), strict=True)
        self._index = {(item, name): op for op, (item, name, kind) in enumerate(keys) if kind == TEARDOWN}
        self.columns["kind"][self.named_in(tables["builds"])] = BUILD

    def named_in(self, table: Values, column: str = "item") -> np.ndarray:
        """The teardown or build of each row, or -1."""
        keys = zip(table[column].tolist(), table["operation"].tolist(), strict=True)
        return np.array([self._index.get(key, -1) for key in keys], dtype=np.int64)

    def inputs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The operation, the item and what one unit of a lot takes of it."""
        builds, ops = self._tables["builds"], self.columns
        opening, standing_in = (np.flatnonzero(ops["kind"] == kind) for kind in (TEARDOWN, SUBSTITUTION))
        return self._summed(
            np.concatenate([opening, standing_in, self.named_in(builds)]),
            np.concatenate([ops["item"][opening], ops["substitute"][standing_in], builds["component"]]),
            np.concatenate([np.ones(len(opening) + len(standing_in)), builds["quantity"]]),
        )

    def outputs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The operation, the item and what one unit of a lot gives of it."""
        bom, ops = self._tables["bom"], self.columns
        others = np.flatnonzero(ops["kind"] != TEARDOWN)
        return self._summed(
            np.concatenate([self.named_in(bom, "parent"), others]),
            np.concatenate([bom["child"], ops["item"][others]]),
            np.concatenate([bom["yield"] * np.nan_to_num(bom["recovery"], nan=1), ops["pack"][others]]),
        )

    def _summed(
        self, ops: np.ndarray, items: np.ndarray, amounts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Sorted by operation, with repeated pairs added and amounts of 0 left out."""
        pairs, pair_of_row = np.unique(ops * self._n_items + items, return_inverse=True)
        total = np.bincount(pair_of_row, amounts, len(pairs)).astype(float)
        return *np.divmod(pairs[total > 0], self._n_items), total[total > 0]


def _column(part: Values, name: str) -> np.ndarray:
    if name in part:
        return part[name]
    return np.full(len(part["item"]), _BLANK[name], object if name == "name" else None)


def _billed(tables: Mapping[str, Values]) -> Values:
    """Default operations and named ones. All are teardowns until builds are found to have rows for them."""
    items, bom, builds, named = (tables[name] for name in ("items", "bom", "builds", "operations"))
    default = np.union1d(bom["parent"][bom["operation"] == ""], builds["item"][builds["operation"] == ""])
    return {
        "item": np.concatenate([default, named["item"]]),
        "kind": np.full(len(default) + len(named["item"]), TEARDOWN),
        "name": np.concatenate([np.full(len(default), "", object), named["operation"]]),
    } | {term: np.concatenate([items[term][default], named[term]]) for term in OPERATION_TERMS}


def _offers(suppliers: Values) -> Values:
    """A lot is counted in packs."""
    pack = np.where(np.isnan(suppliers["multiple"]), 1, suppliers["multiple"])
    return {
        "item": suppliers["item"],
        "kind": np.full(len(pack), OFFER),
        "name": suppliers["supplier"],
        "price": suppliers["price"],
        "pack": pack,
        "setup_cost": suppliers["order_cost"],
        "operation_cost": suppliers["price"] * pack,
        "lead_time": suppliers["lead_time"],
        "min_lot": suppliers["min_lot"] / pack,
        "max_lot": suppliers["max_lot"] / pack,
    }


def _substitutions(substitutes: Values) -> Values:
    own = {"kind": np.full(len(substitutes["item"]), SUBSTITUTION), "operation_cost": substitutes["cost"]}
    return own | {name: substitutes[name] for name in ("item", "substitute", "used_in")}
