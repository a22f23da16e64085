"""Scenarios of numbers, dates and periods."""

from scenario import Scenario

DEMAND = "item,period,quantity|"
TWO_PERIODS = {"periods": "period|1|2"}
THREE_DAYS = DEMAND + "SEAL,2097-03-04,5|SEAL,2097-03-05,5|SEAL,2097-03-06,5"
FULL_WEEKS = "|".join(f"SEAL,2097-W{week},5" for week in [11, 12, 13] * 12)

SCENARIOS = [
    Scenario("unclear-decimal-mark", {"demand": "item\tperiod\tquantity|SEAL\t1\t1,250|SEAL\t2\t1.250"}),
    Scenario("wrong-decimal-mark", {"demand": DEMAND + "SEAL,1,1.5"}, {"decimal": "comma"}, fill={"decimal": "point"}),
    Scenario("unclear-date", {"demand": DEMAND + "SEAL,03/04/2097,5"}),
    Scenario("unclear-date", {"demand": THREE_DAYS}, {"today": "03/03/97", "bucket": "month"}, blames="today"),
    Scenario("irregular-dates", {"demand": DEMAND + "SEAL,2097-03-04,5|SEAL,2097-03-13,5|SEAL,2097-03-29,5"}),
    Scenario("daily-periods", {"demand": THREE_DAYS}),
    Scenario("bucket-needs-dates", options={"bucket": "week"}, blames="bucket"),
    Scenario(
        "mixed-period-kinds",
        {"demand": "item,2097-03-04,2097-03-11,2097-03|SEAL,5,5,10"},
        fill={"ignore": "2097-03", "bucket": "month"},
    ),
    Scenario("mixed-period-kinds", options={"today": "2097-03-04"}, blames="today"),
    Scenario("column-among-periods", {"demand": "item,2097-W10,Rush jobs,2097-W11|SEAL,5,3,5"}),
    Scenario("stray-start", {"demand": DEMAND + "SEAL,2097-W10,5|" + FULL_WEEKS}),
    Scenario("today-outside-horizon", TWO_PERIODS, {"today": "9"}, blames="today"),
]
