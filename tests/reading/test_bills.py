"""Bills in each layout, with the links that they must give or the question that they must raise. All are made up.

A table is written on one line, with | for a line end. The link "PUMP>SEAL:3" says that one pump gives 3 seals.
"""

import re
from dataclasses import dataclass, field

import pytest
from problems import links

import unbuild


@dataclass
class Case:
    """A bom, the options that it is read with, and the links that it must give."""

    bom: str
    links: str
    options: dict = field(default_factory=dict)


@dataclass
class Refusal:
    """A bom, the options that it is read with, and a pattern that the error must match."""

    bom: str
    pattern: str
    options: dict = field(default_factory=dict)


# Rows of headers. That of ERPNext is left open, so that each case can add columns.
ODOO = "Product,Quantity,Unit,BoM Type,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Unit|"
BARE_ODOO = "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity|"
SEQUENCED = "Sequence,Active,Product,Product Variant,BoM Lines/Component,BoM Lines/Quantity|"
VARIANTS = "Product,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Apply on Variants|"
BY_PRODUCTS = "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity,By-products/By-product,By-products/Quantity|"
ERPNEXT = "ID,Item,Quantity,Is Active,Is Default,Item Code (Items),Qty (Items),"
INVENTREE = "Assembly,Component,Quantity,ID,Component.Ipn,BOM Level|"
SAP = "Explosion level,Component number,Comp. Qty (CUn),Component unit,Item category,Phantom item|"
INVENTOR = "Item,Part Number,BOM Structure,Unit QTY,QTY|"

SPANISH_HEADERS = {
    "parent": "Producto",
    "batch": "Cantidad",
    "child": "Líneas/Componente",
    "yield": "Líneas/Cantidad",
}

# The options for a list that has no row for its product.
NAMED_PUMP = {"product": "PUMP"}

# Odoo's export of product variants. The second row continues the first.
FANS = [
    {"Internal Reference": "F-S12", "Name": "Fan", "Attribute Values": "Size: S"},
    {"Internal Reference": "", "Name": "", "Attribute Values": "Volts: 12"},
    {"Internal Reference": "F-S24", "Name": "Fan", "Attribute Values": "Size: S,Volts: 24"},
    {"Internal Reference": "F-L24", "Name": "Fan", "Attribute Values": "Size: L,Volts: 24"},
    {"Internal Reference": "HUB", "Name": "Hub", "Attribute Values": ""},
    {"Internal Reference": "COIL", "Name": "Coil", "Attribute Values": ""},
]

