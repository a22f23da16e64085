"""Working days, holidays and today shape the horizon and the capacity, and daily rows are gathered into periods."""

import datetime as dt
import random

import pytest

import unbuild
from unbuild import InputError, Problem
from unbuild.model.errors import faults_of
from unbuild.model.parsing.periods import lead_time_in_periods
from unbuild.model.problem import arrays_of, problem_warnings

# In March 2031, the Mondays are the 3rd, 10th, 17th, 24th and 31st. The 3rd starts week 10.


def march(day):
    return dt.date(2031, 3, day).isoformat()


def fans(*quantities_by_day, item="FAN"):
    return [{"item": item, "period": march(day), "quantity": quantity} for day, quantity in quantities_by_day]


def make(**arguments):
    tables = {
        "items": [{"item": "FAN"}, {"item": "BLADE", "purchase_cost": 1}],
        "builds": [{"item": "FAN", "component": "BLADE", "quantity": 3}],
        "demand": fans((4, 1), (14, 1)),
    }
    return Problem.from_tables(**(tables | arguments))


def codes(problem):
    return [finding.code for finding in problem_warnings(problem)]


def by_period(problem, table):
    return [(row["period"], row["quantity"]) for row in problem.to_tables()[table]]


def lathe(general, *hours_by_day, **terms):
    rows = [{"resource": "Lathe", "available": hours, "period": march(day)} for day, hours in hours_by_day]
    if general is not None:
        rows.insert(0, {"resource": "Lathe", "available": general, **terms})
    return rows


def hours(problem):
    return arrays_of(problem).available[0].tolist()


@pytest.mark.parametrize(
    ("working_days", "days"),
    [
        ("mon-fri", [4, 5, 6, 7, 10]),
        ("Sunday to Thursday", [4, 5, 6, 9, 10]),
        ("MON, tue,thu", [4, 6, 10]),
        ("mo-tu,sa", [4, 8, 10]),
    ],
)
def test_daily_periods_are_the_working_days(working_days, days):
    problem = make(demand=fans((4, 1), (10, 1)), bucket="day", working_days=working_days)
    assert problem.periods == tuple(march(day) for day in days)


@pytest.mark.parametrize(
    "holidays", [["2031-03-05", dt.date(2031, 3, 13)], "5.3.2031, 13.3.2031", "Mar 5, 2031, Mar 13, 2031"]
)
def test_holidays_are_no_periods(holidays):
    problem = make(bucket="day", holidays=holidays)
    assert problem.periods == tuple(march(day) for day in (4, 6, 7, 10, 11, 12, 14))


@pytest.mark.parametrize(
    ("option", "code"),
    [
        ({"working_days": "weekdays"}, "bad-working-days"),
        ({"working_days": ""}, "bad-working-days"),
        ({"working_days": "mon-"}, "bad-working-days"),
        ({"holidays": "Easter"}, "bad-holiday"),
        ({"holidays": "2031-03"}, "bad-holiday"),
        ({"holidays": ["05/03/2031"]}, "unclear-date"),
    ],
)
def test_a_calendar_that_cannot_be_read_is_refused(option, code):
    with pytest.raises(InputError) as error:
        make(bucket="day", **option)
    assert [fault.code for fault in faults_of(error.value)] == [code]


def test_demand_moves_back_from_a_day_off_and_supply_moves_on():
    problem = make(
        demand=fans((2, 5), (9, 7)),
        receipts=fans((15, 6), item="BLADE"),
        returns=fans((8, 4), item="BLADE"),
        firm=fans((9, 2), (10, 1)),
        bucket="day",
        working_days="mon-fri",
    )
    assert by_period(problem, "demand") == [("2031-02-28", 5), (march(7), 7)]
    assert by_period(problem, "receipts") == [(march(17), 6)]
    assert by_period(problem, "returns") == [(march(10), 4)]
    assert by_period(problem, "firm") == [(march(10), 3)]
    assert codes(problem).count("rows-on-days-off") == 4


def test_a_plan_that_is_made_on_a_day_off_starts_on_the_next_working_day():
    problem = make(demand=fans((6, 2), (9, 5)), bucket="day", today=march(8), working_days="mon-fri")
    assert problem.periods == (march(10),)
    assert by_period(problem, "demand") == [(march(10), 2), (march(10), 5)]


def test_a_row_on_a_day_off_is_found_in_a_stated_horizon_of_working_days():
    periods = [march(6), march(7), march(10)]
    problem = make(demand=fans((9, 5)), periods=periods, working_days="mon-fri")
    assert list(problem.periods) == periods
    assert by_period(problem, "demand") == [(march(7), 5)]


def test_a_weekend_among_daily_periods_draws_a_note():
    assert "weekends-are-worked" in codes(make(bucket="day"))
    assert "weekends-are-worked" not in codes(make(bucket="day", working_days="mon-sun"))
    assert "weekends-are-worked" not in codes(make(bucket="day", demand=fans((3, 1), (7, 1))))


def test_a_calendar_without_dates_is_said_to_have_no_effect():
    problem = make(demand=[{"item": "FAN", "period": 2, "quantity": 1}], working_days="mon-fri")
    assert codes(problem) == ["calendar-needs-dates"]


def test_a_holiday_takes_its_share_of_time_and_overtime():
    capacity = lathe(35, overtime=10, overtime_cost=3)
    problem = make(capacity=capacity, bucket="week", holidays=[march(11), march(15)])
    assert hours(problem) == [35, 28]
    assert arrays_of(problem).overtime[0].tolist() == [10, 8]
    assert arrays_of(problem).overtime_cost[0].tolist() == [3, 3]
    assert Problem.from_tables(**problem.to_tables()) == problem


