"""A released order starts neither in the past nor on a day off, and is not due before it can arrive."""

import csv
import datetime as dt

import pytest

import unbuild
from unbuild import Plan, Problem


def release(path, monday=dt.date(2031, 3, 3), system="list", **options):
    """Release an order that is planned for the week of this Monday and takes a week. Return its row and warnings."""
    problem = Problem.from_tables(
        items=[{"item": "BLADE"}],
        suppliers=[{"item": "BLADE", "supplier": "Forge", "price": 4, "lead_time": 1}],
        demand=[
            {"item": "BLADE", "period": monday, "quantity": 0},
            {"item": "BLADE", "period": monday + dt.timedelta(days=7), "quantity": 6},
        ],
        bucket="week",
        **options,
    )
    order = {"item": "BLADE", "supplier": "Forge", "price": 4, "period": problem.periods[0], "quantity": 6}
    plan = Plan.from_tables(supplier_orders=[order])
    file = path / "purchases.csv"
    warnings = unbuild.release(problem, plan, path if system == "odoo" else file, system=system)
    (row,) = csv.DictReader(file.read_text().splitlines())
    return row, warnings


@pytest.mark.parametrize(
    ("options", "start", "due"),
    [
        ({"today": "2031-03-05"}, "2031-03-05", "2031-03-12"),
        ({"holidays": "2031-03-03"}, "2031-03-04", "2031-03-11"),
        ({"today": "2031-03-05", "holidays": "2031-03-05, 2031-03-13"}, "2031-03-06", "2031-03-14"),
        ({"today": "2031-03-08", "working_days": "mon-fri"}, "2031-03-10", "2031-03-17"),
    ],
)
def test_an_order_is_put_off_with_its_due_date(tmp_path, options, start, due):
    row, (warning,) = release(tmp_path, **options)
    assert (row["start"], row["due"]) == (start, due)
    assert f"may arrive later than planned: 6 BLADE on {due}" in warning


def test_an_order_that_can_start_as_planned_draws_no_warning(tmp_path):
    row, warnings = release(tmp_path, today="2031-03-03", working_days="mon-fri")
    assert (row["start"], row["due"], warnings) == ("2031-03-03", "2031-03-10", ())


def test_odoo_gets_the_same_dates_under_ids_that_do_not_change(tmp_path):
    on_monday, _ = release(tmp_path / "monday", system="odoo", today="2031-03-03")
    on_friday, (warning,) = release(tmp_path / "friday", system="odoo", today="2031-03-07")
    assert on_friday["date_order"] == "2031-03-07 12:00:00"
    assert on_friday["order_line/date_planned"] == "2031-03-14 12:00:00"
    assert (on_friday["id"], on_friday["order_line/id"]) == (on_monday["id"], on_monday["order_line/id"])
    assert "has passed" in warning


def test_the_clock_counts_if_the_plan_has_no_today(tmp_path):
    before = dt.date.today()
    row, _ = release(tmp_path, monday=before - dt.timedelta(days=before.weekday()))
    assert str(before) <= row["start"] <= str(dt.date.today())


def test_a_period_that_is_over_keeps_its_dates_with_a_warning(tmp_path):
    row, (warning,) = release(tmp_path, monday=dt.date(2020, 3, 2))
    assert row["start"] == "2020-03-02"
    assert "dated 2020-03-02, which has passed" in warning
