"""Bills of materials as other systems export them, turned into parent-child links."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.schema import TABLES, fold, spellings
from unbuild.reading.headers import TOTAL, spelled, without_totals
from unbuild.reading.options import Options

from .indented import LEVEL, POSITION, from_indented
from .links import EXTRA_COLUMNS, Links, codes_in, current, finished, numbers_in

_BOM = spellings(TABLES["bom"])
LINK_HEADERS = {fold(s): column for column, names in EXTRA_COLUMNS.items() for s in (column, *names.split(","))}
LAYOUT_HEADERS = {
    "bomlinescomponent",
    "bomlinesquantity",
    "bomlineidsproductid",
    "itemcodeitems",
    "qtyitems",
    "componentipn",
    *LEVEL,
    *POSITION,
}


def read_bom(table: Table, options: Options, findings: Findings) -> Links:
    """Recognises the layout by its headers."""
    titles = {fold(title): title for title in table.columns}
    named = {meaning(title, _BOM) for title in table.columns}
    if titles.keys() & {"bomlinescomponent", "bomlineidsproductid"}:
        links = _odoo(table, titles, findings)
    elif "itemcodeitems" in titles:
        links = _erpnext(table, titles, findings)
    elif "componentipn" in titles:
        links = _inventree(table, titles, options, findings)
    elif "parent" not in named and titles.keys() & {*LEVEL, *POSITION}:
        links = from_indented(table, titles, options, findings)
    else:
        return _parent_child(table, options, findings)
    return finished(links, findings)


def _parent_child(table: Table, options: Options, findings: Findings) -> Links:
    if options.quantities == "cumulative":
        raise InputError(f"{table.source}: --quantities cumulative is for indented lists; give each yield per parent")
    keys = [title for title in table.columns if meaning(title, _BOM) in ("parent", "child")]
    pairs = zip(*(table.columns[key] for key in keys), strict=True)
    linked = {
        str(cell).strip()
        for pair in pairs
        if not any(map(is_blank, pair))
        for cell in pair
        if TOTAL.fullmatch(str(cell))
    }
    table = without_totals(table, keys, linked, findings)
    columns: dict[str, Any] = {}
    for title, cells in table.columns.items():
        column = meaning(title, LINK_HEADERS)
        columns[column if column and column not in columns and not meaning(title, _BOM) else title] = cells
    table = current(replace(table, columns=columns), options, findings)
    for column in ("parent", "child", "yield"):
        titles = [title for title in table.columns if meaning(title, _BOM) == column]
        titles = [title for title in titles if fold(title) == column != "yield"] or titles
        if len(titles) != 1:
            return Links(table, sound=False)
        table = replace(
            table, columns={column if title == titles[0] else title: cells for title, cells in table.columns.items()}
        )
    return finished(Links(table), findings)


def _layout(
    table: Table,
    titles: dict[str, str],
    system: str,
    required: dict[str, str],
    optional: dict[str, str],
    findings: Findings,
) -> Table:
    """The columns of a known export under our names. Each name lists its possible headers, the best first."""
    columns, used = {}, set()
    for column, headers in (required | optional).items():
        present = [titles[fold(header)] for header in headers.split(",") if fold(header) in titles]
        used.update(present)
        if present:
            columns[column] = table.columns[present[0]]
        elif column in required:
            raise InputError(
                f"{table.source}: looks like an export of {system}, "
                f"but lacks {quote(headers.split(',')[0])}; export that too"
            )
    if recovery := next((title for title in table.columns if meaning(title, _BOM) == "recovery"), None):
        columns["recovery"] = table.columns[recovery]
    unused = [quote(title) for title in table.columns if title not in used and title != recovery]
    findings.warn(
        f"{table.source}: read as an export of {system}" + (f"; not used: {listing(unused, 8)}" if unused else "")
    )
    table = replace(table, columns=columns)
    return table.select(
        [k for k in range(len(table.rows)) if not all(is_blank(cells[k]) for cells in columns.values())]
    )


def _bills(table: Table, heads: list[str]) -> tuple[Table, list[list[int]]]:
    """Fills the parent's cells down its continuation rows, and gives the rows of each bill."""
    columns = {name: list(cells) for name, cells in table.columns.items()}
    heads = [head for head in heads if head in columns]
    bills: list[list[int]] = []
    for k in range(len(table.rows)):
        continued = is_blank(columns["parent"][k]) and ("id" not in columns or is_blank(columns["id"][k]))
        same = "id" in columns and k and all(columns[head][k] == columns[head][k - 1] for head in heads)
        if bills and (
            continued or same or ("id" not in columns and all(columns[h][k] == columns[h][k - 1] for h in heads))
        ):
            for head in heads:
                columns[head][k] = columns[head][bills[-1][0]]
            bills[-1].append(k)
        else:
            bills.append([k])
    return replace(table, columns=dict(columns)), [
        [k for k in bill if not is_blank(columns["child"][k])] for bill in bills
    ]


