"""The bom or the builds table: its layout recognised by its headers, and read into links."""

import re
from collections.abc import Callable

from unbuild.model.errors import Findings, InputError, faults_of
from unbuild.model.findings import without_repeats
from unbuild.model.parsing.table import Table, is_blank
from unbuild.model.remedies import option
from unbuild.model.schema import TABLES, fold

from .bills import parent_child
from .bills.columns import assign_headers, check_headers
from .bills.continued import CONTINUED, has_continuation_rows, sub_table
from .bills.export import Export, Layout
from .bills.fields import FIELDS
from .bills.lines import separate_units
from .bills.links import AS_BUILDS, Links, as_they_stand, links_of
from .bills.parent_child import PARENT_CHILD
from .erp import cad, erpnext, inventree, odoo, sap
from .item_list import ItemList
from .options import Options
from .screening import distinct
from .selection import Selection, selection_for

_SYSTEMS = (
    (odoo.is_export, odoo.ODOO),
    (erpnext.is_export, erpnext.ERPNEXT),
    (inventree.is_export, inventree.INVENTREE),
)
_LISTS = ((erpnext.is_explorer, erpnext.EXPLORER), (sap.is_export, sap.SAP))
# What the left side of a mapping can be: a field, or a header of any known layout.
BOM_HEADERS = {
    header: name
    for layout in (*(layout for _, layout in reversed(_SYSTEMS + _LISTS)), cad.INDENTED, PARENT_CHILD)
    for header, name in layout.spellings.items()
} | {fold(name): name for name in FIELDS}
_OF_BUILDS = {column: field for field, column in AS_BUILDS.items()}


def read_bom(table: Table, name: str, items: ItemList, options: Options, findings: Findings) -> Links:
    """Raises `InputError` where the bills cannot be read with certainty."""
    own = Findings()  # so that the faults of other tables do not cut this one short
    try:
        return _links(table, name, items, options, own)
    except InputError as error:
        raise InputError(*without_repeats((*own.faults, *faults_of(error)))) from None
    finally:
        findings.take_warnings(own)


def _links(table: Table, name: str, items: ItemList, options: Options, findings: Findings) -> Links:
    is_assembly = name == "builds"
    selection = selection_for(
        table, name, _mappable(table, name, options) | (_OF_BUILDS if is_assembly else {}), options
    )
    headers = {fold(header): header for header in table.columns if header not in selection.mapped.values()}
    names_parents = any(PARENT_CHILD.spellings.get(h) == "parent" or BOM_HEADERS.get(h) == "level" for h in headers)
    has_components = "child" in selection.mapped or any(h.startswith("component") for h in headers)
    if is_assembly and "item" in headers and has_components and not (names_parents or options.product):
        selection.mapped.setdefault("parent", headers["item"])

    def as_export(layout: Layout) -> Export:
        export = Export(table, layout, {}, [], selection, items, options, findings, is_assembly=is_assembly)
        assign_headers(export)
        return export

    export = _recognised(as_export, selection, table, name, options)
    layout = export.layout
    if "child" not in export:
        odoo.refuse_without_lines(table)
    check_headers(export)
    table.account.layout = layout.name
    table.account.meanings.update(
        {h: AS_BUILDS.get(f, f) if is_assembly else f for f, h in export.headers.items() if h in table.columns}
    )
    table.account.unused += [h for h in table.columns if h not in export.others and h not in export.headers.values()]
    if options.quantities == "cumulative" and "parent" in export:
        raise InputError(
            f"{table.source}: {option('quantities', 'cumulative')} is for indented lists; give each yield per parent"
        )
    separate_units(export)
    if layout is PARENT_CHILD:
        parent_child.tidy(export)
        if _is_in_the_format(export):
            findings.raise_faults()
            return as_they_stand(export)
    return links_of(layout.read(export), export, lists_items=layout is not PARENT_CHILD)


def _mappable(table: Table, name: str, options: Options) -> dict[str, str]:
    """Where the user maps to a system's own headers, all of them are taken in that system's sense."""
    for is_export, layout in _SYSTEMS:
        if is_export([setting.removeprefix(f"{name}.") for setting in options.columns] + list(table.columns)):
            return BOM_HEADERS | {h: field for h, field in layout.spellings.items() if h not in map(fold, FIELDS)}
    return BOM_HEADERS


def _recognised(
    as_export: Callable[[Layout], Export], selection: Selection, table: Table, name: str, options: Options
) -> Export:
    headers = [h for h in table.columns if h not in selection.ignored and h not in selection.mapped.values()]
    spoken = headers + [setting.removeprefix(f"{name}.") for setting in options.columns if setting in options.applied]
    for is_export, layout in _SYSTEMS:
        if is_export(spoken) or ("child" in selection.mapped and is_export([selection.mapped["child"]])):
            return as_export(layout)
    plain = as_export(PARENT_CHILD)
    if "parent" in plain and not selection.mapped.keys() & {"level", "position"}:
        return as_export(_layout_with_parents(plain))
    for is_export, layout in _LISTS:
        if is_export(headers):
            return as_export(layout)
    indented = as_export(cad.INDENTED)
    return indented if "level" in indented or "position" in indented or options.product else plain


def _layout_with_parents(plain: Export) -> Layout:
    """Blank parents are a slip in a table that someone typed, but continue a bill in an export that was renamed."""
    if "child" not in plain or not plain.size or not has_continuation_rows(plain):
        return PARENT_CHILD
    child, parent = plain.headers["child"], plain.headers["parent"]
    if sub_table(child) and sub_table(child) == sub_table(plain.headers.get("yield", "")):
        return odoo.ODOO if "/" in child else erpnext.ERPNEXT
    parents, batches = plain.cells("parent"), plain.cells("batch")
    together = "batch" in plain and all(is_blank(a) == is_blank(b) for a, b in zip(parents, batches, strict=True))
    told = "parent" in plain.selection.mapped and not plain.is_assembly and "bom" not in plain.options.no_header
    blanks_are_filtered = any(f.header == parent and not f.value for f in plain.selection.filters)
    if (together or told) and not is_blank(parents[0]) and not blanks_are_filtered:
        return CONTINUED
    return PARENT_CHILD


def _is_in_the_format(export: Export) -> bool:
    """Whether the rows that are left need no more than the checks that every table gets."""
    plain = {*TABLES["bom"].columns, "status", "active", "valid_from", "valid_to"}
    negative = any(re.search(r"^[-−(]|-$", cell) for cell in distinct(export.cells("yield")))
    return export.headers.keys() <= plain and not negative
