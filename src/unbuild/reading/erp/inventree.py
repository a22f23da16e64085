"""InvenTree's export of a part's BOM.

Its columns Assembly and Component hold database ids. An item's code is its IPN (internal part number), which has a
column of its own. So the bills are put together by id, and the ids are then replaced by codes.
"""

from collections import Counter
from collections.abc import Hashable

from unbuild.model.errors import InputError, listing, quote
from unbuild.model.findings import Finding, Words
from unbuild.model.remedies import option
from unbuild.reading.bills.bill import Bill
from unbuild.reading.bills.export import Export, Layout
from unbuild.reading.bills.lines import read_components
from unbuild.reading.bills.outline import UNLISTED, find_parents, read_depths
from unbuild.reading.bills.unknown_columns import screen_unknown_columns

_HEADERS = {
    "parent": "Assembly",
    "parent_code": "Assembly.Ipn",
    "parent_name": "Assembly.Name",
    "child_id": "Component",
    "child": "Component.Ipn",
    "name": "Component.Name",
    "yield": "Quantity",
    "unit": "Component.Units",
    "line_id": "ID",
    "level": "BOM Level",
    "inherited": "Gets inherited,Inherited",
    "consumable": "Consumable",
    "recovery": "recovery,recovery rate",
}
"""The headers of each field, with commas between alternatives.

The field `parent` holds an id. Only this module reads `parent_code`, `child_id`, `line_id`, `inherited` and
`consumable`.
"""

_HARMLESS = (
    r"(assembly|component)\..+|total quantity|reference|validated|checksum|allow variants|overage|attrition|can build"
    r"|setup quantity|rounding multiple|.*stock|in production|building|substitutes?\b.*|parameter.*|raw amount|amount"
)
"""Matches InvenTree's other headers, which change nothing in a plan.

Among them are overage, attrition and the set-up quantity. These say what is lost while a product is built, and such
material does not come out when the product is taken apart.
"""


def is_export(headers: list[str]) -> bool:
    """Tell whether these headers include InvenTree's "Component.Ipn"."""
    return "child" in INVENTREE.headers_by_field(headers)


def _read(export: Export) -> list[Bill]:
    """Read one bill for each assembly in the export."""
    export.set_cells("parent", _true_parent_ids(export))
    export.table = export.selection.chosen_rows(export.table)
    export.table.account.unused += screen_unknown_columns(export, export.texts("parent"))
    export.leave_out(_find_repeated_lines(export), "listed again under another parent", warn=False)

    codes = _codes_by_id(export)
    export.set_cells("child", [codes[child_id] for child_id in export.texts("child_id")])
    bills = _collect_bills(export, codes)
    _warn_of_consumables(export)
    return bills


def _true_parent_ids(export: Export) -> list[str]:
    """Return the id of each row's parent.

    An inherited line carries the id of the template that it comes from, and not that of the part that inherits it. In
    a list with levels, the order of the rows tells its parent.
    """
    parent_ids = export.texts("parent")
    child_ids = export.texts("child_id")
    are_inherited = export.flags("inherited")
    if "level" not in export:
        return parent_ids
    levels = read_depths(export)

    top_indices = [index for index, level in enumerate(levels) if level == 1]
    top_ids = [parent_ids[index] for index in top_indices]
    direct_ids = [parent_ids[index] for index in top_indices if not are_inherited[index]]
    if top_ids and (export.options.product or _are_of_one_product(top_ids, direct_ids)):
        product_id = direct_ids[0] if direct_ids else top_ids[0]
        for index in top_indices:
            parent_ids[index] = product_id

    # A deeper line is inherited if it says so, or if its parent is not listed on the level above.
    listed = set(zip(child_ids, levels, strict=True))
    inherited_indices = []
    for index, level in enumerate(levels):
        parent_is_listed = (parent_ids[index], level - 1) in listed
        if level > 1 and (are_inherited[index] or not parent_is_listed):
            inherited_indices.append(index)

    if inherited_indices:
        parent_indices = find_parents(export, levels)
        for index in inherited_indices:
            parent_ids[index] = child_ids[parent_indices[index]]
    return parent_ids


def _are_of_one_product(top_ids: list[str], direct_ids: list[str]) -> bool:
    """Tell whether the lines at level 1 should all be moved to one product.

    `top_ids` has the parent's id on each of those lines, and `direct_ids` on each that is not inherited. The lines are
    moved if all are inherited, or if the direct ones name one product and some inherited line names another id.
    """
    if not direct_ids:
        return True
    return len(set(direct_ids)) == 1 and len(set(top_ids)) > 1


