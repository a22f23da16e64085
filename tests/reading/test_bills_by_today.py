"""A bill's dates of validity are compared with the plan's own today, and not with the clock."""

import pytest

BOM = "parent,child,yield,valid_from,valid_to|PUMP,SEAL,2,,2090-12-31|PUMP,SEAL,3,2091-01-01,"


@pytest.mark.parametrize(("today", "seals"), [("2090-W10", 2), ("2091-W10", 3)])
def test_the_bill_of_the_plans_today_is_used(read, today, seals):
    problem = read(BOM, f"item,period,quantity|SEAL,{today},6", today=today)
    assert [link["yield"] for link in problem.to_tables()["bom"]] == [seals]
