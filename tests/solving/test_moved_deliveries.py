"""An order that is under way counts once, even if its receipt has moved by several weeks."""

import unbuild

LAST_WEEKS_PLAN = unbuild.Plan.from_tables(
    supplier_orders=[{"item": "GASKET", "price": 3, "period": "2027-W09", "quantity": 12}]
)


def receipts_and_warnings(quantity):
    """Last week's order should arrive in week 11, and the buyer expects this quantity in week 14."""
    problem = unbuild.Problem.from_tables(
        periods=[f"2027-W{week}" for week in range(10, 16)],
        items=[{"item": "GASKET", "shortage_cost": 50}],
        suppliers=[{"item": "GASKET", "price": 3, "lead_time": 2}],
        demand=[{"item": "GASKET", "period": "2027-W11", "quantity": 12}],
        receipts=[{"item": "GASKET", "period": "2027-W14", "quantity": quantity}],
    )
    result = unbuild.solve(problem, start=LAST_WEEKS_PLAN, count_under_way=True)
    receipts = {row["period"]: row["quantity"] for row in result.problem.to_tables()["receipts"]}
    return receipts, " ".join(result.warnings)


def test_a_postponed_order_counts_once_and_is_named():
    receipts, warnings = receipts_and_warnings(12)
    assert receipts == {"2027-W14": 12}
    assert "12 GASKET from 2027-W11 to 2027-W14" in warnings


def test_a_receipt_of_another_amount_is_another_order():
    receipts, warnings = receipts_and_warnings(30)
    assert receipts == {"2027-W11": 12, "2027-W14": 30}
    assert "moved" not in warnings
