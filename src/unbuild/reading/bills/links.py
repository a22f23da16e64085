"""From the bills of any system to the format's bom table, in which each row links a parent to a child."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from unbuild.model.errors import Findings
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import convert, text
from unbuild.model.parsing.table import Table
from unbuild.model.parsing.units import is_piece
from unbuild.model.schema import TABLES

from .bill import Bill, Line, lines_of
from .choice import choose_bills
from .export import Change, Export
from .kits import dissolve_kits
from .stock_units import convert_to_stock_units
from .teardowns import reverse_teardowns
from .variants import expand_variants

BUILDS_COLUMNS = {"parent": "item", "child": "component", "yield": "quantity"}
"""What the builds table calls the columns of the bom."""


@dataclass(frozen=True)
class Links:
    """A bom table with the format's columns, and what else the bills told of the items."""

    table: Table
    lists_items: bool = False
    """Whether the table is an export, beside which no items table is expected."""
    names: dict[str, str] = field(default_factory=dict)
    """The name of each item that has one, by its code."""
    units: dict[str, str] = field(default_factory=dict)
    """The unit of each parent that is not counted in pieces."""
    kits: frozenset[str] = frozenset()
    """The kits that were dissolved into their parents, and so are no longer in the table."""
    changes: Sequence[Change] = ()
    """The days to come on which other rows of the file will apply."""
    cores: frozenset[str] = frozenset()
    """The items whose teardowns the file wrote as making something from them."""

    def column(self, name: str) -> list[str]:
        """Return a column as text. A cell that cannot be read is blank, and is reported when the problem is built."""
        return convert(self.table, name, text, "", Findings())

    @property
    def codes(self) -> list[str]:
        """The code of every parent and child, once each, in the order in which they first appear."""
        codes: dict[str, None] = {}
        for parent, child in zip(self.column("parent"), self.column("child"), strict=True):
            codes[parent] = None
            codes[child] = None
        return [code for code in codes if code]

    def as_builds(self, findings: Findings) -> Table:
        """Return the table with the columns of the builds table, which has no recovery."""
        table = self.table
        if "recovery" in table.columns and any(self.column("recovery")):
            header = table.title("recovery")
            warning = Finding(
                "unused-columns",
                f"column {header} is not used, as builds lose nothing",
                at=Place(table.source),
                about=Place(table.source, columns=(header,)),
            )
            findings.warn(warning)

        columns = {}
        titles = {}
        for column, cells in table.columns.items():
            if column != "recovery":
                name = BUILDS_COLUMNS.get(column, column)
                columns[name] = cells
                titles[name] = table.title(column)
        return replace(table, columns=columns, titles=titles)


class _Link(NamedTuple):
    """A line with the bill that it is in, which together make a row of the bom table."""

    bill: Bill
    line: Line


def links_from_bills(bills: list[Bill], export: Export, lists_items: bool) -> Links:
    """Turn bills into links. Each step does for all systems what an ERP does when it explodes a bill."""
    export.findings.raise_faults()
    bills = expand_variants(bills, export)
    bills = reverse_teardowns(bills, export)
    bills = choose_bills(bills, export)

    # A template's line may have been left out for one variant, and still serve another.
    export.table.account.count_as_used(line.row for line in lines_of(bills))
    names = _item_names(bills)

    units = convert_to_stock_units(bills, export)
    export.findings.raise_faults()
    bills, kits = dissolve_kits(bills, export)

    parent_units = {}
    for bill in bills:
        unit = units.get(bill.product)
        if unit is not None and not is_piece(unit):
            parent_units[bill.product] = unit

    return Links(
        table=_bom_table(bills, export),
        lists_items=lists_items,
        names=names,
        units=parent_units,
        kits=frozenset(kits),
        changes=export.changes,
        cores=frozenset(export.cores),
    )


def links_from_rows(export: Export) -> Links:
    """Take the rows as they stand. That is enough for a table with nothing but the format's columns."""
    titles = {column: export.headers[column] for column in TABLES["bom"].columns if column in export}
    columns = {column: export.table.columns[header] for column, header in titles.items()}
    table = replace(export.table, columns=columns, titles=titles)
    return Links(table, changes=export.changes)


def _item_names(bills: list[Bill]) -> dict[str, str]:
    """Return the names that the bills give their items. A name on a line goes before one at the head of a bill."""
    product_names = {bill.product: bill.name for bill in bills if bill.name}
    component_names = {line.item: line.name for line in lines_of(bills) if line.name}
    return product_names | component_names


def _bom_table(bills: list[Bill], export: Export) -> Table:
    """Make a table with a row for each line, in the order of the file. Optional columns are left out if blank."""
    links = []
    for bill in bills:
        links += [_Link(bill, line) for line in bill.lines]
    links.sort(key=lambda link: link.line.row)
    parents = [link.bill for link in links]
    lines = [link.line for link in links]

    columns: dict[str, Sequence[Any]] = {
        "parent": [bill.product for bill in parents],
        "child": [line.item for line in lines],
        "yield": [line.quantity for line in lines],
    }
    optional_columns: dict[str, Sequence[Any]] = {
        "recovery": [line.recovery for line in lines],
        "operation": [bill.operation for bill in parents],
        "unit": [line.unit for line in lines],
    }
    for column, cells in optional_columns.items():
        if any(cell not in (None, "") for cell in cells):
            columns[column] = cells

    rows = [line.row for line in lines]
    titles = {column: export.headers[column] for column in columns if column in export}
    return replace(export.table, columns=columns, rows=rows, titles=titles)