CASES = {
    # Odoo
    "a bill for two dozen": Case(
        bom=ODOO + "PUMP,2,Dozens,,SEAL,72,Units",
        links="PUMP>SEAL:3",
    ),
    "a line in packs": Case(
        bom=ODOO + "PUMP,1,Units,,SEAL,2,Pack of 6",
        links="PUMP>SEAL:12",
    ),
    "a bill for a weight": Case(
        bom=ODOO + "PUMP,1,Units,,MIX,250,g|MIX,2,kg,,BALL,16,Units",
        links="MIX>BALL:8 PUMP>MIX:0.25",
    ),
    "the items' own units": Case(
        bom=ODOO + "PUMP,1,Units,,MIX,250,g|MIX,2,kg,,BALL,16,Units",
        options={"items": [{"item": "PUMP"}, {"item": "MIX", "unit": "g"}, {"item": "BALL", "unit": "dozen"}]},
        links="MIX>BALL:0.000666667 PUMP>MIX:250",
    ),
    "a kit for a dozen": Case(
        bom=ODOO + "PUMP,1,Units,,SET,3,Units|SET,1,Dozens,Kit,PIN,24,Units",
        links="PUMP>PIN:6",
    ),
    "adjacent bills": Case(
        bom=BARE_ODOO + "PUMP,1,SEAL,4|,,PIN,1|PUMP,1,SEAL,7|,,NUT,1",
        links="PUMP>PIN:1 PUMP>SEAL:4",
    ),
    "filled down": Case(
        bom=BARE_ODOO + "PUMP,2,SEAL,4|PUMP,2,PIN,2",
        links="PUMP>PIN:1 PUMP>SEAL:2",
    ),
    "lines repeated in another order": Case(
        bom=BARE_ODOO + "PUMP,1,A,1|,,B,2|,,B,2|,,A,1",
        links="PUMP>A:1 PUMP>B:2",
    ),
    "one line twice": Case(
        bom=BARE_ODOO + "PUMP,1,A,1|,,B,2|,,B,2",
        links="PUMP>A:1 PUMP>B:4",
    ),
    "the lowest sequence": Case(
        bom=SEQUENCED + "10,True,PUMP,,A,1|2,True,PUMP,,A,5|1,,PUMP,,A,9|,,,,B,1",
        links="PUMP>A:5",
    ),
    "a filter on a bill's column": Case(
        bom=SEQUENCED + "1,True,PUMP,,A,1|,,,,B,1|2,True,PUMP,,A,5|,,,,C,2",
        options={"where": "Sequence=2"},
        links="PUMP>A:5 PUMP>C:2",
    ),
    "a filter on a bill's first line": Case(
        bom=BARE_ODOO + "FAN,1,C,1|PUMP,2,A,1|,,B,4",
        options={"where": "BoM Lines/Component!=A"},
        links="FAN>C:1 PUMP>B:2",
    ),
    "a variant's bill before its template's": Case(
        bom=SEQUENCED + "1,True,Fan,,HUB,1|,,,,COIL,1|1,True,Fan,[F-L24] Fan,HUB,2",
        options={"items": FANS},
        links="F-L24>HUB:2 F-S12>COIL:1 F-S12>HUB:1 F-S24>COIL:1 F-S24>HUB:1",
    ),
    "lines for some variants": Case(
        bom=VARIANTS + "Fan,HUB,1,Size: S|,,,Volts: 24|,COIL,3,Size: S|,,,Size: L",
        options={"items": FANS},
        links="F-L24>COIL:3 F-S12>COIL:3 F-S24>COIL:3 F-S24>HUB:1",
    ),
    "teardowns that give one part": Case(
        bom=BY_PRODUCTS + "ROTOR,4,CORE1,2,PIN,6|,,,,NUT,1|ROTOR,1,CORE2,1,PIN,1",
        links="CORE1>NUT:0.5 CORE1>PIN:3 CORE1>ROTOR:2 CORE2>PIN:1 CORE2>ROTOR:1",
    ),
    "offcuts of an assembly": Case(
        bom=BY_PRODUCTS + "PUMP,1,A,2,CHIPS,6|,,B,1,,",
        links="PUMP>A:2 PUMP>B:1",
    ),
    "no teardown after all": Case(
        bom=BY_PRODUCTS + "SHAFT,1,BAR,2,CHIPS,6",
        options={"by_products": "ignore"},
        links="SHAFT>BAR:2",
    ),
    "headings of groups": Case(
        bom=BARE_ODOO + "PUMP (1),1,,|PUMP,1,A,2|,,B,1",
        links="PUMP>A:2 PUMP>B:1",
    ),
    # Exports whose headers were changed
    "translated": Case(
        bom="Producto,Cantidad,Líneas/Componente,Líneas/Cantidad|[P] Bomba,4,[S] Junta,6|,,[T] Eje,4",
        options={"columns": SPANISH_HEADERS},
        links="P>S:1.5 P>T:1",
    ),
    "translated, and mapped to Odoo's headers": Case(
        bom="Produkt,Menge,Teil,Anzahl|[P] Pumpe,4,[S] Ring,6|,,[T] Welle,4",
        options={"columns": {"Product": 1, "Quantity": 2, "BoM Lines/Component": 3, "BoM Lines/Quantity": 4}},
        links="P>S:1.5 P>T:1",
    ),
    "renamed": Case(
        bom="Top,Low,Count|P,S,6|,T,4",
        options={"columns": {"parent": 1, "child": 2, "yield": 3}},
        links="P>S:6 P>T:4",
    ),
    # ERPNext
    "ERPNext's stock quantity": Case(
        bom=ERPNEXT + "UOM (Items),Stock Qty (Items)|b,PUMP,2,1,1,PIN,3,Box,60",
        links="PUMP>PIN:30",
    ),
    "ERPNext's factor": Case(
        bom=ERPNEXT + "UOM (Items),Conversion Factor (Items)|b,PUMP,1,1,1,PIN,3,Box,8",
        links="PUMP>PIN:24",
    ),
    "lines that name their bills": Case(
        bom=ERPNEXT
        + "BOM No (Items)|p,PUMP,1,1,1,M,1,m2|m1,M,1,1,1,R,9,|m2,M,1,1,0,R,2,r2|r1,R,1,1,1,X,9,|r2,R,1,1,0,X,3,",
        links="M>R:2 PUMP>M:1 R>X:3",
    ),
    "ERPNext's nested phantoms": Case(
        bom=ERPNEXT + "Is Phantom Item (Items)|p,PUMP,1,1,1,K,2,1|k,K,1,1,1,L,3,1|l,L,2,1,1,PIN,5,0",
        links="PUMP>PIN:15",
    ),
    "ERPNext's phantom bill": Case(
        bom=ERPNEXT + "Is Phantom BOM|p,PUMP,1,1,1,K,2,0|k,K,1,1,1,PIN,3,1",
        links="PUMP>PIN:6",
    ),
    "ERPNext's newer labels": Case(
        bom=(
            "ID,Item to Manufacture,Quantity (Output Qty),Item Code (Components),Qty (Components)|"
            "b,FAN,5,HUB,5|"
            ",,,VANE,20"
        ),
        links="FAN>HUB:1 FAN>VANE:4",
    ),
    "BOM Explorer": Case(
        bom="Item Code,BOM,Qty,UOM,BOM Level|M,m,2,Nos,0|R,r,6,Nos,1|X,,15,Nos,2|N,,1,Nos,0",
        options=NAMED_PUMP,
        links="M>R:3 PUMP>M:2 PUMP>N:1 R>X:5",
    ),
    # Lists with levels, and those of InvenTree, SAP and CAD programs
    "parts at level 0": Case(
        bom="Item Code,Qty,BOM Level|M,3,0|R,2,1|N,1,0",
        options=NAMED_PUMP,
        links="M>R:2 PUMP>M:3 PUMP>N:1",
    ),
    "two products at level 0": Case(
        bom="Level,Part,Qty|0,A,1|1,X,2|0,B,1|1,X,3",
        links="A>X:2 B>X:3",
    ),
    "the product at level 1": Case(
        bom="Level,Part,Qty|1,PUMP,1|2,M,2|3,R,3|2,N,1",
        options=NAMED_PUMP,
        links="M>R:3 PUMP>M:2 PUMP>N:1",
    ),
    "inherited lines": Case(
        bom=INVENTREE + "1,2,1,1,M1,1|8,4,5,9,PIN,2|7,3,2,2,M2,1|8,4,5,9,PIN,2",
        options=NAMED_PUMP,
        links="M1>PIN:5 M2>PIN:5 PUMP>M1:1 PUMP>M2:2",
    ),
    "SAP's texts and phantoms": Case(
        bom=SAP + ".1,K,2,PC,L,X|..2,NOTE,1,PC,T,|..2,PIN,3,PC,L,|.1,M,1,PC,L,",
        options=NAMED_PUMP,
        links="PUMP>M:1 PUMP>PIN:6",
    ),
    "Inventor's phantoms and references": Case(
        bom=INVENTOR
        + "1,K,Phantom,Each,3|1.1,L,Phantom,Each,2|1.1.1,PIN,Normal,Each,2|2,JIG,Reference,Each,1|2.1,X,,,1",
        options=NAMED_PUMP,
        links="PUMP>PIN:12",
    ),
    "a length": Case(
        bom=INVENTOR + "1,PIN,Normal,Each,3|2,HOSE,Normal,0.2 m,0.4 m|3,HOSE,Normal,10 cm,10 cm",
        options=NAMED_PUMP,
        links="PUMP>HOSE:0.5 PUMP>PIN:3",
    ),
    "levels by spaces": Case(
        bom="ITEM NO.,PART NUMBER,QTY.|1,M,2|2,  R,3|3,    X,5|4,  Y,1|5,N,1",
        options=NAMED_PUMP | {"columns": {"level": "PART NUMBER"}},
        links="M>R:3 M>Y:1 PUMP>M:2 PUMP>N:1 R>X:5",
    ),
    "stray spaces": Case(
        bom="ITEM NO.,PART NUMBER,QTY.|1,M,2|2, R,3",
        options=NAMED_PUMP | {"columns": {"position": 1}},
        links="PUMP>M:2 PUMP>R:3",
    ),
    "a mapped code beside ITEM NO.": Case(
        bom="ITEM NO.,FILE,QTY.|1,M,2",
        options=NAMED_PUMP | {"columns": {"child": "FILE"}},
        links="PUMP>M:2",
    ),
    "FreeCAD": Case(
        bom="Index,Name,Quantity|1,M,2|1.1,R,3",
        options=NAMED_PUMP | {"columns": {"child": "Name"}},
        links="M>R:3 PUMP>M:2",
    ),
    "a mapped level": Case(
        bom="Stufe,Part,Qty|1,M,2|2,R,3",
        options=NAMED_PUMP | {"columns": {"level": "Stufe"}},
        links="M>R:3 PUMP>M:2",
    ),
    "positions saved as numbers": Case(
        bom="Pos;Part;Qty|1,0;M;2|1,1;R;3|2,0;N;1",
        options=NAMED_PUMP,
        links="M>R:3 PUMP>M:2 PUMP>N:1",
    ),
    "a flat list": Case(
        bom="Item,Qty|M,2|N,1",
        options=NAMED_PUMP,
        links="PUMP>M:2 PUMP>N:1",
    ),
    "a line of text": Case(
        bom="Level,Part,Qty,Description|1,M,2,|2,,,Grease first|2,R,3,",
        options=NAMED_PUMP,
        links="M>R:3 PUMP>M:2",
    ),
    "a filter takes the branch": Case(
        bom="Level,Part,Qty,Buyer|1,M,1,a|2,R,3,a|1,N,1,b|2,X,5,a",
        options=NAMED_PUMP | {"where": "Buyer=a"},
        links="M>R:3 PUMP>M:1",
    ),
    "a phantom in French": Case(
        bom=INVENTOR + "1,K,Fantôme,,3|1.1,PIN,Normal,,2|2,JIG,Référence,,1",
        options=NAMED_PUMP,
        links="PUMP>PIN:6",
    ),
    "one position twice": Case(
        bom="Pos,Part,Qty|10,M,1|20,N,2|20,R,3",
        options=NAMED_PUMP,
        links="PUMP>M:1 PUMP>N:2 PUMP>R:3",
    ),
    # Tables of parents and children
    "an unused header twice": Case(
        bom="parent,child,qty,maker,maker|A,B,2,x,y",
        links="A>B:2",
    ),
    "no yields": Case(
        bom="parent,child|A,B|A,C",
        options={"defaults": {"yield": 1}},
        links="A>B:1 A>C:1",
    ),
    "alternatives": Case(
        bom="Parent,Alternative BOM,Component,Qty|A,10,B,9|A,2,B,4|A,2,C,1|B,7,D,1",
        links="A>B:4 A>C:1 B>D:1",
    ),
    "another alternative": Case(
        bom="Parent,Alt,Component,Qty|A,1,B,9|A,2,B,4",
        options={"where": "Alt=2"},
        links="A>B:4",
    ),
    "a quantity said twice": Case(
        bom="Assembly,Component,BOM Quantity,Quantity|A,B,2,2|A,C,3,3",
        links="A>B:2 A>C:3",
    ),
    "parents and levels": Case(
        bom="Level,Parent,Part,Qty|0,,A,1|1,A,S,2|2,S,B,3|1,A,T,1|2,T,S,1|3,S,B,3",
        links="A>S:2 A>T:1 S>B:3 T>S:1",
    ),
    "the product on every row": Case(
        bom="Product,Level,Component,Qty|A,1,S,2|A,2,B,3|A,1,C,1",
        links="A>C:1 A>S:2 S>B:3",
    ),
    "other names for dates": Case(
        bom="parent,child,qty,From date,To date|A,B,2,,2020-01-01|A,B,3,0,99991231",
        links="A>B:3",
    ),
    "versions": Case(
        bom="Parent,BOM Version,Component,Qty|A,9,B,9|A,10,C,4",
        links="A>C:4",
    ),
    "nested phantoms on lines": Case(
        bom="parent,child,qty,Phantom|A,K,2,x|K,L,3,x|L,P,1,",
        links="A>P:6",
    ),
    "a kit's own lines": Case(
        bom="parent,child,qty,Type|A,K,2,|K,P,3,kit|K,Q,1,kit",
        links="A>P:6 A>Q:2",
    ),
    "negative lines": Case(
        bom="parent,child,qty|JOB,CORE,2|JOB,B,-6",
        options={"by_products": "teardown"},
        links="CORE>B:3",
    ),
    "only negative lines": Case(
        bom="parent,child,qty|CORE,B,-6|CORE,C,-1",
        options={"by_products": "teardown"},
        links="CORE>B:6 CORE>C:1",
    ),
}

