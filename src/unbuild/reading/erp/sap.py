"""SAP's multi-level bill of materials, from transaction CS12."""

from unbuild.model.schema import fold
from unbuild.reading.bills.bill import Bill
from unbuild.reading.bills.export import Export, Layout
from unbuild.reading.bills.indented import IndentedList

from .cad import INDENTED_HEADERS

_TEXT_CATEGORIES = ("t", "d")
"""The item categories of texts and documents, which are no material."""

_PHANTOM_KEY = "50"
"""The key of special procurement that marks a phantom."""

_HEADERS = INDENTED_HEADERS | {
    "type": "item category, ict",
    "kit": "special procurement, special procurement type",
}

_HARMLESS = (
    r"level|overflow indicator|exception|(requirement|stock) segment|assembly( indicator)?|asm|bulk material"
    r"|procurement type|comp\. qty \(bun\)|base unit of measure|revision level|change number|object id|spare part.*"
    r"|sort string|.*relevant.*|plant"
)


def is_export(headers: list[str]) -> bool:
    """Tell whether these headers include "Explosion level" or "Comp. Qty (CUn)", which only SAP has."""
    return any(fold(header) in ("explosionlevel", "compqtycun") for header in headers)


def _read(export: Export) -> list[Bill]:
    """Read the list, after putting SAP's keys for phantoms and texts into the terms of any indented list."""
    _mark_phantoms(export)
    categories = zip(export.table.rows, export.words("type"), strict=True)
    text_rows = [row for row, category in categories if category in _TEXT_CATEGORIES]
    # The other item categories are letters that say nothing of phantoms, though "X" would look like a tick.
    export.headers.pop("type", None)

    indented = IndentedList(export, text_rows)
    indented.make_quantities_per_parent()
    return indented.bills()


def _mark_phantoms(export: Export) -> None:
    """Tick the column of phantoms wherever the key of special procurement marks one."""
    ticks = []
    for is_ticked, key in zip(export.flags("phantom"), export.words("kit"), strict=True):
        if is_ticked or key == _PHANTOM_KEY:
            ticks.append("x")
        else:
            ticks.append("")
    export.set_cells("phantom", ticks)


SAP = Layout(
    name="a multi-level list of SAP",
    headers=_HEADERS,
    read=_read,
    required=("child", "yield"),
    harmless=_HARMLESS,
)
