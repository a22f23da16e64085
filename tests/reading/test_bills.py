"""Bills in each layout, with the links that they must give or the question that they must raise. All are made up."""

import re

import pytest
from problems import links

import unbuild

ODOO = "Product,Quantity,Unit,BoM Type,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Unit|"
BARE_ODOO = "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity|"
SEQUENCED = "Sequence,Active,Product,Product Variant,BoM Lines/Component,BoM Lines/Quantity|"
VARIANTS = "Product,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Apply on Variants|"
BY_PRODUCTS = "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity,By-products/By-product,By-products/Quantity|"
ERPNEXT = "ID,Item,Quantity,Is Active,Is Default,Item Code (Items),Qty (Items),"
INVENTREE = "Assembly,Component,Quantity,ID,Component.Ipn,BOM Level|"
SAP = "Explosion level,Component number,Comp. Qty (CUn),Component unit,Item category,Phantom item|"
INVENTOR = "Item,Part Number,BOM Structure,Unit QTY,QTY|"
SPANISH = {"parent": "Producto", "batch": "Cantidad", "child": "Líneas/Componente", "yield": "Líneas/Cantidad"}
PUMP = {"product": "PUMP"}
FANS = [
    {"Internal Reference": code, "Name": name, "Attribute Values": values}
    for code, name, values in (
        ("F-S12", "Fan", "Size: S"),
        ("", "", "Volts: 12"),
        ("F-S24", "Fan", "Size: S,Volts: 24"),
        ("F-L24", "Fan", "Size: L,Volts: 24"),
        ("HUB", "Hub", ""),
        ("COIL", "Coil", ""),
    )
]
RIGHT = {
    "a bill for two dozen": (ODOO + "PUMP,2,Dozens,,SEAL,72,Units", {}, "PUMP>SEAL:3"),
    "a line in packs": (ODOO + "PUMP,1,Units,,SEAL,2,Pack of 6", {}, "PUMP>SEAL:12"),
    "a bill for a weight": (ODOO + "PUMP,1,Units,,MIX,250,g|MIX,2,kg,,BALL,16,Units", {}, "MIX>BALL:8 PUMP>MIX:0.25"),
    "the items' own units": (
        ODOO + "PUMP,1,Units,,MIX,250,g|MIX,2,kg,,BALL,16,Units",
        {"items": [{"item": "PUMP"}, {"item": "MIX", "unit": "g"}, {"item": "BALL", "unit": "dozen"}]},
        "MIX>BALL:0.000666667 PUMP>MIX:250",
    ),
    "a kit for a dozen": (ODOO + "PUMP,1,Units,,SET,3,Units|SET,1,Dozens,Kit,PIN,24,Units", {}, "PUMP>PIN:6"),
    "adjacent bills": (BARE_ODOO + "PUMP,1,SEAL,4|,,PIN,1|PUMP,1,SEAL,7|,,NUT,1", {}, "PUMP>PIN:1 PUMP>SEAL:4"),
    "filled down": (BARE_ODOO + "PUMP,2,SEAL,4|PUMP,2,PIN,2", {}, "PUMP>PIN:1 PUMP>SEAL:2"),
    "lines repeated in another order": (BARE_ODOO + "PUMP,1,A,1|,,B,2|,,B,2|,,A,1", {}, "PUMP>A:1 PUMP>B:2"),
    "one line twice": (BARE_ODOO + "PUMP,1,A,1|,,B,2|,,B,2", {}, "PUMP>A:1 PUMP>B:4"),
    "the lowest sequence": (SEQUENCED + "10,True,PUMP,,A,1|2,True,PUMP,,A,5|1,,PUMP,,A,9|,,,,B,1", {}, "PUMP>A:5"),
    "a filter on a bill's column": (
        SEQUENCED + "1,True,PUMP,,A,1|,,,,B,1|2,True,PUMP,,A,5|,,,,C,2",
        {"where": "Sequence=2"},
        "PUMP>A:5 PUMP>C:2",
    ),
    "a filter on a bill's first line": (
        BARE_ODOO + "FAN,1,C,1|PUMP,2,A,1|,,B,4",
        {"where": "BoM Lines/Component!=A"},
        "FAN>C:1 PUMP>B:2",
    ),
    "a variant's bill before its template's": (
        SEQUENCED + "1,True,Fan,,HUB,1|,,,,COIL,1|1,True,Fan,[F-L24] Fan,HUB,2",
        {"items": FANS},
        "F-L24>HUB:2 F-S12>COIL:1 F-S12>HUB:1 F-S24>COIL:1 F-S24>HUB:1",
    ),
    "lines for some variants": (
        VARIANTS + "Fan,HUB,1,Size: S|,,,Volts: 24|,COIL,3,Size: S|,,,Size: L",
        {"items": FANS},
        "F-L24>COIL:3 F-S12>COIL:3 F-S24>COIL:3 F-S24>HUB:1",
    ),
    "teardowns that give one part": (
        BY_PRODUCTS + "ROTOR,4,CORE1,2,PIN,6|,,,,NUT,1|ROTOR,1,CORE2,1,PIN,1",
        {},
        "CORE1>NUT:0.5 CORE1>PIN:3 CORE1>ROTOR:2 CORE2>PIN:1 CORE2>ROTOR:1",
    ),
    "offcuts of an assembly": (BY_PRODUCTS + "PUMP,1,A,2,CHIPS,6|,,B,1,,", {}, "PUMP>A:2 PUMP>B:1"),
    "no teardown after all": (BY_PRODUCTS + "SHAFT,1,BAR,2,CHIPS,6", {"by_products": "ignore"}, "SHAFT>BAR:2"),
    "headings of groups": (BARE_ODOO + "PUMP (1),1,,|PUMP,1,A,2|,,B,1", {}, "PUMP>A:2 PUMP>B:1"),
    "translated": (
        "Producto,Cantidad,Líneas/Componente,Líneas/Cantidad|[P] Bomba,4,[S] Junta,6|,,[T] Eje,4",
        {"columns": SPANISH},
        "P>S:1.5 P>T:1",
    ),
    "translated, and mapped to Odoo's headers": (
        "Produkt,Menge,Teil,Anzahl|[P] Pumpe,4,[S] Ring,6|,,[T] Welle,4",
        {"columns": {"Product": 1, "Quantity": 2, "BoM Lines/Component": 3, "BoM Lines/Quantity": 4}},
        "P>S:1.5 P>T:1",
    ),
    "renamed": ("Top,Low,Count|P,S,6|,T,4", {"columns": {"parent": 1, "child": 2, "yield": 3}}, "P>S:6 P>T:4"),
    "ERPNext's stock quantity": (
        ERPNEXT + "UOM (Items),Stock Qty (Items)|b,PUMP,2,1,1,PIN,3,Box,60",
        {},
        "PUMP>PIN:30",
    ),
    "ERPNext's factor": (ERPNEXT + "UOM (Items),Conversion Factor (Items)|b,PUMP,1,1,1,PIN,3,Box,8", {}, "PUMP>PIN:24"),
    "lines that name their bills": (
        ERPNEXT
        + "BOM No (Items)|p,PUMP,1,1,1,M,1,m2|m1,M,1,1,1,R,9,|m2,M,1,1,0,R,2,r2|r1,R,1,1,1,X,9,|r2,R,1,1,0,X,3,",
        {},
        "M>R:2 PUMP>M:1 R>X:3",
    ),
    "ERPNext's nested phantoms": (
        ERPNEXT + "Is Phantom Item (Items)|p,PUMP,1,1,1,K,2,1|k,K,1,1,1,L,3,1|l,L,2,1,1,PIN,5,0",
        {},
        "PUMP>PIN:15",
    ),
    "ERPNext's phantom bill": (ERPNEXT + "Is Phantom BOM|p,PUMP,1,1,1,K,2,0|k,K,1,1,1,PIN,3,1", {}, "PUMP>PIN:6"),
    "ERPNext's newer labels": (
        "ID,Item to Manufacture,Quantity (Output Qty),Item Code (Components),Qty (Components)|b,FAN,5,HUB,5|,,,VANE,20",
        {},
        "FAN>HUB:1 FAN>VANE:4",
    ),
    "BOM Explorer": (
        "Item Code,BOM,Qty,UOM,BOM Level|M,m,2,Nos,0|R,r,6,Nos,1|X,,15,Nos,2|N,,1,Nos,0",
        PUMP,
        "M>R:3 PUMP>M:2 PUMP>N:1 R>X:5",
    ),
    "parts at level 0": ("Item Code,Qty,BOM Level|M,3,0|R,2,1|N,1,0", PUMP, "M>R:2 PUMP>M:3 PUMP>N:1"),
    "two products at level 0": ("Level,Part,Qty|0,A,1|1,X,2|0,B,1|1,X,3", {}, "A>X:2 B>X:3"),
    "the product at level 1": ("Level,Part,Qty|1,PUMP,1|2,M,2|3,R,3|2,N,1", PUMP, "M>R:3 PUMP>M:2 PUMP>N:1"),
    "inherited lines": (
        INVENTREE + "1,2,1,1,M1,1|8,4,5,9,PIN,2|7,3,2,2,M2,1|8,4,5,9,PIN,2",
        PUMP,
        "M1>PIN:5 M2>PIN:5 PUMP>M1:1 PUMP>M2:2",
    ),
    "SAP's texts and phantoms": (
        SAP + ".1,K,2,PC,L,X|..2,NOTE,1,PC,T,|..2,PIN,3,PC,L,|.1,M,1,PC,L,",
        PUMP,
        "PUMP>M:1 PUMP>PIN:6",
    ),
    "Inventor's phantoms and references": (
        INVENTOR + "1,K,Phantom,Each,3|1.1,L,Phantom,Each,2|1.1.1,PIN,Normal,Each,2|2,JIG,Reference,Each,1|2.1,X,,,1",
        PUMP,
        "PUMP>PIN:12",
    ),
    "a length": (
        INVENTOR + "1,PIN,Normal,Each,3|2,HOSE,Normal,0.2 m,0.4 m|3,HOSE,Normal,10 cm,10 cm",
        PUMP,
        "PUMP>HOSE:0.5 PUMP>PIN:3",
    ),
    "levels by spaces": (
        "ITEM NO.,PART NUMBER,QTY.|1,M,2|2,  R,3|3,    X,5|4,  Y,1|5,N,1",
        PUMP | {"columns": {"level": "PART NUMBER"}},
        "M>R:3 M>Y:1 PUMP>M:2 PUMP>N:1 R>X:5",
    ),
    "stray spaces": (
        "ITEM NO.,PART NUMBER,QTY.|1,M,2|2, R,3",
        PUMP | {"columns": {"position": 1}},
        "PUMP>M:2 PUMP>R:3",
    ),
    "a mapped code beside ITEM NO.": ("ITEM NO.,FILE,QTY.|1,M,2", PUMP | {"columns": {"child": "FILE"}}, "PUMP>M:2"),
    "FreeCAD": ("Index,Name,Quantity|1,M,2|1.1,R,3", PUMP | {"columns": {"child": "Name"}}, "M>R:3 PUMP>M:2"),
    "a mapped level": ("Stufe,Part,Qty|1,M,2|2,R,3", PUMP | {"columns": {"level": "Stufe"}}, "M>R:3 PUMP>M:2"),
    "positions saved as numbers": ("Pos;Part;Qty|1,0;M;2|1,1;R;3|2,0;N;1", PUMP, "M>R:3 PUMP>M:2 PUMP>N:1"),
    "a flat list": ("Item,Qty|M,2|N,1", PUMP, "PUMP>M:2 PUMP>N:1"),
    "a line of text": ("Level,Part,Qty,Description|1,M,2,|2,,,Grease first|2,R,3,", PUMP, "M>R:3 PUMP>M:2"),
    "a filter takes the branch": (
        "Level,Part,Qty,Buyer|1,M,1,a|2,R,3,a|1,N,1,b|2,X,5,a",
        PUMP | {"where": "Buyer=a"},
        "M>R:3 PUMP>M:1",
    ),
    "an unused header twice": ("parent,child,qty,maker,maker|A,B,2,x,y", {}, "A>B:2"),
    "no yields": ("parent,child|A,B|A,C", {"defaults": {"yield": 1}}, "A>B:1 A>C:1"),
    "alternatives": ("Parent,Alternative BOM,Component,Qty|A,10,B,9|A,2,B,4|A,2,C,1|B,7,D,1", {}, "A>B:4 A>C:1 B>D:1"),
    "another alternative": ("Parent,Alt,Component,Qty|A,1,B,9|A,2,B,4", {"where": "Alt=2"}, "A>B:4"),
    "a quantity said twice": ("Assembly,Component,BOM Quantity,Quantity|A,B,2,2|A,C,3,3", {}, "A>B:2 A>C:3"),
    "parents and levels": (
        "Level,Parent,Part,Qty|0,,A,1|1,A,S,2|2,S,B,3|1,A,T,1|2,T,S,1|3,S,B,3",
        {},
        "A>S:2 A>T:1 S>B:3 T>S:1",
    ),
    "the product on every row": ("Product,Level,Component,Qty|A,1,S,2|A,2,B,3|A,1,C,1", {}, "A>C:1 A>S:2 S>B:3"),
    "other names for dates": ("parent,child,qty,From date,To date|A,B,2,,2020-01-01|A,B,3,0,99991231", {}, "A>B:3"),
    "a phantom in French": (INVENTOR + "1,K,Fantôme,,3|1.1,PIN,Normal,,2|2,JIG,Référence,,1", PUMP, "PUMP>PIN:6"),
    "one position twice": ("Pos,Part,Qty|10,M,1|20,N,2|20,R,3", PUMP, "PUMP>M:1 PUMP>N:2 PUMP>R:3"),
    "versions": ("Parent,BOM Version,Component,Qty|A,9,B,9|A,10,C,4", {}, "A>C:4"),
    "nested phantoms on lines": ("parent,child,qty,Phantom|A,K,2,x|K,L,3,x|L,P,1,", {}, "A>P:6"),
    "a kit's own lines": ("parent,child,qty,Type|A,K,2,|K,P,3,kit|K,Q,1,kit", {}, "A>P:6 A>Q:2"),
    "negative lines": ("parent,child,qty|JOB,CORE,2|JOB,B,-6", {"by_products": "teardown"}, "CORE>B:3"),
    "only negative lines": ("parent,child,qty|CORE,B,-6|CORE,C,-1", {"by_products": "teardown"}, "CORE>B:6 CORE>C:1"),
}


