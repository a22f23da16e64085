"""Scenarios of stock lists, price lists and lead times."""

from scenario import Scenario

BY_WEEK = "item,period,quantity|SEAL,2097-W02,10|SEAL,2097-W20,10"


def of_stock(code, stock, **fields):
    return Scenario(code, {"stock": stock}, **fields)


def of_prices(code, suppliers, **fields):
    return Scenario(code, {"suppliers": suppliers, "demand": BY_WEEK}, **fields)


SCENARIOS = [
    of_stock("owned-stock-left-out", "Item,Owner,Qty|SEAL,,1|SEAL,Velo Club,2"),
    of_stock("blocked-stock-left-out", "Item,Status,Qty|SEAL,OK,1|SEAL,Blocked,2"),
    of_stock("expired-stock-left-out", "Item,Expiry Date,Qty|SEAL,2001-01-01,1|SEAL,,2"),
    of_stock("one-owner-of-stock", "Item,Owner,Qty|SEAL,Our Shop,1"),
    of_stock("stock-taken-in-units", "Item,Pack size,Qty|SEAL,6,1"),
    of_stock("column-may-matter", "Item,Owner,Qty|SEAL,Our Shop,1|SEAL,Velo Club,2", fill={"where": "Our Shop"}),
    of_stock("column-may-matter", "Item,Damaged Qty,Qty|SEAL,1,5|SEAL,0,2"),
    of_stock("column-may-matter", "Item,Lot expires at,Qty|SEAL,2097-01-01,5"),
    of_stock("missing-column", "Item,Pieces counted|SEAL,5", fill={"quantity": "Pieces counted"}),
    of_prices("lead-time-without-unit", "Item,Price,Lead Time|SEAL,2,7"),
    of_prices("price-for-pack-or-unit", "Item,Quantity,Price,Pack Quantity|SEAL,1,24,6"),
    of_prices("price-taken-for-a-unit", "Item,Price,Pack size|SEAL,24,6"),
    of_prices("name-read-as-supplier", "Item,Name,Price|SEAL,Ace,2|SEAL,Best,3"),
    of_prices("ambiguous-columns", "Item,Price,End Date,Valid until|SEAL,2,2099-01-01,", fill={"valid_to": "End Date"}),
    of_prices("column-may-matter", "Item,Price,Delivery Time|SEAL,2,7"),
    of_prices("column-may-matter", "Item,Price,Units per box|SEAL,2,6"),
    of_prices("column-may-matter", "Item,Price,Active|SEAL,2,yes|SEAL,3,no", fill={"where": "yes"}),
]
