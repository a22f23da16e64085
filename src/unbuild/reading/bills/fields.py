"""What a column of a bom can mean. These are the names that a mapping takes, and their usual headers."""

from unbuild.model.synonyms import COLUMN_SYNONYMS

OF_THE_BILL = {
    "parent": COLUMN_SYNONYMS["parent"],
    "parent_name": "assembly name, parent description, assembly description",
    "variant": "",
    "batch": "base quantity, base qty, parent quantity, parent qty, batch size, batch quantity",
    "batch_unit": "parent unit, parent uom, bom unit, bom uom",
    "parent_unit": "",
    "bill": "",
    "reference": "",
    "sequence": "",
    "alternative": "alternative bom, alternate bom, alt bom, bom alternative, alternate, alt",
    "version": "bom version, bom revision, bom rev",
    "default": "is default",
    "kit": "",
}
OF_THE_LINE = {
    "child": COLUMN_SYNONYMS["child"],
    "yield": COLUMN_SYNONYMS["yield"],
    "unit": f"{COLUMN_SYNONYMS['unit']}, component unit, component uom, u/m, unit measure code",
    "recovery": COLUMN_SYNONYMS["recovery"],
    "operation": "",
    "name": "description, component name, child name, part name, component description",
    "stock_quantity": "",
    "stock_unit": "stock uom",
    "conversion_factor": "",
    "variants": "apply on variants",
    "child_bill": "",
    "phantom": "is phantom, is phantom item, phantom item, phantom assembly, is kit",
}
OF_THE_BY_PRODUCT = {
    "by_product": "",
    "by_product_quantity": "by-product qty",
    "by_product_unit": "",
    "by_product_stock_unit": "",
    "by_product_variants": "",
}
OF_EITHER = {
    "status": "state, bom status",
    "active": "is active, current",
    "valid_from": "start, start date, effective from, effective date, effective start, starting date, from date, "
    "date from, date in, valid from date",
    "valid_to": "end, end date, valid until, effective to, expiry, expiry date, expires, effective end, ending date, "
    "to date, date to, date out, discontinue date, valid to date",
    "type": "bom type, line type, bom structure, item type, component type",
    "level": "",
    "position": "",
}
FIELDS = OF_THE_BILL | OF_THE_LINE | OF_THE_BY_PRODUCT | OF_EITHER

# In a table of no known system, these words mean other things as often, so they count only when they are mapped.
_ONLY_MAPPED = ("variant", "variants", "bill", "reference", "sequence", "version", "level", "position", "parent_unit")
USUAL_HEADERS = {
    field: synonyms if field in _ONLY_MAPPED else f"{field}, {synonyms}" for field, synonyms in FIELDS.items()
} | {"kit": "", "phantom": f"phantom, kit, {FIELDS['phantom']}"}
LEVELS = "explosion level, level, bom level, lvl"