REFUSALS = {
    "lines for variants, without the variants": Refusal(
        bom=VARIANTS + "Fan,HUB,1,Size: S|,COIL,1,Size: L",
        pattern='which variants of "Fan".*"Attribute Values"',
    ),
    "an attribute that no variant has": Refusal(
        bom=VARIANTS + "Fan,HUB,1,Colour: Red",
        options={"items": FANS},
        pattern='which variants of "Fan" have "Colour: Red"',
    ),
    "filled down, with a component twice": Refusal(
        bom=BARE_ODOO + "PUMP,1,A,2|PUMP,1,A,3",
        pattern="one bill or several",
    ),
    "a length of what is weighed": Refusal(
        bom=ODOO + "PUMP,1,Units,,MIX,2,m|MIX,1,kg,,A,1,Units",
        pattern='row 2: "MIX" is given in "m" but counted in "kg"',
    ),
    "types in an unknown language": Refusal(
        bom=ODOO + "PUMP,1,Units,Valmista,K,2,|K,1,,Sarja,A,1,",
        pattern='column "BoM Type" matter',
    ),
    "a quantity without a component": Refusal(
        bom=BARE_ODOO + "PUMP,1,A,2|,,,3",
        pattern="row 3, column BoM Lines/Component: it is blank",
    ),
    "a quantity in words": Refusal(
        bom=BARE_ODOO + "PUMP,1,A,two",
        pattern='row 2, column BoM Lines/Quantity: "two" is not a number',
    ),
    "Odoo without quantities": Refusal(
        bom="Product,BoM Lines/Component|PUMP,A",
        pattern='lacks "BoM Lines/Quantity"',
    ),
    "Odoo's list view": Refusal(
        bom="Sequence,Product,Reference,BoM Type|1,PUMP,,Kit",
        pattern="without their lines",
    ),
    "Odoo's ids": Refusal(
        bom="product_tmpl_id/id,bom_line_ids/product_id/id,bom_line_ids/product_qty|t1,p1,2",
        pattern="without /id",
    ),
    "templates in place of variants": Refusal(
        bom=BARE_ODOO + "[P] Pump,1,[F1] Fan (S),2",
        options={"items": [{"Internal Reference": "P", "Name": "Pump"}, {"Name": "Fan"}]},
        pattern='"Product Variants"',
    ),
    "lines that name different bills": Refusal(
        bom=ERPNEXT + "BOM No (Items)|a,A,1,1,1,M,1,m1|b,B,1,1,1,M,1,m2|m1,M,1,1,1,R,9,|m2,M,1,1,0,R,2,",
        pattern="two codes",
    ),
    "a line that names a missing bill": Refusal(
        bom=ERPNEXT + "BOM No (Items)|a,A,1,1,1,M,1,m2|m1,M,1,1,1,R,9,",
        pattern='"m2" of "M" is not among',
    ),
    "ERPNext's scrap items": Refusal(
        bom=ERPNEXT + "Item Code (Scrap Items),Stock Qty (Scrap Items)|a,A,1,1,1,M,1,R,2",
        pattern='by_products="teardown"',
    ),
    "several rows at level 0": Refusal(
        bom="Item Code,Qty,BOM Level|M,3,0|R,2,1|N,1,0",
        pattern='product="CODE"',
    ),
    "leading spaces in a flat list": Refusal(
        bom="ITEM NO.,PART NUMBER,QTY.|1,M,2|2,  R,3",
        options=NAMED_PUMP,
        pattern="row 3, column PART NUMBER: do the leading spaces",
    ),
    "a negative line": Refusal(
        bom="parent,child,qty|JOB,CORE,1|JOB,B,-2",
        pattern='teardown written with negative lines.*by_products="teardown"',
    ),
    "a teardown of two items": Refusal(
        bom="parent,child,qty|J,CORE,1|J,OIL,1|J,B,-2",
        options={"by_products": "teardown"},
        pattern="takes in several items",
    ),
    "ticks and blanks for active": Refusal(
        bom="parent,child,qty,Active|A,B,1,x|A,C,1,",
        pattern='column "Active" matter',
    ),
    "revisions of the bill": Refusal(
        bom="Parent,Rev,Component,Qty|A,1,B,2|A,2,C,2",
        pattern='column "Rev" matter',
    ),
    "substitutes for a line": Refusal(
        bom="Parent,Component,Qty,Alternate|A,B,2,Primary|A,D,1,Alternate",
        pattern='column "Alternate" matter',
    ),
    "a line of labour": Refusal(
        bom="Parent,Component,Qty,Type|A,B,2,Material|A,WELD,30,Labor",
        pattern='column "Type" matter',
    ),
    "scrap": Refusal(
        bom="Parent,Component,Qty,Scrap %|A,B,2,5%|A,C,1,0%",
        pattern="If so, work it into the quantities",
    ),
    "units under another header": Refusal(
        bom="Level,Part,Qty,Unit Description|1,B,2,Dozen|1,C,1,Each",
        options=NAMED_PUMP,
        pattern='column "Unit Description" matter',
    ),
    "a group of alternatives": Refusal(
        bom="Level,Part,Qty,AltItemGroup|1,B,2,01|1,C,1,01",
        options=NAMED_PUMP,
        pattern='column "AltItemGroup" matter',
    ),
    "a quantity without a code": Refusal(
        bom="Pos,Part,Qty,Description|1,M,1,Motor|2,,8,Bolt",
        options=NAMED_PUMP,
        pattern="row 3, column Part: it is blank",
    ),
    "no yields": Refusal(
        bom="parent,child|A,B",
        pattern='defaults={"yield": 1}',
    ),
    "no parents": Refusal(
        bom="Part Number,Qty|B,2",
        pattern='product="CODE"',
    ),
    "no known header": Refusal(
        bom="Area,PN,Kind,Used|Frame,1,Made,1|Drive,2,Product,2",
        pattern='found "Area", "PN", "Kind" and "Used"',
    ),
    "a used header twice": Refusal(
        bom="parent,child,qty,qty|A,B,1,2",
        pattern='two columns are called "qty"',
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_bom_gives_the_right_links(read, name):
    case = CASES[name]
    problem = read(case.bom, **case.options)
    assert links(problem) == case.links


@pytest.mark.parametrize("name", REFUSALS)
def test_an_unclear_bom_is_refused(read, name):
    refusal = REFUSALS[name]
    with pytest.raises(unbuild.InputError, match=refusal.pattern):
        read(refusal.bom, **refusal.options)


def test_a_list_without_levels_is_not_called_indented(read):
    with pytest.raises(unbuild.InputError, match="column parent is missing") as refusal:
        read("Step,Item,Quantity|strip,B,2")
    assert "indented" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "words"),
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
def test_each_choice_of_the_reader_gives_a_warning(read, name, words):
    case = CASES[name]
    problem = read(case.bom, **case.options)
    assert words in "\n".join(problem.warnings)


def test_demand_for_a_kit_is_explained(read):
    bom = CASES["a kit for a dozen"].bom
    with pytest.raises(unbuild.InputError, match="it is a kit"):
        read(bom, demand="SET:1")


@dataclass
class Template:
    """A bom of three links in some layout, to which a test adds a column."""

    table: str
    """It has {} in place of the added column's header, and of each of its three cells."""
    header_form: str = "{}"
    """How this layout heads a column of its lines."""

    def header(self, name):
        """Return the header that a column of this name has in this layout."""
        return self.header_form.format(name)

    def with_column(self, name, cells):
        """Return the bom with the added column, whose `cells` have slashes between them."""
        return self.table.format(self.header(name), *cells.split("/"))


LAYOUTS = {
    "Odoo": Template(
        ODOO.removesuffix("|") + ",{}|P,1,Units,,A,1,Units,{}|,,,,B,2,Units,{}|Q,1,Units,,C,1,Units,{}",
        header_form="BoM Lines/{}",
    ),
    "ERPNext": Template(
        ERPNEXT + "{}|p,P,1,1,1,A,1,{}|,,,,,B,2,{}|q,Q,1,1,1,C,1,{}",
        header_form="{} (Items)",
    ),
    "InvenTree": Template(INVENTREE.removesuffix("|") + ",{}|1,2,1,1,A,1,{}|1,3,2,2,B,1,{}|1,4,1,3,C,1,{}"),
    "indented": Template("Level,Part,Qty,{}|1,A,1,{}|1,B,2,{}|1,C,1,{}"),
    "plain": Template("Assembly,Component,Qty,{}|P,A,1,{}|P,B,2,{}|Q,C,1,{}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("column", "cells"),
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
def test_a_column_that_may_matter_stops_the_reading_until_it_is_answered(read, layout, column, cells):
    bom = LAYOUTS[layout].with_column(column, cells)
    header = LAYOUTS[layout].header(column)
    remedy = f'ignore=["{header}"]'
    with pytest.raises(unbuild.InputError, match=re.escape(remedy)):
        read(bom, product="PUMP")

    problem = read(bom, product="PUMP", ignore=header)
    assert len(problem.to_tables()["bom"]) == 3


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("column", "cells"),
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
def test_a_harmless_column_never_stops_the_reading(read, layout, column, cells):
    bom = LAYOUTS[layout].with_column(column, cells)
    problem = read(bom, product="PUMP")
    assert len(problem.to_tables()["bom"]) == 3


def test_a_column_that_tells_repeated_links_apart_is_asked_about(read):
    with pytest.raises(unbuild.InputError, match="tell alternatives apart"):
        read("parent,child,yield,Weg|A,B,2,kurz|A,B,3,lang")


def test_a_plant_matters_only_where_a_product_has_several(read):
    one_plant_each = read("parent,child,yield,Plant|A,B,2,north|C,B,3,south")
    assert links(one_plant_each) == "A>B:2 C>B:3"

    with pytest.raises(unbuild.InputError, match=re.escape('where=["Plant=VALUE"')):
        read("parent,child,yield,Plant|A,B,2,north|A,C,3,south")


# A gives 3 of B until the end of April 2031, and 1 from then on.
CHANGING_BOM = "parent,child,yield,valid_from,valid_to|A,B,3,,2031-04-30|A,B,1,2031-05-01,"


@pytest.mark.parametrize("period", ["2031-05", "2031-W18", "2031-Q2"])
def test_a_change_inside_the_horizon_is_refused(read, period):
    demand = f"item,period,qty|B,{period},6"
    with pytest.raises(unbuild.InputError, match=r'changes on 2031-05-01.*as_of="2031-05-01"'):
        read(CHANGING_BOM, demand, as_of="2031-01-01")

    after_the_change = read(CHANGING_BOM, demand, as_of="2031-05-01")
    assert links(after_the_change) == "A>B:1"


def test_a_change_after_the_horizon_does_not_matter(read):
    problem = read(CHANGING_BOM, "item,period,qty|B,2031-04,6", as_of="2031-01-01")
    assert links(problem) == "A>B:3"
