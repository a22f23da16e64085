"""The bom or the builds table: its layout is recognised by its headers, and it is read into links."""

import re

from unbuild.model.errors import Findings, InputError, faults_of
from unbuild.model.findings import Finding, without_repeats
from unbuild.model.parsing.table import Table, is_blank
from unbuild.model.remedies import option
from unbuild.model.schema import TABLES, fold

from .bills import parent_child
from .bills.columns import assign_headers, check_headers
from .bills.continued import CONTINUED, has_continuation_rows, sub_table_of
from .bills.export import Export, Layout
from .bills.fields import FIELDS
from .bills.lines import separate_units
from .bills.links import BUILDS_COLUMNS, Links, links_from_bills, links_from_rows
from .bills.parent_child import PARENT_CHILD
from .erp import cad, erpnext, inventree, odoo, sap
from .item_list import ItemList
from .options import Options
from .screening import distinct_values
from .selection import Selection, selection_for

_SYSTEMS = (
    (odoo.is_export, odoo.ODOO),
    (erpnext.is_export, erpnext.ERPNEXT),
    (inventree.is_export, inventree.INVENTREE),
)
"""The exports of ERPs, each with the test of its headers. They are tried first, in this order."""

_LISTS = (
    (erpnext.is_explorer, erpnext.EXPLORER),
    (sap.is_export, sap.SAP),
)
"""The indented lists of known systems, likewise. They are tried if the table has no column of parents."""

_FIELD_NAMES = {fold(field): field for field in FIELDS}
"""Each field by its own folded name."""


def _all_known_headers() -> dict[str, str]:
    """Gather the headers of all layouts. Where two disagree on a header, the one that is entered later wins."""
    headers: dict[str, str] = {}
    for _, layout in reversed(_SYSTEMS + _LISTS):
        headers |= layout.spellings
    headers |= cad.INDENTED.spellings
    headers |= PARENT_CHILD.spellings
    headers |= _FIELD_NAMES
    return headers


BOM_HEADERS = _all_known_headers()
"""The field of each folded name that can be the left side of a mapping: a field, or a header of any known layout."""


def read_bom(table: Table, name: str, items: ItemList, options: Options, findings: Findings) -> Links:
    """Read a table of bills in any layout into links. Its `name` is "bom" or "builds".

    Warnings go to `findings`. Raises `InputError` where the bills cannot be read with certainty.
    """
    # The reading stops as soon as there are faults, and those of other tables must not cut it short.
    bom_findings = Findings()
    try:
        export = Export(
            table=table,
            layout=PARENT_CHILD,
            selection=_select(table, name, options),
            items=items,
            options=options,
            findings=bom_findings,
            is_assembly=name == "builds",
        )
        return _read_links(export, name)
    except InputError as error:
        faults = without_repeats(bom_findings.faults + faults_of(error))
        raise InputError(*faults) from None
    finally:
        findings.take_warnings(bom_findings)


def _read_links(export: Export, name: str) -> Links:
    """Recognise the layout of a table whose headers are not yet assigned, check its columns, and read it."""
    table = export.table
    export = _recognise(export, name)
    if "child" not in export:
        odoo.refuse_without_lines(table)
    check_headers(export)
    _record_headers(table, export)

    if export.options.quantities == "cumulative" and "parent" in export:
        fault = Finding(
            "cumulative-needs-indented-list",
            option("quantities", "cumulative"),
            " is for indented lists; give each yield per parent",
            at=export.place,
        )
        raise InputError(fault)

    separate_units(export)
    is_parent_child = export.layout is PARENT_CHILD
    if is_parent_child:
        parent_child.tidy(export)
        if _is_in_the_format(export):
            export.findings.raise_faults()
            return links_from_rows(export)
    bills = export.layout.read(export)
    return links_from_bills(bills, export, lists_items=not is_parent_child)


def _select(table: Table, name: str, options: Options) -> Selection:
    """Find the rows that the user chose in this table, and the columns that they mapped or ignored."""
    mappable = _mappable_names(table, name, options)
    if name != "builds":
        return selection_for(table, name, mappable, options)

    builds_names = {column: field for field, column in BUILDS_COLUMNS.items()}
    selection = selection_for(table, name, mappable | builds_names, options)
    if not options.product:
        _take_item_as_parent(table, selection)
    return selection


def _mappable_names(table: Table, name: str, options: Options) -> dict[str, str]:
    """Return the field of each folded name that can be the left side of a mapping in this table.

    Where the user maps to a system's own headers, all of them are taken in that system's sense. So "Quantity" is the
    batch beside Odoo's "BoM Lines/Quantity", and the yield elsewhere. A field's own name always means that field.
    """
    mapped_to = [setting.removeprefix(f"{name}.") for setting in options.columns]
    headers = mapped_to + list(table.columns)
    for is_export, layout in _SYSTEMS:
        if is_export(headers):
            return BOM_HEADERS | layout.spellings | _FIELD_NAMES
    return BOM_HEADERS


