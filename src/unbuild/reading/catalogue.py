"""The items table, completed from the bill of materials and from the user's default costs."""

from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, amount, listing, unknown
from unbuild.model.parsing.cells import BadCell, NumberReader
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.remedies import default
from unbuild.model.schema import COLUMNS, ITEM_COSTS, OPERATION_COSTS, TABLES, spellings

from .bills.links import Links, codes_in
from .options import Options

DEFAULTABLE = OPERATION_COSTS + ITEM_COSTS


def complete(tables: dict[str, Table], links: Links, options: Options, bom_alone: bool, findings: Findings) -> None:
    """Where there is no items table, the bom supplies it; but only on a sign that none was meant to be there."""
    defaults = _defaults(options, findings)
    if "items" not in tables:
        if not (bom_alone or defaults):
            findings.fault(
                f"the items table is missing; add it, or give default costs, as with {default('operation_cost', 1)}"
            )
        codes = links.codes
        tables["items"] = Table("the items of the bom", {"item": codes}, range(1, len(codes) + 1))
        findings.warn("there is no items table, so the items are those of the bom")
        defaults = defaults or {"operation_cost": 1.0}
    table, known = tables["items"], spellings(TABLES["items"])
    title = {meaning(header, known): header for header in table.columns}
    if "item" not in title or not (defaults or links.names or links.kits):
        return
    codes, columns = codes_in(table, title["item"], Findings()), dict(table.columns)
    parents = set(codes_in(links.table, "parent", Findings())) if links.sound else set()
    fills: dict[str, dict[str, Any]] = {"name": links.names} if links.names else {}
    for column, value in defaults.items():
        fills[column] = dict.fromkeys(parents if column in OPERATION_COSTS else codes, value)
    for column, values in fills.items():
        cells = columns.get(header := title.get(column, column), [None] * len(codes))
        columns[header] = [
            values.get(code) if is_blank(cell) else cell for code, cell in zip(codes, cells, strict=True)
        ]
    tables["items"] = replace(table, columns=columns).select(
        [k for k, code in enumerate(codes) if code not in links.kits]
    )
    if defaults:
        stated = listing((f"{column} {amount(value)}" for column, value in defaults.items()), 7)
        findings.warn(f"default costs are used where an item has none: {stated}")


def _defaults(options: Options, findings: Findings) -> dict[str, float]:
    number, defaults = NumberReader(Table("", {}, []), []), {}
    for column, value in options.defaults.items():
        try:
            if column not in DEFAULTABLE:
                raise BadCell(unknown("cost", column, DEFAULTABLE, f"use one of {', '.join(DEFAULTABLE)}"))
            if not is_blank(value):
                defaults[column] = number(value, COLUMNS[column].kind)
        except BadCell as error:
            findings.fault(f"the default {column}: {error}")
    return defaults
