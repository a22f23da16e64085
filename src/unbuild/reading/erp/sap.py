"""SAP's multi-level bill of materials, from transaction CS12."""

from unbuild.model.schema import fold
from unbuild.reading.bills.bill import Bill
from unbuild.reading.bills.export import Export, Layout
from unbuild.reading.bills.indented import IndentedList

from .cad import INDENTED_HEADERS

_NOT_MATERIAL = ("t", "d")  # the item categories of texts and documents
_PHANTOM = "50"  # as a key of special procurement
_HEADERS = INDENTED_HEADERS | {"type": "item category, ict", "kit": "special procurement, special procurement type"}
_HARMLESS = (
    r"level|overflow indicator|exception|(requirement|stock) segment|assembly( indicator)?|asm|bulk material"
    r"|procurement type|comp\. qty \(bun\)|base unit of measure|revision level|change number|object id|spare part.*"
    r"|sort string|.*relevant.*|plant"
)


def is_export(headers: list[str]) -> bool:
    return bool({"explosionlevel", "compqtycun"} & set(map(fold, headers)))


def _read(export: Export) -> list[Bill]:
    marks = zip(export.flags("phantom"), export.words("kit"), strict=True)
    export.set_cells("phantom", ["x" if flag or key == _PHANTOM else "" for flag, key in marks])
    texts = [row for row, kind in zip(export.table.rows, export.words("type"), strict=True) if kind in _NOT_MATERIAL]
    export.headers.pop("type", None)  # its other letters say nothing of phantoms
    listed = IndentedList(export, passed_over=texts)
    listed.make_per_parent()
    return listed.bills()


SAP = Layout("a multi-level list of SAP", _HEADERS, _read, ("child", "yield"), _HARMLESS)
