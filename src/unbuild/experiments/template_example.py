"""The small made-up rebuilder that a new workbook holds."""

from typing import Any

from unbuild.model.problem import Problem

NOTE = "It holds a made-up example. Replace its rows with your own."


def _rows(columns: str, *rows: tuple[Any, ...]) -> list[dict[str, Any]]:
    return [dict(zip(columns.split(), row, strict=False)) for row in rows]


def _by_period(**quantities: tuple[int, ...]) -> list[dict[str, Any]]:
    cells = ((item, t, n) for item, own in quantities.items() for t, n in enumerate(own, 1) if n)
    return _rows("item period quantity", *cells)


def example() -> Problem:
    return Problem.from_tables(
        items=_rows(
            "item name holding_cost stock end_value purchase_cost disposal_cost shortage_cost "
            "setup_cost operation_cost",
            ("CORE", "Returned water pump", 0.3, 12, 5, None, -1, None, 40, 6),
            ("MOTOR", "Motor", 0.5, 2, 20, 75, -2),
            ("HOUSING", "Housing", 0.2, 3, 8, None, -1),
            ("KIT", "Seal and bearing kit, new", 0.1, 20, 4),
            ("KIT_HD", "Heavy-duty kit, new", 0.1, 6, 4),
            ("PUMP", "Rebuilt water pump", 1.5, None, None, None, None, 220, 60, 14),
        ),
        bom=_rows("parent child yield recovery", ("CORE", "MOTOR", 1, 0.7), ("CORE", "HOUSING", 1, 0.9)),
        builds=_rows("item component quantity", ("PUMP", "MOTOR", 1), ("PUMP", "HOUSING", 1), ("PUMP", "KIT", 1)),
        demand=_by_period(PUMP=(8, 12, 10, 14), MOTOR=(0, 2, 0, 3)),
        returns=_by_period(CORE=(10, 14, 9, 12)),
        suppliers=_rows(
            "item supplier price order_cost lead_time min_lot multiple",
            ("MOTOR", "Motor works", 52, 25, 1, 5),
            ("HOUSING", "Foundry", 31, 40, 2, 10),
            ("KIT", "Seal trader", 9, 15, 2, None, 10),
        ),
        substitutes=_rows("item substitute cost", ("KIT", "KIT_HD", 1)),
        receipts=_by_period(KIT=(0, 5)),
        capacity=_rows("resource available overtime overtime_cost", ("Bench", 16, 4, 30)),
        routing=_rows("item resource setup_time unit_time", ("CORE", "Bench", 0.5, 0.25), ("PUMP", "Bench", 1, 0.5)),
    )
