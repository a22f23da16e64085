"""Scenarios of files, headers and the options themselves, and of the tables other than the bills."""

from scenario import PLAIN_FILES, Scenario

DEMAND = "item,period,quantity"
ITEMS = "item,operation_cost|CORE,1|SEAL,"
PRODUCTS = "Internal Reference,Name,Cost|CORE,Pump,40|SEAL,Seal,2"
OFFERS = "item,supplier,unit_price"
POLISH_ITEMS = "item,name|CORE,Pompa główna zębata|SEAL,Łożysko wałka środkowego"

SCENARIOS = [
    # Files
    Scenario(
        "wrong-encoding",
        {"items": POLISH_ITEMS.replace("|", "\n").encode("cp1250")},
        {"encoding": "utf-8"},
        fill={"encoding": "cp1250"},
    ),
    Scenario(
        "code-page-guessed", {"items": POLISH_ITEMS.replace("|", "\n").encode("cp1250")}, fill={"encoding": "cp1250"}
    ),
    Scenario("which-encoding", {"items": b"item,name\nCORE,\xe0\xe1\nSEAL,"}, fill={"encoding": "cp1250"}),
    Scenario("misspelt-table", {"items": ITEMS, "retruns": DEMAND + "|CORE,1,5"}, in_folder=True),
    Scenario(
        "text-file-is-no-problem", {"input": ITEMS, "bom": None, "demand": None}, fill=PLAIN_FILES, replaces_input=True
    ),
    Scenario("items-table-missing", in_folder=True),
    # Headers
    Scenario("missing-column", {"demand": "item,period,Wish list|SEAL,1,5"}, fill={"quantity": "Wish list"}),
    Scenario("missing-column", {"stock": "item,Seen there|SEAL,5"}, fill={"quantity": "Seen there"}),
    Scenario("ambiguous-columns", {"demand": "SKU,Part,period,quantity|SEAL,SEAL,1,5"}, fill={"item": "SKU"}),
    Scenario("unknown-column", {"items": "item,holding_cst|CORE,1|SEAL,1"}),
    Scenario("unused-columns", {"items": "item,Plant|CORE,North|SEAL,North"}, fill={"where": "Plant=North"}),
    # Options that are at fault themselves
    Scenario("option-matches-nothing", options={"ignore": ["Colour"]}, blames="ignore"),
    Scenario("option-matches-nothing", options={"where": ["Plant=North"]}, blames="where"),
    Scenario("option-matches-nothing", options={"no_header": ["returns"]}, blames="no_header"),
    Scenario("option-matches-nothing", options={"columns": {"recovery": "Good"}}, blames="columns"),
    Scenario("no-row-is-left", options={"where": ["item=GEAR"]}, blames="where"),
    Scenario("no-row-is-left", options={"where": ["demand.item=GEAR"]}, blames="where"),
    # Order lines
    Scenario("no-line-is-open", {"demand": DEMAND + ",Status|SEAL,1,5,cancelled"}),
    Scenario(
        "unknown-order-status", {"demand": DEMAND + ",Status|SEAL,1,5,open|SEAL,2,5,in limbo"}, fill={"where": "open"}
    ),
    Scenario(
        "column-may-matter", {"demand": DEMAND + ",Line state|SEAL,1,5,open|SEAL,2,5,closed"}, fill={"where": "open"}
    ),
    Scenario("column-may-matter", {"demand": DEMAND + ",Sold in unit|SEAL,1,5,pcs|SEAL,2,5,dozen"}),
    Scenario("column-may-matter", {"demand": DEMAND + ",Other qty|SEAL,1,5,1|SEAL,2,5,2"}),
    Scenario("column-may-matter", {"demand": DEMAND + ",Version|SEAL,1,5,A|SEAL,1,6,B"}, fill={"where": "B"}),
    # Words that a shell or the command could misread
    Scenario("column-may-matter", {"demand": DEMAND + ",-otherQty|SEAL,1,5,1|SEAL,2,5,2"}),
    Scenario("column-may-matter", {"demand": DEMAND + ",Other qty \\|SEAL,1,5,1|SEAL,2,5,2"}),
    Scenario(
        "unknown-order-status",
        {"demand": DEMAND + ',Status|SEAL,1,5,open|SEAL,2,5,$ isn\'t "paid"!'},
        fill={"where": "open"},
    ),
    # Items and stock
    Scenario("holding-costs-nothing", {"items": PRODUCTS}),
    Scenario(
        "holding-rate-needs-costs",
        {"items": "item,Worth|CORE,40|SEAL,2"},
        {"holding_rate": "1%"},
        fill={"unit_cost": "Worth"},
        blames="holding_rate",
    ),
    Scenario("not-a-number", {"items": PRODUCTS}, {"holding_rate": "lots"}, blames="holding_rate"),
    Scenario("external-stock-left-out", {"stock": "item,location,quantity|SEAL,Shelf,5|SEAL,Scrap,2"}),
    # Prices
    Scenario("prices-in-several-currencies", {"suppliers": OFFERS + ",Currency|SEAL,Acme,2,EUR|SEAL,Brix,3,USD"}),
    Scenario("period-length-unknown", {"suppliers": OFFERS + ",Lead time (days)|SEAL,Acme,2,1"}),
    Scenario(
        "price-date-unreadable",
        {"suppliers": OFFERS + ",Valid to|SEAL,Acme,2,2097-01-31"},
        {"as_of": "soon"},
        blames="as_of",
    ),
]