@pytest.mark.parametrize("case", RIGHT)
def test_right_links(read, case):
    bom, options, expected = RIGHT[case]
    assert links(read(bom, **options)) == expected


@pytest.mark.parametrize(
    ("bom", "options", "words"),
    [
        (VARIANTS + "Fan,HUB,1,Size: S|,COIL,1,Size: L", {}, 'which variants of "Fan".*"Attribute Values"'),
        (VARIANTS + "Fan,HUB,1,Colour: Red", {"items": FANS}, 'which variants of "Fan" have "Colour: Red"'),
        (BARE_ODOO + "PUMP,1,A,2|PUMP,1,A,3", {}, "one bill or several"),
        (ODOO + "PUMP,1,Units,,MIX,2,m|MIX,1,kg,,A,1,Units", {}, 'row 2: "MIX" is given in "m" but counted in "kg"'),
        (ODOO + "PUMP,1,Units,Valmista,K,2,|K,1,,Sarja,A,1,", {}, 'column "BoM Type" matter'),
        (BARE_ODOO + "PUMP,1,A,2|,,,3", {}, "row 3, column BoM Lines/Component: it is blank"),
        (BARE_ODOO + "PUMP,1,A,two", {}, 'row 2, column BoM Lines/Quantity: "two" is not a number'),
        ("Product,BoM Lines/Component|PUMP,A", {}, 'lacks "BoM Lines/Quantity"'),
        ("Sequence,Product,Reference,BoM Type|1,PUMP,,Kit", {}, "without their lines"),
        ("product_tmpl_id/id,bom_line_ids/product_id/id,bom_line_ids/product_qty|t1,p1,2", {}, "without /id"),
        (
            BARE_ODOO + "[P] Pump,1,[F1] Fan (S),2",
            {"items": [{"Internal Reference": "P", "Name": "Pump"}, {"Name": "Fan"}]},
            '"Product Variants"',
        ),
        (ERPNEXT + "BOM No (Items)|a,A,1,1,1,M,1,m1|b,B,1,1,1,M,1,m2|m1,M,1,1,1,R,9,|m2,M,1,1,0,R,2,", {}, "two codes"),
        (ERPNEXT + "BOM No (Items)|a,A,1,1,1,M,1,m2|m1,M,1,1,1,R,9,", {}, '"m2" of "M" is not among'),
        (ERPNEXT + "Item Code (Scrap Items),Stock Qty (Scrap Items)|a,A,1,1,1,M,1,R,2", {}, 'by_products="teardown"'),
        ("Item Code,Qty,BOM Level|M,3,0|R,2,1|N,1,0", {}, 'product="CODE"'),
        ("ITEM NO.,PART NUMBER,QTY.|1,M,2|2,  R,3", PUMP, "row 3, column PART NUMBER: do the leading spaces"),
        ("parent,child,qty|JOB,CORE,1|JOB,B,-2", {}, 'teardown written with negative lines.*by_products="teardown"'),
        ("parent,child,qty|J,CORE,1|J,OIL,1|J,B,-2", {"by_products": "teardown"}, "takes in several items"),
        ("parent,child,qty,Active|A,B,1,x|A,C,1,", {}, 'column "Active" matter'),
        ("Parent,Rev,Component,Qty|A,1,B,2|A,2,C,2", {}, 'column "Rev" matter'),
        ("Parent,Component,Qty,Alternate|A,B,2,Primary|A,D,1,Alternate", {}, 'column "Alternate" matter'),
        ("Parent,Component,Qty,Type|A,B,2,Material|A,WELD,30,Labor", {}, 'column "Type" matter'),
        ("Parent,Component,Qty,Scrap %|A,B,2,5%|A,C,1,0%", {}, "If so, work it into the quantities"),
        ("Level,Part,Qty,Unit Description|1,B,2,Dozen|1,C,1,Each", PUMP, 'column "Unit Description" matter'),
        ("Level,Part,Qty,AltItemGroup|1,B,2,01|1,C,1,01", PUMP, 'column "AltItemGroup" matter'),
        ("Pos,Part,Qty,Description|1,M,1,Motor|2,,8,Bolt", PUMP, "row 3, column Part: it is blank"),
        ("parent,child|A,B", {}, 'defaults={"yield": 1}'),
        ("Part Number,Qty|B,2", {}, 'product="CODE"'),
        ("Area,PN,Kind,Used|Frame,1,Made,1|Drive,2,Product,2", {}, 'found "Area", "PN", "Kind" and "Used"'),
        ("parent,child,qty,qty|A,B,1,2", {}, 'two columns are called "qty"'),
    ],
)
def test_questions(read, bom, options, words):
    with pytest.raises(unbuild.InputError, match=words):
        read(bom, **options)


