"""The small made-up rebuilder that a new workbook holds."""

from typing import Any

from unbuild.model.problem import Problem

NOTE = "It holds a made-up example. Replace its rows with your own."

_ITEMS = [
    {
        "item": "CORE",
        "name": "Returned water pump",
        "holding_cost": 0.3,
        "stock": 12,
        "end_value": 5,
        "disposal_cost": -1,
        "setup_cost": 40,
        "operation_cost": 6,
    },
    {
        "item": "MOTOR",
        "name": "Motor",
        "holding_cost": 0.5,
        "stock": 2,
        "end_value": 20,
        "purchase_cost": 75,
        "disposal_cost": -2,
    },
    {"item": "HOUSING", "name": "Housing", "holding_cost": 0.2, "stock": 3, "end_value": 8, "disposal_cost": -1},
    {"item": "KIT", "name": "Seal and bearing kit, new", "holding_cost": 0.1, "stock": 20, "end_value": 4},
    {"item": "KIT_HD", "name": "Heavy-duty kit, new", "holding_cost": 0.1, "stock": 6, "end_value": 4},
    {
        "item": "PUMP",
        "name": "Rebuilt water pump",
        "holding_cost": 1.5,
        "shortage_cost": 220,
        "setup_cost": 60,
        "operation_cost": 14,
    },
]


def example() -> Problem:
    """Make the example, in which returned water pumps are taken apart and rebuilt over four periods."""
    return Problem.from_tables(
        items=_ITEMS,
        bom=[
            {"parent": "CORE", "child": "MOTOR", "yield": 1, "recovery": 0.7},
            {"parent": "CORE", "child": "HOUSING", "yield": 1, "recovery": 0.9},
        ],
        builds=[
            {"item": "PUMP", "component": "MOTOR", "quantity": 1},
            {"item": "PUMP", "component": "HOUSING", "quantity": 1},
            {"item": "PUMP", "component": "KIT", "quantity": 1},
        ],
        demand=_rows_by_period("PUMP", [8, 12, 10, 14]) + _rows_by_period("MOTOR", [0, 2, 0, 3]),
        returns=_rows_by_period("CORE", [10, 14, 9, 12]),
        suppliers=[
            {"item": "MOTOR", "supplier": "Motor works", "price": 52, "order_cost": 25, "lead_time": 1, "min_lot": 5},
            {"item": "HOUSING", "supplier": "Foundry", "price": 31, "order_cost": 40, "lead_time": 2, "min_lot": 10},
            {"item": "KIT", "supplier": "Seal trader", "price": 9, "order_cost": 15, "lead_time": 2, "multiple": 10},
        ],
        substitutes=[{"item": "KIT", "substitute": "KIT_HD", "cost": 1}],
        receipts=_rows_by_period("KIT", [0, 5]),
        capacity=[{"resource": "Bench", "available": 16, "overtime": 4, "overtime_cost": 30}],
        routing=[
            {"item": "CORE", "resource": "Bench", "setup_time": 0.5, "unit_time": 0.25},
            {"item": "PUMP", "resource": "Bench", "setup_time": 1, "unit_time": 0.5},
        ],
    )


def _rows_by_period(item: str, quantities: list[int]) -> list[dict[str, Any]]:
    """Turn an item's quantities, from period 1 on, into the rows of a table. A quantity of 0 gets no row."""
    rows = []
    for period, quantity in enumerate(quantities, 1):
        if quantity:
            rows.append({"item": item, "period": period, "quantity": quantity})
    return rows
