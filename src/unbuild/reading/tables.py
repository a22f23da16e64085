"""Turns what each file holds into a table, with the user's options applied and the habits of exports undone."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, InputError, faults_of
from unbuild.model.parsing.account import PLAIN_LAYOUT
from unbuild.model.parsing.table import Table, as_table, meaning
from unbuild.model.parsing.wide import is_period
from unbuild.model.schema import BILLS, FLOWS, TABLES, fold, spellings

from .bills.links import Links
from .bills.sorting import split_bills
from .bom import BOM_HEADERS, read_bom
from .catalogue import COST_HEADERS
from .erp import odoo_products
from .header_row import to_table, without_totals
from .item_list import ItemList, item_texts, without_negative_stock
from .item_units import with_units_of_headers
from .lead_times import LEAD_TIME_HEADERS, UNIT_HEADERS
from .offer_columns import OFFER_HEADERS
from .offers import as_offers
from .options import Options, for_table
from .order_exports import (
    ORDER_HEADERS,
    ORDER_TABLES,
    fill_down_order_cells,
    has_headers_of_orders,
    plain_header,
    plain_headers,
)
from .order_lines import MAY_BE_EMPTY, Orders, open_lines
from .selection import Selection, selection_for
from .sheet import Sheet
from .stock_columns import STOCK_HEADERS
from .table_columns import headers_for
from .unplanned import without_unplanned
from .work_centres import read_work_centres

_EXPORT_HEADERS = {
    "items": odoo_products.ATTRIBUTE_HEADERS | COST_HEADERS | LEAD_TIME_HEADERS | UNIT_HEADERS,
    "operations": LEAD_TIME_HEADERS | UNIT_HEADERS,
    **dict.fromkeys(ORDER_TABLES, ORDER_HEADERS),
    **dict.fromkeys(BILLS, BOM_HEADERS),
    "suppliers": OFFER_HEADERS,
    "stock": STOCK_HEADERS,
}
"""The headers that each table may have in an export, beyond those of the format."""
_SUBJECT_COLUMNS = {"item", "period", "resource", "scenario"}
"""The columns that say what a row is about. A row of totals has its label in one of them."""
_SCORE_OF_A_PERIOD = 0.75
"""What a period counts for in a header row, where a known header counts for 1. A row of data can hold periods too."""
_MOST_PERIODS_SCORED = 2
"""Further periods do not count, as each quantity in a row of data would pass for a period."""


def known_headers(name: str) -> dict[str, str]:
    """Return the column that each folded header means in the table of this name."""
    known = dict(_EXPORT_HEADERS.get(name, {}))
    if name in TABLES:
        known |= spellings(TABLES[name])
    return known


def to_tables(
    contents: Mapping[str, Any],
    options: Options,
    findings: Findings,
    seen: dict[str, Table],
    given_alone: Container[str] = (),
) -> tuple[dict[str, Table], list[Links]]:
    """Make a table of each content. Return the tables by name, and the links that were read from the bills.

    The items are read first, as they tell the bills of units and variants. Totals are left out last, as only the
    codes in the bills tell an item that is called "Total" from a sum. A fault in one table does not stop the others
    from being read, so that all faults are raised together. `seen` is given each table as its file has it.
    The tables that are `given_alone` are not part of the main input.
    """
    reader = _TableReader(options, findings, has_stock_list="stock" in contents)
    failed = False
    for name in sorted(contents, key=_rank_in_reading):
        try:
            table = _with_headers(name, contents[name], options, findings)
            seen[name] = replace(table, takes_options=True)
            if name in BILLS:
                reader.add_bills(name, seen[name])
            else:
                reader.add_table(name, seen[name])
        except InputError as error:
            failed = True
            _record_faults(error, findings)

    codes: set[str] = set()
    for bills in reader.links:
        codes.update(bills.codes)
    planned = reader.planned_codes()
    for name in reader.selections:
        if name not in reader.tables:
            continue
        try:
            if name in TABLES and isinstance(contents[name], Sheet):
                reader.leave_out_totals(name, codes)
            is_own_file = name in given_alone and isinstance(contents[name], Sheet)
            is_export = _is_export(name, seen[name], is_own_file)
            if name in ORDER_TABLES:
                reader.keep_open_lines(name, is_export)
            if is_export and not failed:
                reader.leave_out_unplanned(name, planned)
        except InputError as error:
            failed = True
            _record_faults(error, findings)

    reader.tables |= read_work_centres(reader.tables, reader.selections, findings)
    if "items" in reader.tables and "stock" not in contents:
        reader.tables["items"] = without_negative_stock(reader.tables["items"], findings)
    if failed:
        findings.raise_faults()
    return reader.tables, reader.links


def overlay_tables(contents: Mapping[str, Any], options: Options, findings: Findings) -> dict[str, Table]:
    """Make a table of each content of an overlay. Mappings and rules are meant for the exports, and do not apply."""
    plain_options = Options(encoding=options.encoding, decimal=options.decimal)
    return {name: _with_headers(name, content, plain_options, findings) for name, content in contents.items()}


def _rank_in_reading(name: str) -> int:
    if name == "items":
        return 0
    if name in BILLS:
        return 1
    return 2


def _is_export(name: str, table: Table, is_own_file: bool) -> bool:
    """Tell whether orders or prices come from another system, which knows more items than are planned."""
    if name == "suppliers":
        return is_own_file or table.account.layout != PLAIN_LAYOUT
    if name not in ORDER_TABLES:
        return False
    is_in_the_format = set(table.columns).issuperset(TABLES[name].required)
    if is_in_the_format and name == "demand":
        return is_own_file and has_headers_of_orders(table)
    if is_in_the_format:
        return is_own_file
    return is_own_file or has_headers_of_orders(table)


def _record_faults(error: InputError, findings: Findings) -> None:
    for fault in faults_of(error):
        findings.fault(fault)


class _TableReader:
    """Holds the tables that have been read so far, and what they tell the reading of the next ones."""

    def __init__(self, options: Options, findings: Findings, has_stock_list: bool) -> None:
        self.has_stock_list = has_stock_list
        self.options = options
        self.findings = findings
        self.tables: dict[str, Table] = {}
        self.links: list[Links] = []
        self.selections: dict[str, Selection] = {}
        self.items = ItemList()

    def add_bills(self, name: str, table: Table) -> None:
        """Read the bom or the builds into links. The option `take_apart` splits the bom into both tables."""
        bills = read_bom(table, name, self.items, self.options, self.findings)
        self.links.append(bills)
        if name == "builds":
            self.tables["builds"] = bills.as_builds(self.findings)
            return

        self.tables["bom"] = bills.table
        if self.options.take_apart:
            teardowns, builds = split_bills(bills, list(self.options.take_apart), self.findings)
            self.links.pop()
            self.links += [teardowns, builds]
            self.tables["bom"] = teardowns.table
            self.tables["builds"] = builds.as_builds(self.findings)

    def add_table(self, name: str, table: Table) -> None:
        """Keep the rows and columns that the user chose of any table but a bill of materials."""
        known = known_headers(name)
        if name in ORDER_TABLES:
            labels = plain_headers(table)
            selection = selection_for(table, name, known, self.options, labels).renamed(labels)
            table = replace(table, columns={labels[header]: cells for header, cells in table.columns.items()})
            table = fill_down_order_cells(table, selection)
        else:
            selection = selection_for(table, name, known, self.options)
        self.selections[name] = selection
        table = selection.chosen_rows(table)
        table = selection.chosen_columns(table, known)

        self.tables[name] = table
        if name == "items":
            replaced = ["stock"] if self.has_stock_list else []
            table = with_units_of_headers(table, replaced, self.findings)
            self.tables[name], self.items = odoo_products.read_item_list(table)
        elif name == "suppliers":
            self.tables[name] = as_offers(table, self.items, self.options, self.findings)

    def leave_out_totals(self, name: str, codes: set[str]) -> None:
        """Drop a table's totals, empty rows and repeated headers. A label that is among the `codes` is no total."""
        table = self.tables[name]
        known = spellings(TABLES[name])
        subjects = _SUBJECT_COLUMNS & set(TABLES[name].required)
        keys = [header for header in table.columns if meaning(header, known) in subjects]
        self.tables[name] = without_totals(table, keys, codes, self.findings)

    def keep_open_lines(self, name: str, is_export: bool) -> None:
        """Keep only what is confirmed and still open of a table of orders."""
        orders = Orders(name, self.selections[name], self.items.units, is_export)
        self.tables[name] = open_lines(self.tables[name], orders, self.findings)

    def planned_codes(self) -> list[str]:
        """Return the codes of the items and of the bills. Kits are among them, as a line for a kit is refused."""
        codes = []
        if "items" in self.tables:
            codes += item_texts(self.tables["items"], "item")
        for bills in self.links:
            codes += [*bills.codes, *sorted(bills.kits)]
        return codes

    def leave_out_unplanned(self, name: str, codes: list[str]) -> None:
        """Drop an export's lines for items that are not among the `codes`."""
        table = self.tables[name]
        headers = headers_for(table, "item", spellings(TABLES[name]))
        if len(headers) > 1:
            headers = [header for header in headers if fold(header) == "item"]
        if len(headers) == 1:
            self.tables[name] = without_unplanned(table, headers[0], codes, self.findings, name in MAY_BE_EMPTY)