def test_a_list_without_levels_is_not_called_indented(read):
    with pytest.raises(unbuild.InputError, match="column parent is missing") as refusal:
        read("Step,Item,Quantity|strip,B,2")
    assert "indented" not in str(refusal.value)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("adjacent bills", '"Sequence" (another bill of "PUMP" may come first)'),
        ("the lowest sequence", 'for "PUMP", the one in row 3, and not the one in row 2'),
        ("alternatives", 'for "A", "2" in row 3, and not "10" in row 2'),
        ("lines repeated in another order", "repeated sets of lines are not used: row 4 and 5"),
        ("a bill for a weight", '"MIX" in kg'),
        ("offcuts of an assembly", "by-products of assembly are not used: row 2"),
        ("a line of text", "no component, are not used: row 3"),
        ("negative lines", 'name of a job, and not an item that comes out: "JOB"'),
    ],
)
def test_each_choice_is_said(read, case, words):
    bom, options, _ = RIGHT[case]
    assert words in "\n".join(read(bom, **options).warnings)


def test_demand_for_a_kit_is_explained(read):
    with pytest.raises(unbuild.InputError, match="it is a kit"):
        read(RIGHT["a kit for a dozen"][0], "SET:1")


# Each has three rows, with {} for a further cell.
LAYOUTS = {
    "Odoo": (ODOO[:-1] + ",{}|P,1,Units,,A,1,Units,{}|,,,,B,2,Units,{}|Q,1,Units,,C,1,Units,{}", "BoM Lines/{}"),
    "ERPNext": (ERPNEXT + "{}|p,P,1,1,1,A,1,{}|,,,,,B,2,{}|q,Q,1,1,1,C,1,{}", "{} (Items)"),
    "InvenTree": (INVENTREE[:-1] + ",{}|1,2,1,1,A,1,{}|1,3,2,2,B,1,{}|1,4,1,3,C,1,{}", "{}"),
    "indented": ("Level,Part,Qty,{}|1,A,1,{}|1,B,2,{}|1,C,1,{}", "{}"),
    "plain": ("Assembly,Component,Qty,{}|P,A,1,{}|P,B,2,{}|Q,C,1,{}", "{}"),
}


