"""Scenarios of numbers, dates and periods."""

from scenario import Scenario

DEMAND = "item,period,quantity|"

SCENARIOS = [
    Scenario("unclear-decimal-mark", {"demand": "item\tperiod\tquantity|SEAL\t1\t1,250|SEAL\t2\t1.250"}),
    Scenario("unclear-date", {"demand": DEMAND + "SEAL,03/04/2097,5"}),
    Scenario("irregular-dates", {"demand": DEMAND + "SEAL,2097-03-04,5|SEAL,2097-03-13,5|SEAL,2097-03-29,5"}),
    Scenario("missing-column", {"demand": "item,period,Wish list|SEAL,1,5"}, fill={"quantity": "Wish list"}),
    Scenario("today-outside-horizon", {"periods": "period|1|2"}, options={"today": "9"}, blames="today"),
]