def _one_bill_each(table: Table, bills: list[list[int]], remedy: str, findings: Findings) -> Table:
    """Drops inactive bills and exact repeats, of a whole bill or of the set of lines within one."""
    columns = table.columns
    lines = list(zip(map(spelled, columns["child"]), numbers_in(table, "yield", findings), strict=True))
    flags = {
        name: [spelled(c) not in ("0", "false", "no") for c in columns.get(name, ["1"] * len(lines))]
        for name in ("active", "default")
    }
    preferred = {
        spelled(columns["parent"][b[0]]) for b in bills if b and flags["active"][b[0]] and flags["default"][b[0]]
    }
    chosen: dict[str, list[int]] = {}
    left_out, repeats = [], []
    for bill in filter(None, bills):
        parent, content = spelled(columns["parent"][bill[0]]), [lines[k] for k in bill]
        if not flags["active"][bill[0]] or (parent in preferred and not flags["default"][bill[0]]):
            left_out += bill
            continue
        size = next(n for n in range(1, len(bill) + 1) if content == content[:n] * (len(bill) // n))
        size = size if len(set(content)) > 1 else len(bill)  # one line twice is two lines, which are added
        first = chosen.setdefault(parent, bill[:size])
        repeats += bill[size:] if first[0] == bill[0] else bill
        batches = {spelled(columns["batch"][k]) for k in (first[0], bill[0])} if "batch" in columns else {""}
        if sorted(lines[k] for k in first) != sorted(content[:size]) or len(batches) > 1:
            findings.fault(
                f"{table.source} rows {table.rows[first[0]]} and {table.rows[bill[0]]}: two different bills for "
                f"{quote(columns['parent'][bill[0]])}; {remedy}"
            )
    for rows, why in ((left_out, "bills other than the active default"), (repeats, "repeated sets of lines")):
        if rows:
            findings.warn(f"{table.source}: {why} are not used: row {listing(table.rows[k] for k in rows)}")
    kept = table.select(sorted(k for bill in chosen.values() for k in bill))
    return replace(
        kept, columns={name: cells for name, cells in kept.columns.items() if name not in ("id", "active", "default")}
    )


def _odoo(table: Table, titles: dict[str, str], findings: Findings) -> Links:
    required = {
        "parent": "Product,Product Variant,product_tmpl_id",
        "child": "BoM Lines/Component,bom_line_ids/product_id",
        "yield": "BoM Lines/Quantity,bom_line_ids/product_qty",
    }
    optional = {"id": "External ID,ID", "batch": "Quantity,product_qty", "type": "BoM Type,type", "active": "Active"}
    optional["unit"] = "BoM Lines/Product Unit of Measure,BoM Lines/Unit of Measure,BoM Lines/Unit"
    table, bills = _bills(
        _layout(table, titles, "Odoo", required, optional, findings), ["id", "parent", "batch", "type", "active"]
    )
    table = _one_bill_each(table, bills, "keep the one that applies", findings)
    names: dict[str, str] = {}
    columns = dict(table.columns)
    for column in ("parent", "child"):
        labels = [
            re.fullmatch(r"\[(.+?)\]\s*(.*)|(.*)", label, re.DOTALL) for label in codes_in(table, column, findings)
        ]
        columns[column] = [(label[1] or label[3]).strip() for label in labels if label]
        names |= {label[1].strip(): label[2] for label in labels if label and label[1]}
    # A parent is often exported by its name alone, while as a component it carries its code.
    uses = Counter(names.values())
    coded = {name: code for code, name in names.items() if uses[name] == 1}
    columns["parent"] = [code if code in names else coded.get(code, code) for code in columns["parent"]]
    return Links(replace(table, columns=columns), names, exported=True)


def _erpnext(table: Table, titles: dict[str, str], findings: Findings) -> Links:
    required = {"parent": "Item", "child": "Item Code (Items)", "yield": "Qty (Items)"}
    optional = {"id": "ID", "batch": "Quantity", "active": "Is Active", "default": "Is Default", "unit": "UOM (Items)"}
    optional |= {"name": "Item Name (Items)", "docstatus": "Docstatus,Document Status,Status"}
    table, bills = _bills(
        _layout(table, titles, "ERPNext", required, optional, findings),
        ["id", "parent", "batch", "active", "default", "docstatus"],
    )
    columns = dict(table.columns)
    if (states := columns.pop("docstatus", None)) is not None:
        active = columns.get("active", ["1"] * len(states))
        columns["active"] = [
            "0" if spelled(s) in ("0", "2", "draft", "cancelled") else a for s, a in zip(states, active, strict=True)
        ]
    return Links(
        _one_bill_each(replace(table, columns=columns), bills, "mark one as the default", findings), exported=True
    )


def _inventree(table: Table, titles: dict[str, str], options: Options, findings: Findings) -> Links:
    """The first two columns are database ids. An assembly's code is known where it is also a component."""
    required = {"parent": "Assembly", "key": "Component", "child": "Component.Ipn", "yield": "Quantity"}
    optional = {
        "id": "ID",
        "name": "Component.Name",
        "parent_code": "Assembly.Ipn",
        "level": "BOM Level,Total Quantity",
    }
    table = _layout(table, titles, "InvenTree", required, optional, findings)
    if "id" in table.columns:  # a shared subassembly's lines are listed again under each of its parents
        ids = [spelled(cell) or str(-k) for k, cell in enumerate(table.columns["id"], 1)]
        table = table.select(sorted({line: k for k, line in reversed(list(enumerate(ids)))}.values()))
    cells = {
        name: codes_in(table, name, findings) if name in table.columns else [""] * len(table.rows)
        for name in ("parent", "key", "child", "name", "parent_code")
    }
    code = {key: ipn for key, ipn in zip(cells["parent"], cells["parent_code"], strict=True) if ipn}
    code |= {
        key: ipn or name or key for key, ipn, name in zip(cells["key"], cells["child"], cells["name"], strict=True)
    }
    if len(set(code.values())) < len(code):
        twice = next(value for value in code.values() if list(code.values()).count(value) > 1)
        raise InputError(f"{table.source}: two different parts have the code {quote(twice)}; give each its own IPN")
    tops = list(dict.fromkeys(key for key in cells["parent"] if key not in code))
    if options.product and len(tops) == 1:
        code[tops[0]] = options.product
    elif tops:
        if clash := set(tops) & set(code.values()):
            raise InputError(
                f"{table.source}: the product's id {listing(clash)} is also a part's code; name it with --product"
            )
        findings.warn(
            f"{table.source}: the product has no code here, and goes by its id {listing(tops)}; --product names it"
        )
    columns: dict[str, Any] = {
        name: table.columns[name] for name in ("yield", "recovery", "name") if name in table.columns
    }
    columns |= {"parent": [code.get(key, key) for key in cells["parent"]], "child": [code[key] for key in cells["key"]]}
    return Links(replace(table, columns=columns), exported=True)
