"""From the bills of any system to the format's bom table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from unbuild.model.errors import Findings
from unbuild.model.parsing.cells import convert, text
from unbuild.model.parsing.table import Table
from unbuild.model.parsing.units import is_piece
from unbuild.model.schema import TABLES

from .bill import Bill
from .choice import one_bill_each
from .export import Change, Export
from .kits import without_kits
from .stock_units import to_stock_units
from .teardowns import turned_round
from .variants import for_each_variant

AS_BUILDS = {"parent": "item", "child": "component", "yield": "quantity"}


@dataclass(frozen=True)
class Links:
    """A bom table with the format's columns, and what else the bills told of the items."""

    table: Table
    lists_items: bool = False  # it is an export, beside which no items table is expected
    names: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    kits: frozenset[str] = frozenset()
    changes: Sequence[Change] = ()
    teardowns: frozenset[str] = frozenset()  # the cores whose bills were written as making, with by-products

    def column(self, name: str) -> list[str]:
        return convert(self.table, name, text, "", Findings())

    def as_builds(self, findings: Findings) -> Table:
        table = self.table
        if any(self.column("recovery") if "recovery" in table.columns else ()):
            findings.warn(f"{table.source}: column {table.title('recovery')} is not used, as builds lose nothing")
        kept = [column for column in table.columns if column != "recovery"]
        columns = {AS_BUILDS.get(column, column): table.columns[column] for column in kept}
        return replace(table, columns=columns, titles={AS_BUILDS.get(c, c): table.title(c) for c in kept})

    @property
    def codes(self) -> list[str]:
        pairs = zip(self.column("parent"), self.column("child"), strict=True)
        return list(dict.fromkeys(code for pair in pairs for code in pair if code))


def links_of(bills: list[Bill], export: Export, lists_items: bool) -> Links:
    """Each step does for all systems what an ERP does when it explodes a bill."""
    export.findings.raise_faults()
    bills = turned_round(for_each_variant(bills, export), export)
    bills = one_bill_each(bills, export)
    export.table.account.count_as_used(line.row for bill in bills for line in bill.lines)
    names = {bill.product: bill.name for bill in bills if bill.name}
    names |= {line.item: line.name for bill in bills for line in bill.lines if line.name}
    units = to_stock_units(bills, export)
    export.findings.raise_faults()
    bills, kits = without_kits(bills, export)
    measured = {bill.product: units[bill.product] for bill in bills if not is_piece(units.get(bill.product, "pcs"))}
    return Links(
        _table(bills, export), lists_items, names, measured, frozenset(kits), export.changes, frozenset(export.cores)
    )


def as_they_stand(export: Export) -> Links:
    """A table with nothing but the format's columns, which needs none of those steps."""
    titles = {column: export.headers[column] for column in TABLES["bom"].columns if column in export}
    columns = {column: export.table.columns[header] for column, header in titles.items()}
    return Links(replace(export.table, columns=columns, titles=titles), changes=export.changes)


def _table(bills: list[Bill], export: Export) -> Table:
    links = sorted(((bill, line) for bill in bills for line in bill.lines), key=lambda link: link[1].row)
    columns: dict[str, Sequence[Any]] = {
        "parent": [bill.product for bill, _ in links],
        "child": [line.item for _, line in links],
        "yield": [line.quantity for _, line in links],
        "recovery": [line.recovery for _, line in links],
        "operation": [bill.operation for bill, _ in links],
        "unit": [line.unit for _, line in links],
    }
    columns = {
        name: cells
        for name, cells in columns.items()
        if name in TABLES["bom"].required or any(c not in (None, "") for c in cells)
    }
    titles = {column: export.headers[column] for column in columns if column in export}
    return replace(export.table, columns=columns, rows=[line.row for _, line in links], titles=titles)