def _take_item_as_parent(table: Table, selection: Selection) -> None:
    """Map the column "Item" of a builds table to the parent, if it stands beside components and nothing else can be."""
    mapped_headers = selection.mapped.values()
    headers = {fold(header): header for header in table.columns if header not in mapped_headers}
    has_components = "child" in selection.mapped or any(folded.startswith("component") for folded in headers)
    has_parents = any(PARENT_CHILD.spellings.get(folded) == "parent" for folded in headers)
    has_levels = any(BOM_HEADERS.get(folded) == "level" for folded in headers)
    if "item" in headers and has_components and not has_parents and not has_levels:
        selection.mapped.setdefault("parent", headers["item"])


def _recognise(export: Export, name: str) -> Export:
    """Return the export in the first layout that fits it, with its headers assigned.

    A table that fits none is taken for one of parents and children, and is later told which columns it lacks.
    """
    selection = export.selection
    dealt_with = {*selection.ignored, *selection.mapped.values()}
    headers = [header for header in export.table.columns if header not in dealt_with]
    if system := _find_system(export, name, headers):
        return assign_headers(export, system)

    plain = assign_headers(export, PARENT_CHILD)
    has_mapped_depth = "level" in selection.mapped or "position" in selection.mapped
    if "parent" in plain and not has_mapped_depth:
        return assign_headers(export, _layout_with_parents(plain))

    for is_export, layout in _LISTS:
        if is_export(headers):
            return assign_headers(export, layout)
    indented = assign_headers(export, cad.INDENTED)
    if "level" in indented or "position" in indented or export.options.product:
        return indented
    return plain


def _find_system(export: Export, name: str, headers: list[str]) -> Layout | None:
    """Return the layout of the ERP whose headers the table has, or whose headers the user mapped it to."""
    options = export.options
    mapped_to = [setting.removeprefix(f"{name}.") for setting in options.columns if setting in options.applied]
    child_header = export.selection.mapped.get("child")
    for is_export, layout in _SYSTEMS:
        if is_export(headers + mapped_to):
            return layout
        if child_header is not None and is_export([child_header]):
            return layout
    return None


def _layout_with_parents(plain: Export) -> Layout:
    """Choose the layout of a table that has a column of parents, by what its blank parents mean.

    They are a slip in a table that someone typed, but continue a bill in an export that was translated or renamed.
    """
    if "child" not in plain or not has_continuation_rows(plain):
        return PARENT_CHILD

    child_header = plain.headers["child"]
    sub_table = sub_table_of(child_header)
    if sub_table and sub_table == sub_table_of(plain.headers.get("yield", "")):
        # A translated export still names its sub-table in its system's way.
        return odoo.ODOO if "/" in child_header else erpnext.ERPNEXT
    if _blank_parents_continue_bills(plain):
        return CONTINUED
    return PARENT_CHILD


def _blank_parents_continue_bills(plain: Export) -> bool:
    """Tell whether the rows with a blank parent are further lines of the bill above them.

    They are if the batch is blank on just the same rows, or if the user had to map the parents of a bom with headers.
    """
    parents = plain.cells("parent")
    if is_blank(parents[0]):
        return False
    for row_filter in plain.selection.filters:
        if row_filter.header == plain.headers["parent"] and not row_filter.value:
            # The user has dealt with the blanks by a filter.
            return False

    is_bom_with_headers = not plain.is_assembly and "bom" not in plain.options.no_header
    if "parent" in plain.selection.mapped and is_bom_with_headers:
        return True
    if "batch" not in plain:
        return False
    rows = zip(parents, plain.cells("batch"), strict=True)
    return all(is_blank(parent) == is_blank(batch) for parent, batch in rows)


def _record_headers(table: Table, export: Export) -> None:
    """Enter in the account of the file's table its layout, what its columns were read as, and which are not used."""
    account = table.account
    account.layout = export.layout.name
    for field, header in export.headers.items():
        if header not in table.columns:
            continue
        if export.is_assembly:
            account.meanings[header] = BUILDS_COLUMNS.get(field, field)
        else:
            account.meanings[header] = field

    # The unknown headers are entered later, when they have been screened.
    for header in table.columns:
        if header not in export.headers.values() and header not in export.unknown_headers:
            account.unused.append(header)


def _is_in_the_format(export: Export) -> bool:
    """Tell whether the rows that are left need no more than the checks that every table gets."""
    # The statuses and dates have been dealt with by now.
    plain_fields = {*TABLES["bom"].columns, "status", "active", "valid_from", "valid_to"}
    if not export.headers.keys() <= plain_fields:
        return False

    # A negative yield, written as -2, (2) or 2-, may be a by-product.
    yields = distinct_values(export.cells("yield"))
    return not any(re.search(r"^[-−(]|-$", cell) for cell in yields)
