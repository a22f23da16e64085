"""What the user can say about their files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from unbuild.model.schema import TABLES

LISTS = ("ignore", "where", "no_header", "take_apart")
CHOICES = {
    "decimal": ("point", "comma"),
    "quantities": ("per-parent", "cumulative"),
    "by_products": ("teardown", "ignore"),
}


@dataclass(frozen=True)
class Options:
    """The options of `unbuild.read`; docs/files.md explains each."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    bucket: str | None = None
    columns: Mapping[str, str | int] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    where: Sequence[str] = ()
    no_header: Sequence[str] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    product: str | None = None
    quantities: str | None = None
    today: Any = None
    take_apart: Sequence[str] = ()
    holding_rate: Any = None
    as_of: str | None = None
    by_products: str | None = None
    applied: set[str] = field(default_factory=set, init=False)  # those that found something to act on

    @property
    def mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "")


def for_table(setting: str, table: str) -> str | None:
    """A setting without its "bom." or other prefix, or None if it is meant for another table."""
    prefix, dot, rest = setting.partition(".")
    if dot and prefix in (*TABLES, "stock"):
        return rest if prefix == table else None
    return setting
