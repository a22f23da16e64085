"""Periods are read in the ways in which planners and their spreadsheets write them."""

import pytest

import unbuild
from unbuild import InputError

BOM = "parent,child,yield|FAN,BLADE,3"


def demand(header, *periods):
    return f"item,{header},quantity|" + "|".join(f"BLADE,{period},1" for period in periods)


@pytest.mark.parametrize(
    ("header", "written", "periods"),
    [
        ("Week", (51, 53, 2), (51, 52, 53, 1, 2)),
        ("week", (51, 3, 52, 1), (51, 52, 1, 2, 3)),
        ("Month", (11, 12, 2), (11, 12, 1, 2)),
        ("Month", (*range(4, 13), 1, 2, 3), (*range(4, 13), 1, 2, 3)),
    ],
)
def test_bare_numbers_run_over_the_end_of_a_year(read, header, written, periods):
    problem = read(BOM, demand(header, *written))
    assert problem.periods == periods
    assert "of the next year" in problem.warnings[-1]


def test_today_may_lie_on_either_side_of_the_end_of_the_year(read):
    assert read(BOM, demand("Week", 1, 2), today=52).periods == (52, 1, 2)
    assert read(BOM, demand("Week", 52, 1, 2), today=1).periods == (1, 2)


def test_bare_weeks_whose_order_is_not_shown_are_refused(read):
    with pytest.raises(InputError, match="may run over the end of a year"):
        read(BOM, demand("Week", 1, 2, 51, 52))


@pytest.mark.parametrize(("header", "written"), [("period", (52, 1)), ("Week", (9, 2)), ("Month", (1, 6, 12))])
def test_other_numbers_count_from_1(read, header, written):
    assert read(BOM, demand(header, *written)).periods == tuple(range(1, max(written) + 1))


def test_a_month_may_have_its_year_straight_after_it(read):
    assert read(BOM, "item,DEC30,Jan31,MAR31|BLADE,1,2,3").periods == ("DEC30", "Jan31", "2031-02", "MAR31")


def test_days_are_not_taken_for_years(read):
    with pytest.raises(InputError, match="may be days"):
        read(BOM, "item,MAR17,MAR24,MAR31|BLADE,1,2,3")


@pytest.mark.parametrize("written", [demand("date", 47910, "47924.5"), "item,47910,47924|BLADE,1,1"])
def test_a_date_that_has_lost_its_format_is_read(read, written):
    problem = read(BOM, written)
    assert problem.periods == ("2031-03-03", "2031-03-10", "2031-03-17")
    assert "this one is 2031-03-03" in problem.warnings[-1]


def test_options_may_be_in_any_letter_case(read):
    assert read(BOM, demand("date", "04/03/2031"), bucket="WEEK", date_order="DMY").periods == ("2031-W10",)


@pytest.mark.parametrize("bucket", [None, "day", "week", "month"])
def test_the_last_date_of_all_is_refused_in_words(read, bucket):
    with pytest.raises(InputError, match="past the limit"):
        read(BOM, demand("date", "2031-03-31", "9999-12-31"), today="2031-03-04", bucket=bucket)


def test_mixed_orders_of_dates_are_shown_by_their_first_examples(read):
    written = demand("date", "14/03/2031", "15/03/2031", "03/16/2031", "03/17/2031", "18/03/2031")
    with pytest.raises(InputError, match='"14/03/2031" has the day first and "03/16/2031" the month'):
        read(BOM, written)


@pytest.mark.parametrize(("order", "written"), [("dmy", "10/03/2031"), ("mdy", "03/10/2031")])
def test_the_order_of_dates_holds_for_a_plan_too(cli, folder, tmp_path, order, written):
    path = folder(items="item,operation_cost|FAN,4|BLADE,", bom=BOM, demand=demand("date", "2031-03-10", "2031-03-17"))
    plan = tmp_path / "orders.csv"
    plan.write_text(f"item,period,quantity\nFAN,{written},1\n")
    settings = tmp_path / "week.toml"
    settings.write_text(f"input = 'in'\ndate_order = '{order.upper()}'")

    assert unbuild.read_plan(plan, date_order=order).orders[0].period == "2031-03-10"
    assert cli("check", path, plan, "--date-order", order, "--json").json["cost"] == 4
    assert cli("check", settings, plan, "--json").json["cost"] == 4