def test_a_month_shares_its_time_among_its_own_working_days():
    assert hours(make(capacity=lathe(210), bucket="month", holidays=march(11))) == [200]


def test_a_period_that_has_begun_keeps_the_days_that_are_left():
    options = {"bucket": "week", "today": march(6)}
    assert hours(make(capacity=lathe(35), working_days="mon-fri", **options)) == [14, 35]
    assert hours(make(capacity=lathe(35), holidays=march(7), **options)) == [7, 35]
    assert hours(make(capacity=lathe(35, (3, 20)), working_days="mon-fri", **options)) == [8, 35]


def test_without_a_calendar_a_period_that_has_begun_only_draws_a_note():
    problem = make(capacity=lathe(35), bucket="week", today=march(6))
    assert hours(problem) == [35, 35]
    assert "first-period-begun" in codes(problem)
    assert "first-period-begun" not in codes(make(capacity=lathe(35), bucket="week", today=march(3)))
    assert "first-period-begun" not in codes(make(bucket="week", today=march(6)))


@pytest.mark.parametrize(
    ("capacity", "options", "expected", "code"),
    [
        (lathe(35, (7, 0), (12, 0)), {}, [28, 28], "capacity-exceptions"),
        (lathe(35, (7, 4), (8, 5)), {}, [37, 35], "capacity-exceptions"),
        (lathe(35, (7, 4)), {"working_days": "sun-thu"}, [39, 35], "capacity-exceptions"),
        (lathe(35, (7, 0)), {"holidays": march(7)}, [28, 35], "capacity-exceptions"),
        (lathe(35, (4, 2), (7, 3)), {"today": march(6), "working_days": "mon-fri"}, [10, 35], "capacity-exceptions"),
        (lathe(35, (10, 7), (11, 7), (12, 2)), {}, [35, 16], "capacity-summed"),
        (lathe(None, (3, 7), (6, 7), (7, 7), (11, 5)), {"today": march(6)}, [14, 5], "capacity-summed"),
        (lathe(None, (4, 30), (11, 25)), {"today": march(6)}, [30, 25], "capacity-summed"),
        (lathe(35, (10, 0)), {}, [35, 0], "capacity-closes-period"),
    ],
)
def test_dated_capacity_in_weeks(capacity, options, expected, code):
    problem = make(capacity=capacity, bucket="week", **options)
    assert hours(problem) == expected
    assert code in codes(problem)


def test_capacity_on_the_first_days_of_periods_stands_for_whole_periods():
    problem = make(capacity=lathe(35, (10, 5)), bucket="week")
    assert hours(problem) == [35, 5]
    assert codes(problem) == []


def test_a_daily_row_brings_its_own_overtime():
    capacity = lathe(35, (5, 0), (8, 0), overtime=5, overtime_cost=2)
    capacity[-1]["overtime"] = 6
    arrays = arrays_of(make(capacity=capacity, bucket="week"))
    assert arrays.overtime[0].tolist() == [10, 5]
    assert arrays.overtime_cost[0].tolist() == [2, 2]


def test_two_rows_of_capacity_for_one_day_are_refused():
    with pytest.raises(InputError, match="row 4: repeats the resource and period of row 3"):
        make(capacity=lathe(35, (4, 7), (5, 7), (5, 6)), bucket="week")


def test_firm_orders_in_one_week_are_summed():
    problem = make(firm=fans((4, 2), (12, 1), (7, 9)), bucket="week")
    assert by_period(problem, "firm") == [("2031-W10", 11), ("2031-W11", 1)]


def test_no_quantity_is_lost_or_made_late_and_no_supply_comes_early():
    rng = random.Random(3)
    for _ in range(40):
        days = rng.sample(range(1, 32), 5)
        rows = fans(*[(day, day) for day in days])
        weekdays = rng.sample(["mon", "tue", "wed", "thu", "fri", "sat", "sun"], rng.randint(2, 6))
        holidays = [march(day) for day in rng.sample(range(1, 32), 3)]
        problem = make(demand=rows, receipts=rows, bucket="day", working_days=",".join(weekdays), holidays=holidays)

        for period in problem.periods:
            assert period not in holidays
            assert f"{dt.date.fromisoformat(period):%a}".lower() in weekdays
        for table in ("demand", "receipts"):
            assert [day for _, day in by_period(problem, table)] == days
        assert all(period <= march(day) for period, day in by_period(problem, "demand"))
        assert all(period >= march(day) for period, day in by_period(problem, "receipts"))


@pytest.mark.parametrize(("days", "periods"), [(0, 0), (1, 1), (4, 4), (7, 5), (10, 8)])
def test_a_lead_time_in_days_is_long_enough_from_every_working_day(days, periods):
    problem = make(demand=fans((3, 1), (28, 1)), bucket="day", working_days="mon-fri")
    assert lead_time_in_periods(problem.periods, days) == periods


def test_the_command_and_its_settings_take_a_calendar(cli, folder, tmp_path):
    path = folder(
        items="item,purchase_cost|FAN,|BLADE,1",
        builds="item,component,quantity|FAN,BLADE,3",
        demand=f"item,period,quantity|FAN,{march(6)},1|FAN,{march(13)},1",
    )
    options = ["--bucket", "DAY", "--working-days", "mon-thu", "--holidays", march(10), "--holidays", march(12)]
    assert cli("convert", path, *options, "-o", tmp_path / "out.json").status == 0
    settings = tmp_path / "week.toml"
    settings.write_text("input = 'in'\nbucket = 'Day'\nworking_days = 'mon-thu'\nholidays = [2031-03-10, '2031-03-12']")

    assert unbuild.read(settings).periods == (march(6), march(11), march(13))
    assert unbuild.read(settings) == unbuild.read(tmp_path / "out.json")