def _find_repeated_lines(export: Export) -> list[int]:
    """Return the indices of the lines that are listed again, as a shared subassembly is under each of its parents.

    A line is known by its id. If the export has no ids, a subassembly's lines count only under the first row in which
    the subassembly stands as a component.
    """
    parent_ids = export.texts("parent")
    levels = export.labels("level")
    child_ids = export.texts("child_id")
    line_ids = export.texts("line_id")

    first_index_of_line: dict[Hashable, int] = {}
    first_heading_of_parent: dict[str, int] = {}  # the index of the row that the parent's first lines stand under
    last_index_of_component: dict[str, int] = {}
    repeats = []
    for index, parent_id in enumerate(parent_ids):
        if line_ids[index]:
            first_index = first_index_of_line.setdefault((parent_id, line_ids[index]), index)
            is_repeat = index != first_index
        else:
            heading = UNLISTED
            if levels[index]:
                heading = last_index_of_component.get(parent_id, UNLISTED)
            first_heading = first_heading_of_parent.setdefault(parent_id, heading)
            is_repeat = heading != first_heading
        if is_repeat:
            repeats.append(index)
        last_index_of_component[child_ids[index]] = index
    return repeats


def _codes_by_id(export: Export) -> dict[str, str]:
    """Return each item's code: its IPN, or else its name, or else its id.

    The product is no component, so it has an entry only if its IPN was exported, or if the user names it.
    """
    parent_ids = export.texts("parent")
    child_ids = export.texts("child_id")
    codes = {}
    for parent_id, ipn in zip(parent_ids, export.texts("parent_code"), strict=True):
        if ipn:
            codes[parent_id] = ipn
    for child_id, ipn, name in zip(child_ids, export.texts("child"), export.labels("name"), strict=True):
        codes[child_id] = ipn or name or child_id

    component_ids = set(child_ids)
    product_ids = [parent_id for parent_id in dict.fromkeys(parent_ids) if parent_id not in component_ids]
    if export.options.product and len(product_ids) == 1:
        codes[product_ids[0]] = export.options.product

    _refuse_shared_codes(export, codes)
    if without_code := [product_id for product_id in product_ids if product_id not in codes]:
        _check_ids_as_codes(export, without_code, set(codes.values()))
    return codes


def _refuse_shared_codes(export: Export, codes: dict[str, str]) -> None:
    """Refuse an export in which two ids would get the same code."""
    for code, count in Counter(codes.values()).items():
        if count > 1:
            message = f"two different parts have the code {quote(code)}; give each its own IPN"
            raise InputError(Finding("parts-share-a-code", message, at=export.place))


def _check_ids_as_codes(export: Export, product_ids: list[str], codes: set[str]) -> None:
    """Warn that these products go by their ids, or refuse that if an id is some part's code."""
    if clashes := [product_id for product_id in product_ids if product_id in codes]:
        fault = Finding(
            "product-id-is-a-code",
            f"the product's id {listing(clashes)} is also a part's code; name it with ",
            option("product"),
            at=export.place,
        )
        raise InputError(fault)

    export.warn(
        "product-named-by-id",
        f"the product has no code here, and goes by its id {listing(product_ids)}; ",
        option("product"),
        " names it",
    )


def _collect_bills(export: Export, codes: dict[str, str]) -> list[Bill]:
    """Gather the lines into a bill for each parent."""
    names = export.labels("parent_name")
    parent_ids = export.texts("parent")
    bills: dict[str, Bill] = {}
    for index, line in enumerate(read_components(export)):
        export.require("parent", index)
        export.require("child_id", index)
        if line is None:
            continue
        parent_id = parent_ids[index]
        if parent_id not in bills:
            product = codes.get(parent_id, parent_id)
            bills[parent_id] = Bill(line.row, product, name=names[index])
        bills[parent_id].lines.append(line)
    return list(bills.values())


def _warn_of_consumables(export: Export) -> None:
    """Warn that lines such as glue, which are used up in building, are read like any other."""
    indices = [index for index, is_consumable in enumerate(export.flags("consumable")) if is_consumable]
    if not indices:
        return

    rows = [export.table.rows[index] for index in indices]
    words: list[Words] = [f"consumables count as parts that come out: row {listing(rows)}"]
    if len(indices) < export.size:
        # The filter must spell the tick as the file does, which may be "True", "1" or "Yes".
        tick = export.labels("consumable")[indices[0]]
        words += ["; ", option("where", f"{export.headers['consumable']}!={tick}"), " leaves them out"]
    export.warn("consumables-count-as-parts", words, rows=rows)


INVENTREE = Layout(
    name="an export of InvenTree",
    headers=_HEADERS,
    read=_read,
    required=("parent", "child_id", "child", "yield"),
    harmless=_HARMLESS,
    system="InvenTree",
)