def with_column(layout, header, cells):
    table, form = LAYOUTS[layout]
    return table.format(form.format(header), *cells.split("/")), form.format(header)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Scrap %", "0/5/0"),
        ("Issue UoM", "pcs/box/pcs"),
        ("Alt Item Group", "1//1"),
        ("Optional", "no/yes/no"),
        ("Lifecycle", "live/obsolete/live"),
        ("Variant", "red//blue"),
        ("Zuschlag", "1.1/1/1"),
        ("Blindteil", "/x/"),
    ],
)
def test_a_column_that_may_matter_stops_the_reading_until_it_is_answered(read, layout, header, cells):
    bom, header = with_column(layout, header, cells)
    with pytest.raises(unbuild.InputError, match=re.escape(f'ignore=["{header}"]')):
        read(bom, **PUMP)
    assert len(read(bom, ignore=header, **PUMP).to_tables()["bom"]) == 3


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Notes", "kit/obsolete/2"),
        ("Unit Price", "1.5/2/3"),
        ("Last Updated on", "2026-01-01/2026-02-01/"),
        ("Created by", "a/b/c"),
        ("Weight", "1/2/3"),
        ("Einzelpreis", "1/2/5"),
        ("Default Warehouse", "a/b/c"),
        ("Safety Stock", "1/2/5"),
        ("Qty On Hand", "1/2/3"),
        ("Supplier Name", "a/b/c"),
        ("Scrap %", "0/0.0/"),
        ("Legende", "oben/unten/links"),
    ],
)
def test_a_harmless_column_never_stops_it(read, layout, header, cells):
    assert len(read(with_column(layout, header, cells)[0], **PUMP).to_tables()["bom"]) == 3


