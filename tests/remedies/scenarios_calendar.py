"""Scenarios of working days, holidays and dated capacity."""

from scenario import Scenario

# The 4th and the 11th of March 2097 are Mondays.
DATED = {"demand": "item,period,quantity|SEAL,2097-03-05,5|SEAL,2097-03-13,5"}
CAPACITY = "resource,available,period|Bench,40,"

SCENARIOS = [
    Scenario("weekends-are-worked", DATED, options={"bucket": "day"}),
    Scenario("first-period-begun", DATED | {"capacity": CAPACITY}, options={"bucket": "week", "today": "2097-03-06"}),
    Scenario(
        "capacity-closes-period", DATED | {"capacity": CAPACITY + "|Bench,0,2097-03-11"}, options={"bucket": "week"}
    ),
    Scenario("bad-working-days", options={"working_days": "always"}, blames="working_days"),
    Scenario("bad-holiday", options={"holidays": ["Easter"]}, blames="holidays"),
    Scenario("calendar-needs-dates", options={"working_days": "mon-fri"}, blames="working_days"),
    Scenario("calendar-needs-dates", options={"holidays": ["2097-03-11"]}, blames="holidays"),
]
