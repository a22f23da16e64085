"""Lists the other names that people give to columns and tables.

Each entry is one text, with commas between the names. Letter case, spaces and punctuation do not count.
"""

_CODE = "part no, part number, part nr, part, part code, part id, sku, item code, item no, item number, item id"
"""The headers for an item's code that can also mean the child in a bill of materials."""

COLUMN_SYNONYMS = {
    "item": f"{_CODE}, code, article, material, product, component, internal reference, default code",
    "name": "description, item name, part name, product name",
    "unit": "uom, units, unit of measure, uom id",
    "setup_cost": "setup, fixed cost",
    "operation_cost": "disassembly cost, teardown cost, op cost",
    "holding_cost": "holding, carrying cost",
    "stock": "on hand, opening stock, inventory, initial stock, quantity on hand, qty on hand",
    "purchase_cost": "purchase price",
    "shortage_cost": "lost sales cost",
    "backlog_cost": "backorder cost",
    "safety_stock": "min stock, minimum stock",
    "max_stock": "maximum stock, storage limit",
    "min_lot": "minimum lot, min lot size, moq, minimum qty, min qty, minimum order quantity, min order qty",
    "max_lot": "maximum lot, max lot size",
    "parent": (
        "assembly, product, parent item, parent part, parent code, parent sku, parent part no, parent part number"
    ),
    "child": (
        "component, child item, child part, child code, child sku, child part no, child part number, "
        f"component code, component number, component no, component item, {_CODE}"
    ),
    "yield": "qty, quantity, qty per, quantity per, qty per parent",
    "recovery": "recovery rate",
    "period": "date, due date, due, week, month, day, bucket, delivery date, required date",
    "quantity": "qty, demand, returns, forecast, order qty, order quantity",
    "probability": "prob",
    "resource": "work centre, work center, workstation, machine",
    "available": "capacity, available time",
    "overtime": "max overtime",
    "unit_time": "run time, time per unit, cycle time",
    "end_value": "salvage value, terminal value, residual value",
    "supplier": "vendor, supplier name, vendor name, supplier code, vendor code",
    "price": (
        "unit price, unit cost, cost, purchase price, net price, rate, price list rate, price each, "
        "vendor price, supplier price"
    ),
    "order_cost": "ordering cost, cost per order, fixed order cost",
    "multiple": "order multiple, pack size, pack qty, pack quantity, lot multiple, rounding value",
    "substitute": "substitute item, alternative item, alternate item, replacement",
    "used_in": "only in, used for",
}

TABLE_SYNONYMS = {
    "items": "item, parts, item master, articles, materials",
    "bom": "boms, bill of materials, bill of material, bills of materials, structure",
    "demand": "demands, forecast",
    "returns": "return, cores",
    "capacity": "capacities, resources, work centres, work centers",
    "routing": "routings",
    "builds": "build, rebuilds",
    "suppliers": "supplier",
    "substitutes": "substitute",
    "receipts": "receipt, scheduled receipts",
    "firm": "firm orders",
}