def test_a_column_that_tells_repeated_links_apart_is_asked_about(read):
    with pytest.raises(unbuild.InputError, match="tell alternatives apart"):
        read("parent,child,yield,Weg|A,B,2,kurz|A,B,3,lang")


def test_a_plant_matters_only_where_a_product_has_several(read):
    assert links(read("parent,child,yield,Plant|A,B,2,north|C,B,3,south")) == "A>B:2 C>B:3"
    with pytest.raises(unbuild.InputError, match='where=\\["Plant=VALUE"'):
        read("parent,child,yield,Plant|A,B,2,north|A,C,3,south")


CHANGING = "parent,child,yield,valid_from,valid_to|A,B,3,,2031-04-30|A,B,1,2031-05-01,"


@pytest.mark.parametrize("period", ["2031-05", "2031-W18", "2031-Q2"])
def test_a_change_inside_the_horizon_is_refused(read, period):
    demand = f"item,period,qty|B,{period},6"
    with pytest.raises(unbuild.InputError, match=r'changes on 2031-05-01.*as_of="2031-05-01"'):
        read(CHANGING, demand, as_of="2031-01-01")
    assert links(read(CHANGING, demand, as_of="2031-05-01")) == "A>B:1"


def test_a_change_after_the_horizon_is_no_matter(read):
    assert links(read(CHANGING, "item,period,qty|B,2031-04,6", as_of="2031-01-01")) == "A>B:3"
