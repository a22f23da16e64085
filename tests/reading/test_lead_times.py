"""Tests of lead times whose header or cell names a unit of time."""

import pytest
from lists import BY_MONTH, BY_NUMBER, WORKSHOP, faults, offers, read_workshop, warning_codes

BY_WEEK = WORKSHOP["demand"]
BY_DAY = "item,period,quantity|WHEEL,2031-03-05,0|WHEEL,2031-03-06,0|WHEEL,2031-04-30,8"
BY_FIRST_OF_MONTH = "item,period,quantity|WHEEL,2031-02-01,0|WHEEL,2031-03-01,0|WHEEL,2031-05-01,8"


@pytest.mark.parametrize(
    ("header", "cell", "demand", "periods"),
    [
        ("Lead time (weeks)", "9", BY_MONTH, 3),
        ("Lead time (weeks)", "3", BY_WEEK, 3),
        ("LT wks", "2", BY_DAY, 14),
        ("Delivery time in working days", "6", BY_WEEK, 2),
        ("Lead time (business days)", "10", BY_WEEK, 2),
        ("Lead time (workdays)", "1", BY_DAY, 3),
        ("Lead Time [months]", "2", BY_WEEK, 9),
        ("lead_time_months", "1", BY_FIRST_OF_MONTH, 1),
        ("Lieferzeit in Tagen", "15", BY_WEEK, 3),
        ("Lead Time", "10 days", BY_WEEK, 2),
        ("Lead time (days)", "3W", BY_WEEK, 3),
    ],
)
def test_a_lead_time_with_a_unit_becomes_periods_rounded_up(tmp_path, header, cell, demand, periods):
    options = {"today": None}
    problem = read_workshop(tmp_path, options, demand=demand, suppliers=f"Item,Price,{header}|HUB,6,{cell}")
    assert offers(problem, "lead_time") == [(periods,)]
    assert "lead-time-without-unit" not in warning_codes(problem)


def test_working_days_follow_the_working_week(tmp_path):
    suppliers = "Item,Price,Lead time (working days)|HUB,6,6"
    problem = read_workshop(tmp_path, {"working_days": "mon-sat"}, suppliers=suppliers)
    assert offers(problem, "lead_time") == [(1,)]


def test_items_and_operations_have_lead_times_with_units_too(tmp_path):
    tables = read_workshop(
        tmp_path,
        items="item,Lead time (days)|WHEEL,8|HUB,",
        builds="item,component,quantity,operation|WHEEL,HUB,1,|WHEEL,HUB,1,by hand",
        operations="item,operation,Lead time (months)|WHEEL,by hand,1",
    ).to_tables()
    assert tables["items"][0]["lead_time"] == 2
    assert tables["operations"][0]["lead_time"] == 5


@pytest.mark.parametrize(("exported", "own"), [("lead_time_days", "lead_time"), ("lead_time", "lead_time_weeks")])
def test_an_overlays_lead_time_wins_whatever_the_units(tmp_path, exported, own):
    overlay = tmp_path / "own"
    overlay.mkdir()
    (overlay / "items.csv").write_text(f"item,{own}\nWHEEL,3\nHUB,\n")
    problem = read_workshop(tmp_path, {"overlay": overlay}, items=f"item,{exported}\nWHEEL,7\nHUB,")
    assert problem.to_tables()["items"][0]["lead_time"] == 3


def test_a_bare_lead_time_may_be_days_or_periods(tmp_path):
    suppliers = "Item,Price,Lead Time|HUB,6,14"
    assert "lead-time-without-unit" in warning_codes(read_workshop(tmp_path, suppliers=suppliers))
    for column, periods in (("lead_time_days", 2), ("lead_time", 14)):
        problem = read_workshop(tmp_path, {"columns": {column: "Lead Time"}}, suppliers=suppliers)
        assert offers(problem, "lead_time") == [(periods,)]
        assert "lead-time-without-unit" not in warning_codes(problem)


def test_the_formats_own_lead_time_counts_periods_without_a_word(tmp_path):
    problem = read_workshop(tmp_path, suppliers="item,price,lead_time|HUB,6,14")
    assert offers(problem, "lead_time") == [(14,)]
    assert "lead-time-without-unit" not in warning_codes(problem)


def test_a_mapped_header_keeps_its_unit_unless_periods_have_no_length(tmp_path):
    suppliers = "Item,Price,Wait (weeks)|HUB,6,5"
    options = {"columns": {"lead_time": "Wait (weeks)"}, "today": None}
    assert offers(read_workshop(tmp_path, options, suppliers=suppliers, demand=BY_MONTH), "lead_time") == [(2,)]
    assert offers(read_workshop(tmp_path, options, suppliers=suppliers, demand=BY_NUMBER), "lead_time") == [(5,)]


@pytest.mark.parametrize(
    ("suppliers", "code"),
    [
        ("Item,Price,Delivery Time|HUB,6,10", "column-may-matter"),
        ("Item,Price,lead_time_days,lead_time_weeks|HUB,6,10,1", "two-lead-times"),
    ],
)
def test_an_unclear_lead_time_is_refused(tmp_path, suppliers, code):
    assert [fault.code for fault in faults(tmp_path, suppliers=suppliers)] == [code]


def test_a_column_can_name_the_unit_of_each_lead_time(tmp_path):
    suppliers = "Item,Vendor,Price,Lead Time,Lead Time Unit|HUB,A,6,8,Day(s)|HUB,B,5,3,weeks|HUB,C,4,1 month,days"
    problem = read_workshop(tmp_path, suppliers=suppliers)
    assert offers(problem, "lead_time") == [(2,), (3,), (5,)]
    assert warning_codes(problem).isdisjoint({"lead-time-without-unit", "unused-columns"})

    problem = read_workshop(tmp_path, items="item,lead_time,LT UOM|WHEEL,15,d|HUB,,")
    assert problem.to_tables()["items"][0]["lead_time"] == 3


def test_an_unknown_unit_of_lead_time_is_refused(tmp_path):
    (fault,) = faults(tmp_path, suppliers="Item,Price,Lead Time,Lead Time Unit|HUB,6,8,shifts")
    assert fault.code == "bad-lead-time-unit"
    assert "row 2, column Lead Time Unit" in str(fault)
