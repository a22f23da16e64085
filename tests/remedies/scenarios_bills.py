"""Scenarios of bills of materials: plain tables, indented lists and the exports of ERPs."""

from scenario import Scenario

LINKS = "parent,child,yield"
LIST = "Level,Part,Qty"
ODOO = "Product,Reference,BoM Lines/Component,BoM Lines/Quantity"
ERPNEXT = "ID,Item,Quantity,Item Code (Items),Qty (Items)"
INVENTREE = "Assembly,Component,Component.Ipn,Quantity"

ODOO_VARIANTS = "Internal Reference,Name,Attribute Values,Unit|P-S,Pump,Size: S,Units|CORE,Core,,Units|SEAL,Seal,,Units"


def with_column(header, first, second):
    """Give a bom of an unknown system with two lines and one more column, which holds these two values."""
    return {"bom": f"Assembly,Component,Qty,{header}|CORE,SEAL,2,{first}|CORE,GEAR,1,{second}"}


COLUMNS = [
    Scenario("missing-column", {"bom": "parent,child,Takes|CORE,SEAL,2"}, fill={"yield": "Takes"}),
    Scenario("missing-column", {"bom": "Whole,child,yield|CORE,SEAL,2"}, fill={"parent": "Whole", "product": "CORE"}),
    Scenario(
        "rival-bom-columns",
        {"bom": "parent,child,Qty,Yield|CORE,SEAL,2,0.9"},
        fill={"yield": "Qty", "recovery": "Yield"},
    ),
    Scenario("rival-bom-columns", {"bom": "parent,Component,Part,yield|CORE,SEAL,SEAL,2"}, fill={"child": "Part"}),
    Scenario("unknown-column", {"bom": LINKS + ",operaton|CORE,SEAL,2,"}),
    Scenario("column-may-matter", with_column("Counted in", "pcs", "dozen")),
    Scenario("column-may-matter", with_column("Factor", "2", "4")),
    Scenario("column-may-matter", with_column("Usable", "0.9", "0.8"), fill={"where": "0.9"}),
    Scenario("column-may-matter", with_column("Zork", "0.9", "0.8"), fill={"where": "0.9", "COLUMN": "recovery"}),
    Scenario("column-may-matter", with_column("Line state", "1", "0"), fill={"where": "1"}),
    Scenario("column-may-matter", with_column("Dummy", "no", "yes"), fill={"where": "no"}),
    Scenario("column-may-matter", with_column("Type", "part", "tool"), fill={"where": "part"}),
    Scenario("column-may-matter", with_column("Valid on", "", "2001-01-31"), fill={"where": ""}),
    Scenario("unused-columns", with_column("Factor", "2", "2")),
    Scenario("unknown-bom-status", with_column("Status", "active", "in limbo"), fill={"where": "active"}),
]

OUTLINES = [
    Scenario("unreadable-depth", {"bom": "Level,Whole,Part,Qty|top,CORE,SEAL,2"}, fill={"parent": "Whole"}),
    Scenario("leading-spaces", {"bom": LIST + "|1,CORE,1|1,  SEAL,2"}),
    Scenario("rows-in-order-of-level", {"bom": LIST + "|0,CORE,|1,GEAR,1|1,CAP,1|2,SEAL,2"}),
    Scenario("quantities-may-be-totals", {"bom": LIST + "|0,CORE,|1,CAP,2|2,SEAL,4"}),
    Scenario("subassembly-differs", {"bom": LIST + "|0,CORE,|1,CAP,1|2,SEAL,2|1,LID,1|2,CAP,2|3,SEAL,4"}),
    Scenario("product-or-part", {"bom": LIST + "|0,CAP,2|1,SEAL,3"}, fill={"product": "CORE"}),
    Scenario("product-named-after-file", {"bom": LIST + "|1,SEAL,2"}, fill={"product": "CORE"}),
    Scenario("product-needs-a-code", {"bom": LIST + "|1,SEAL,2|1,bom,1"}, fill={"product": "CORE"}),
    Scenario("cumulative-needs-indented-list", options={"quantities": "cumulative"}, blames="quantities"),
]

