"""From what each file holds to a table with the user's options applied, and the habits of exports undone."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, InputError, faults_of
from unbuild.model.parsing.table import Table, as_table, meaning
from unbuild.model.parsing.wide import is_period
from unbuild.model.schema import BILLS, FLOWS, TABLES, fold, spellings

from .bills.links import Links
from .bills.sorting import sorted_bills
from .bom import BOM_HEADERS, read_bom
from .catalogue import COST_HEADERS
from .erp import odoo_products
from .header_row import to_table, without_totals
from .item_list import ItemList
from .offers import OFFER_HEADERS, as_offers
from .options import Options, for_table
from .order_lines import ORDER_HEADERS, open_lines, plain_header, with_order_heads, with_plain_headers
from .selection import Selection, selection_for
from .sheet import Sheet
from .stock import STOCK_HEADERS

_FURTHER_HEADERS = {"items": odoo_products.ATTRIBUTE_HEADERS | COST_HEADERS, **dict.fromkeys(FLOWS, ORDER_HEADERS)}
_FURTHER_HEADERS |= dict.fromkeys(BILLS, BOM_HEADERS) | {"suppliers": OFFER_HEADERS, "stock": STOCK_HEADERS}


def to_tables(
    contents: Mapping[str, Any], options: Options, findings: Findings, seen: dict[str, Table]
) -> tuple[dict[str, Table], list[Links]]:
    """The items come first, as they tell the bom of units and variants. Its codes then tell an item from a total."""
    tables: dict[str, Table] = {}
    selections: dict[str, Selection] = {}
    items, links, broken = ItemList(), list[Links](), False
    for name in sorted(contents, key=lambda name: (name != "items", name not in BILLS)):
        try:
            table = seen[name] = _with_headers(name, contents[name], options, findings)
            if name in BILLS:
                links.append(read_bom(table, name, items, options, findings))
                tables[name] = links[-1].table if name == "bom" else links[-1].as_builds(findings)
                if name == "bom" and options.take_apart:
                    links[-1:] = bom, builds = sorted_bills(links[-1], list(options.take_apart), findings)
                    tables |= {"bom": bom.table, "builds": builds.as_builds(findings)}
                continue
            selection = selections[name] = selection_for(table, name, known_headers(name), options)
            table = with_order_heads(with_plain_headers(table, selection), selection) if name in FLOWS else table
            tables[name] = selection.chosen_columns(selection.chosen_rows(table), known_headers(name))
            if name == "items":
                tables[name], items = odoo_products.listed_items(tables[name])
            if name == "suppliers":
                tables[name] = as_offers(tables[name], items, options, findings)
        except InputError as error:
            broken = _report(error, findings)
    codes = {code for own in links for code in own.codes}
    for name, selection in selections.items():
        try:
            if name in tables and name in TABLES and isinstance(contents[name], Sheet):
                tables[name] = _without_totals(name, tables[name], codes, findings)
            if name in tables and name in FLOWS:
                tables[name] = open_lines(tables[name], selection, findings)
        except InputError as error:
            broken = _report(error, findings)
    if broken:
        findings.raise_faults()
    return tables, links


def own_tables(contents: Mapping[str, Any], options: Options, findings: Findings) -> dict[str, Table]:
    """Those of an overlay, which the options for the exports do not bear on."""
    plain = Options(options.encoding, options.decimal)
    return {name: _with_headers(name, content, plain, findings) for name, content in contents.items()}


def _report(error: InputError, findings: Findings) -> bool:
    for fault in faults_of(error):
        findings.fault(fault)
    return True


def known_headers(name: str) -> dict[str, str]:
    """What each folded header means in a table."""
    return _FURTHER_HEADERS.get(name, {}) | (spellings(TABLES[name]) if name in TABLES else {})


def _with_headers(name: str, content: Any, options: Options, findings: Findings) -> Table:
    if not isinstance(content, Sheet):
        return replace(as_table(content, name), decimal=options.mark)
    known = known_headers(name)
    mapped = {fold(header) for setting, header in options.columns.items() if for_table(setting, name)}
    ignored = {fold(for_table(setting, name) or "") for setting in options.ignore}

    def score(row: Sequence[Any]) -> float:
        titles = [cell for cell in row if isinstance(cell, str) and cell]
        titles = [plain_header(t) if name in FLOWS and fold(t) not in mapped else t for t in titles]
        named = {meaning(t, known) or fold(t) for t in titles if meaning(t, known) or fold(t) in mapped}
        periods = sum(map(is_period, row)) if named and name in FLOWS else 0
        return len(named) + 0.75 * min(periods, 2)

    def matters(header: str) -> bool:
        is_used = meaning(header, known) not in (None, "name", "reference") or (name in FLOWS and is_period(header))
        return fold(header) in mapped or (is_used and fold(header) not in ignored)

    options.applied.update({name} & set(options.no_header))
    table = to_table(content, None if name in options.no_header else score, findings, matters)
    return replace(table, decimal=options.mark)


def _without_totals(name: str, table: Table, codes: Container[str], findings: Findings) -> Table:
    known = spellings(TABLES[name])
    subjects = {"item", "period", "resource", "scenario"} & set(TABLES[name].required)
    return without_totals(
        table, [title for title in table.columns if meaning(title, known) in subjects], codes, findings
    )
