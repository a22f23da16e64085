"""Scenarios for the dates, packs, further columns and unplanned lines of orders, and for the times of work centres."""

from scenario import Scenario

WEEKS = {"bucket": "week"}
DEMAND = {"demand": "item,period,quantity|SEAL,2097-03-04,10|SEAL,2097-03-25,10"}
ROUTING = {"routing": "item,resource,unit_time|CORE,saw,1"}


def receipts(content):
    return DEMAND | {"receipts": content}


SCENARIOS = [
    Scenario("column-may-matter", receipts("Item,Qty,Date,Termin|SEAL,7,2097-03-04,2097-03-18"), WEEKS),
    Scenario(
        "ambiguous-columns",
        receipts("Item,Qty,Due Date,Delivery Date|SEAL,7,2097-03-04,2097-03-18"),
        WEEKS,
        fill={"period": "Delivery Date"},
    ),
    Scenario("column-may-matter", {"receipts": "Item,Qty,Due,Pack Size|SEAL,7,1,12"}),
    Scenario("column-may-matter", {"receipts": "Item,Qty,Due,Storno|SEAL,7,1,x|SEAL,2,1,n"}, fill={"where": "n"}),
    Scenario("column-may-matter", {"receipts": "Item,Qty,Due,Sales UoM|SEAL,7,1,dozen|SEAL,2,1,pcs"}),
    Scenario("column-may-matter", {"receipts": "Item,Qty,Due,Gelieferte Menge|SEAL,7,1,3|SEAL,2,1,0"}),
    Scenario(
        "column-may-matter",
        {"receipts": "Item,Qty,Due,Stage|SEAL,7,1,open|SEAL,2,1,closed"},
        fill={"where": "open"},
    ),
    Scenario("unknown-item", {"demand": "Order Lines/Product,Due,Qty|SEAL,1,4|SEALS,1,1"}),
    Scenario(
        "column-may-matter",
        ROUTING
        | {
            "demand": "item,period,quantity|SEAL,2097-03-04,10",
            "capacity": "Resource,Available,Week starting|saw,40,2097-03-04",
        },
        WEEKS,
    ),
    Scenario(
        "time-unit-unknown",
        {"capacity": "Resource,Available|saw,2400", "routing": "Item,Resource,Run time (min)|CORE,saw,15"},
    ),
]