CHOICES = [
    Scenario("tied-bills", {"bom": ERPNEXT + "|B1,CORE,1,SEAL,2|B2,CORE,1,SEAL,3"}),
    Scenario("bills-passed-over", {"bom": ODOO + "|[CORE] Core,old one,[SEAL] Seal,2|[CORE] Core,new,[SEAL] Seal,3"}),
    Scenario(
        "named-bill-missing",
        {"bom": "name,item,quantity,items.item_code,items.qty,items.bom_no|B1,CORE,1,CAP,1,B9|B2,CAP,1,SEAL,2,"},
    ),
    Scenario("named-bill-missing", {"bom": ERPNEXT + ",BOM No (Items)|B1,CORE,1,CAP,1,B9|B2,CAP,1,SEAL,2,"}),
    Scenario(
        "lines-name-different-bills",
        {
            "bom": ERPNEXT
            + ",BOM No (Items),Is Default|B1,CORE,1,CAP,1,B3,1|B2,PUMP,1,CAP,1,B4,1|"
            + "B3,CAP,1,SEAL,2,,1|B4,CAP,1,SEAL,3,,0"
        },
    ),
    Scenario(
        "bom-changes-within-horizon",
        {
            "bom": LINKS + ",Valid from|CORE,SEAL,2,|CORE,GEAR,1,2097-03-06",
            "demand": "item,period,quantity|SEAL,2097-W20,5",
        },
    ),
    Scenario(
        "bad-validity-date", {"bom": LINKS + ",Valid to|CORE,SEAL,2,2097-01-31"}, {"as_of": "soon"}, blames="as_of"
    ),
    Scenario(
        "variants-not-known",
        {"bom": ODOO + ",BoM Lines/Apply on Variants|Pump,,[SEAL] Seal,2,Size: S|[CORE] Core,,[SEAL] Seal,1,"},
        fill={"items": ODOO_VARIANTS},
    ),
    Scenario(
        "variants-not-known",
        {"bom": ODOO + ",BoM Lines/Apply on Variants|[P-S] Pump,,[SEAL] Seal,2,Size: S|[CORE] Core,,[SEAL] Seal,1,"},
        fill={"items": ODOO_VARIANTS},
    ),
    Scenario(
        "variants-not-known",
        {"bom": LIST + ",Apply on variants|0,CORE,,|1,Pump,1,|2,SEAL,2,Size: S|1,SEAL,1,"},
        {"columns": {"variants": "Apply on variants"}},
        fill={"items": ODOO_VARIANTS + "|Pump,Pump,Size: S,Units"},
    ),
]

TEARDOWNS = [
    Scenario("bill-may-be-a-teardown", {"bom": LINKS + "|SEAL,CORE,1|SEAL,GEAR,-2", "demand": "item,period,quantity|"}),
    Scenario(
        "teardown-of-several-items",
        {"bom": LINKS + "|CORE,SEAL,1|CORE,CAP,1|CORE,GEAR,-2"},
        {"by_products": "teardown"},
    ),
    Scenario(
        "bills-read-as-teardowns",
        {"bom": ODOO + ",By-products/By-product,By-products/Quantity|[SEAL] Seal,,[CORE] Core,1,[GEAR] Gear,2"},
    ),
    Scenario("take-apart-matches-nothing", options={"take_apart": ["PUMP-*"]}, blames="take_apart"),
    Scenario(
        "take-apart-needs-one-list",
        {"builds": "item,component,quantity|KIT,SEAL,1"},
        {"take_apart": ["CORE"]},
        blames="take_apart",
    ),
    Scenario(
        "all-bills-are-teardowns",
        {"bom": ODOO + "|[CORE] Core,,[SEAL] Seal,2|[KIT] Kit,,[SEAL] Seal,1"},
        fill={"take_apart": "CORE"},
        only_on_page=True,
    ),
]

SYSTEMS = [
    Scenario(
        "stock-units-guessed",
        {"bom": ODOO + ",BoM Lines/Unit|[CORE] Core,,[SEAL] Seal,200,g"},
        fill={"items": "item,unit|CORE,Units|SEAL,kg"},
    ),
    Scenario("explorer-quantities-divided", {"bom": "Item Code,BOM,Qty,BOM Level|CAP,B2,2,0|SEAL,,6,1"}),
    Scenario("product-named-by-id", {"bom": INVENTREE + "|7,8,SEAL,2"}, fill={"product": "CORE"}),
    Scenario("product-id-is-a-code", {"bom": INVENTREE + "|7,8,SEAL,2|7,9,7,1"}, fill={"product": "CORE"}),
    Scenario("consumables-count-as-parts", {"bom": INVENTREE + ",Consumable|7,8,SEAL,2,False|7,9,GLUE,1,True"}),
    Scenario("consumables-count-as-parts", {"bom": INVENTREE + ",Consumable|7,8,SEAL,2,0|7,9,GLUE,1,1"}),
    Scenario("consumables-count-as-parts", {"bom": INVENTREE + ",Consumable|7,8,SEAL,2,|7,9,GLUE,1,Yes"}),
]

SCENARIOS = COLUMNS + OUTLINES + CHOICES + TEARDOWNS + SYSTEMS
