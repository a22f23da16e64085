"""The fields of a bom: what a column can mean, and the headers that it usually has.

The keys of these tables are the names that a mapping takes, as in `columns={"batch": "Base qty"}`. Each value lists
other headers for the field, with commas between them.
"""

from unbuild.model.synonyms import COLUMN_SYNONYMS

BILL_FIELDS = {
    "parent": COLUMN_SYNONYMS["parent"],
    "parent_name": "assembly name, parent description, assembly description",
    # The one variant of the parent that the bill is for.
    "variant": "",
    # How much of the parent the bill is for, and the unit of that figure.
    "batch": "base quantity, base qty, parent quantity, parent qty, batch size, batch quantity",
    "batch_unit": "parent unit, parent uom, bom unit, bom uom",
    # The unit in which the parent is stocked.
    "parent_unit": "",
    # What the system knows the bill by, and what the user does.
    "bill": "",
    "reference": "",
    # These four tell which of a parent's bills applies.
    "sequence": "",
    "alternative": "alternative bom, alternate bom, alt bom, bom alternative, alternate, alt",
    "version": "bom version, bom revision, bom rev",
    "default": "is default",
    # A tick if the parent is a kit.
    "kit": "",
}
"""The fields that describe a bill as a whole."""

LINE_FIELDS = {
    "child": COLUMN_SYNONYMS["child"],
    "yield": COLUMN_SYNONYMS["yield"],
    "unit": f"{COLUMN_SYNONYMS['unit']}, component unit, component uom, u/m, unit measure code",
    "recovery": COLUMN_SYNONYMS["recovery"],
    "operation": "",
    "name": "description, component name, child name, part name, component description",
    # The quantity in the child's stock unit, that unit, and how many of it make one unit of the line.
    "stock_quantity": "",
    "stock_unit": "stock uom",
    "conversion_factor": "",
    # The attribute values that the line is limited to.
    "variants": "apply on variants",
    # The id of the bill that applies to the child.
    "child_bill": "",
    # A tick if the child is a kit.
    "phantom": "is phantom, is phantom item, phantom item, phantom assembly, is kit",
}
"""The fields that describe a component."""

BY_PRODUCT_FIELDS = {
    "by_product": "",
    "by_product_quantity": "by-product qty",
    "by_product_unit": "",
    "by_product_stock_unit": "",
    "by_product_variants": "",
}
"""The fields that describe a by-product."""

_BILL_OR_LINE_FIELDS = {
    "status": "state, bom status",
    "active": "is active, current",
    "valid_from": (
        "start, start date, effective from, effective date, effective start, starting date, from date, "
        "date from, date in, valid from date"
    ),
    "valid_to": (
        "end, end date, valid until, effective to, expiry, expiry date, expires, effective end, ending date, "
        "to date, date to, date out, discontinue date, valid to date"
    ),
    # A word such as "phantom", "reference" or "by-product".
    "type": "bom type, line type, bom structure, item type, component type",
    # The depth of a row in an indented list, as a level (2) or as a position (1.3).
    "level": "",
    "position": "",
}
"""The fields that describe the bill in some exports, and the line in others."""

FIELDS = BILL_FIELDS | LINE_FIELDS | BY_PRODUCT_FIELDS | _BILL_OR_LINE_FIELDS

LEVEL_HEADERS = "explosion level, level, bom level, lvl"
"""The headers of the column of levels in an indented list."""

_AMBIGUOUS_NAMES = (
    "variant",
    "variants",
    "bill",
    "reference",
    "sequence",
    "version",
    "level",
    "position",
    "parent_unit",
)
"""In a table of no known system, these words mean other things as often, so they count only when they are mapped."""


def _usual_headers() -> dict[str, str]:
    """List each field's headers: its own name, unless that is ambiguous, and then its synonyms."""
    headers = {}
    for field, synonyms in FIELDS.items():
        if field in _AMBIGUOUS_NAMES:
            headers[field] = synonyms
        else:
            headers[field] = f"{field}, {synonyms}"

    # A column headed "Kit" is taken to mark the child, as "Phantom" does.
    headers["kit"] = ""
    headers["phantom"] = f"phantom, kit, {FIELDS['phantom']}"
    return headers


USUAL_HEADERS = _usual_headers()
"""The headers that each field is recognised by in a table of no known system."""