def _with_headers(name: str, content: Any, options: Options, findings: Findings) -> Table:
    """Make a table of a sheet, records or a data frame, with the headers and cells as they stand."""
    if not isinstance(content, Sheet):
        table = as_table(content, name)
    elif name in options.no_header:
        options.applied.add(name)
        table = to_table(content, None, findings)
    else:
        headers = _ExpectedHeaders(name, options)
        table = to_table(content, headers.score, findings, headers.matters)
    return replace(table, decimal=options.decimal_mark)


class _ExpectedHeaders:
    """The headers that one table may have: those that are known, those that the user has mapped, and periods."""

    def __init__(self, name: str, options: Options) -> None:
        self._is_flow = name in FLOWS
        self._has_orders = name in ORDER_TABLES
        self._known = known_headers(name)
        self._mapped = {fold(header) for setting, header in options.columns.items() if for_table(setting, name)}
        self._ignored = {fold(for_table(setting, name) or "") for setting in options.ignore}

    def score(self, row: Sequence[Any]) -> float:
        """Rate a row as the header, by the number of different columns that it names."""
        columns = set()
        for cell in row:
            if not cell or not isinstance(cell, str):
                continue
            header = cell
            if self._has_orders and fold(header) not in self._mapped:
                header = plain_header(header)
            if column := meaning(header, self._known):
                columns.add(column)
            elif fold(header) in self._mapped:
                columns.add(fold(header))

        if not columns or not self._is_flow:
            return len(columns)
        periods = sum(is_period(cell) for cell in row)
        return len(columns) + _SCORE_OF_A_PERIOD * min(periods, _MOST_PERIODS_SCORED)

    def matters(self, header: str) -> bool:
        """Tell whether the column under this header bears on the problem, so that it may not stand twice."""
        if fold(header) in self._mapped:
            return True
        if fold(header) in self._ignored:
            return False
        if meaning(header, self._known) not in (None, "name", "reference"):
            return True
        return self._is_flow and is_period(header)
