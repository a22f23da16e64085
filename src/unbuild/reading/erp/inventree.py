"""InvenTree's export of a part's BOM. Its columns Assembly and Component hold database ids."""

from collections import Counter

from unbuild.model.errors import InputError, listing, quote
from unbuild.model.remedies import option
from unbuild.reading.bills.bill import Bill
from unbuild.reading.bills.export import Export, Layout
from unbuild.reading.bills.lines import components
from unbuild.reading.bills.outline import depths_of, parents_of
from unbuild.reading.bills.unknown_columns import screen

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
# What is lost in building a part (overage, attrition, set-up) is not in it, and so changes nothing here.
_HARMLESS = (
    r"(assembly|component)\..+|total quantity|reference|validated|checksum|allow variants|overage|attrition|can build"
    r"|setup quantity|rounding multiple|.*stock|in production|building|substitutes?\b.*|parameter.*|raw amount|amount"
)


def is_export(headers: list[str]) -> bool:
    return "child" in INVENTREE.claims(headers)


def _read(export: Export) -> list[Bill]:
    parents = _parent_ids(export)
    export.set_cells("parent", parents)
    export.table = export.selection.chosen_rows(export.table)
    export.table.account.unused += screen(export, export.texts("parent"))
    _count_lines_once(export)
    code = _codes(export)
    export.set_cells("child", [code[key] for key in export.texts("child_id")])
    bills: dict[str, Bill] = {}
    names = export.labels("parent_name")
    for k, (parent, line) in enumerate(zip(export.texts("parent"), components(export), strict=True)):
        export.require("parent", k)
        export.require("child_id", k)
        if line:
            bills.setdefault(parent, Bill(line.row, code.get(parent, parent), name=names[k])).lines.append(line)
    if used_up := [row for row, flag in zip(export.table.rows, export.flags("consumable"), strict=True) if flag]:
        export.warn(
            f"consumables count as parts that come out: row {listing(used_up)}; "
            f"{option('where', export.headers['consumable'] + '=False')} leaves them out"
        )
    return list(bills.values())


def _parent_ids(export: Export) -> list[str]:
    """An inherited line carries the id of the template that it comes from, so the order of rows tells its parent."""
    stated, children, inherited = export.texts("parent"), export.texts("child_id"), export.flags("inherited")
    if "level" not in export:
        return stated
    levels = depths_of(export)
    tops = [key for key, level in zip(stated, levels, strict=True) if level == 1]
    own_tops = [key for key, level, flag in zip(stated, levels, inherited, strict=True) if level == 1 and not flag]
    one_product = export.options.product or len(set(own_tops)) < min(len(set(tops)), 2)
    parents = [
        (own_tops or tops)[0] if one_product and level == 1 else key for key, level in zip(stated, levels, strict=True)
    ]
    level_of = {(key, level + 1) for key, level in zip(children, levels, strict=True)}
    foreign = [
        k for k, level in enumerate(levels) if level > 1 and (inherited[k] or (stated[k], level) not in level_of)
    ]
    if foreign:
        above = parents_of(export, levels)
        for k in foreign:
            parents[k] = children[above[k]]
    return parents


def _count_lines_once(export: Export) -> None:
    """A shared subassembly's lines are listed again under each of its parents."""
    parents, levels = export.texts("parent"), export.labels("level")
    children, ids = export.texts("child_id"), export.texts("line_id")
    printing_of: dict[str, int] = {}  # the last row that listed each item as a component
    first: dict[object, int] = {}
    again = []
    for k, parent in enumerate(parents):
        if ids[k]:
            repeated = first.setdefault((parent, ids[k]), k) != k
        else:
            printing = printing_of.get(parent, -1) if levels[k] else -1
            repeated = first.setdefault(parent, printing) != printing
        again += [k] * repeated
        printing_of[children[k]] = k
    export.leave_out(again, "listed again under another parent", warn=False)


def _codes(export: Export) -> dict[str, str]:
    """Each id's IPN, or else its name. The product has one only if it was exported, or the user names it."""
    parents, keys, source = export.texts("parent"), export.texts("child_id"), export.table.source
    code = {key: ipn for key, ipn in zip(parents, export.texts("parent_code"), strict=True) if ipn}
    for key, ipn, name in zip(keys, export.texts("child"), export.labels("name"), strict=True):
        code[key] = ipn or name or key
    listed = set(keys)
    tops = [key for key in dict.fromkeys(parents) if key not in listed]
    if export.options.product and len(tops) == 1:
        code[tops[0]] = export.options.product
    if twice := [value for value, count in Counter(code.values()).items() if count > 1]:
        raise InputError(f"{source}: two different parts have the code {quote(twice[0])}; give each its own IPN")
    if nameless := [key for key in tops if key not in code]:
        if clash := set(nameless) & set(code.values()):
            raise InputError(
                f"{source}: the product's id {listing(clash)} is also a part's code; name it with {option('product')}"
            )
        export.warn(
            f"the product has no code here, and goes by its id {listing(nameless)}; {option('product')} names it"
        )
    return code


INVENTREE = Layout(
    "an export of InvenTree", _HEADERS, _read, ("parent", "child_id", "child", "yield"), _HARMLESS, system="InvenTree"
)
