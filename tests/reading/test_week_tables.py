"""Tests of how the columns of demand, returns, receipts, firm orders, capacity and routing are understood."""

import pytest

import unbuild

PLANT = {
    "items": "item,unit,holding_cost|GEARBOX,pcs,1|SHAFT,pcs,1|GREASE,kg,1|CLIP,,1|BRG-6203,pcs,1",
    "bom": "parent,child,yield|GEARBOX,SHAFT,1|GEARBOX,CLIP,2",
    "demand": "item,period,quantity|SHAFT,2031-03-03,1|SHAFT,2031-04-21,1",
}


@pytest.fixture
def week(folder, tmp_path):
    """Give a function that reads the plant with some tables given as exports, each in a file of its own."""

    def run(options=None, **exports):
        paths = {}
        for name, content in exports.items():
            paths[name] = tmp_path / f"{name}-export.csv"
            paths[name].write_text(content.replace("|", "\n"), encoding="utf-8")
        return unbuild.read(folder(**PLANT), bucket="week", **paths, **(options or {}))

    return run


def lines(problem, table):
    return [(row["item"], row["period"], row["quantity"]) for row in problem.to_tables()[table]]


def warnings(problem):
    return "\n".join(problem.warnings)


@pytest.mark.parametrize(
    ("table", "headers", "dates", "words"),
    [
        ("receipts", "Date,Expected Date", "2031-03-04,2031-03-18", '"Expected Date" says when the goods move'),
        ("receipts", "Due Date,Expected Arrival", "2031-03-04,2031-03-18", 'counts before "Due Date"'),
        ("receipts", "Date,Due Date,ETA", "2031-03-04,2031-03-18,", ""),
        ("receipts", "Order Date,Promised Date,Estimated Arrival", "2031-03-04,2031-03-11,2031-03-18", "Estimated"),
        ("receipts", "Delivery Date,Confirmed Delivery Date", "2031-03-04,2031-03-18", "Confirmed"),
        ("receipts", "Order Date,Due Date", "2031-03-18,", "may be too early; fill that in: row 2"),
        ("receipts", "period,Expected Date", "2031-03-18,2031-03-25", 'counts before "Expected Date"'),
        ("receipts", "Order Date,Dock Date", "2031-03-04,2031-03-18", ""),
        ("receipts", "Due Date,Payment Due Date", "2031-03-18,2031-04-15", "Payment Due Date"),
        ("returns", "Date,Expected Date", "2031-03-04,2031-03-18", "Expected Date"),
        ("demand", "Date,Delivery Date", "2031-03-04,2031-03-18", "Delivery Date"),
        ("demand", "Delivery Date,Expected Date", "2031-03-18,2031-03-25", ""),
        ("demand", "Date,Requested Ship Date", "2031-03-04,2031-03-18", "Requested Ship Date"),
        ("firm", "Due Date,Start Date", "2031-03-25,2031-03-18", "Start Date"),
    ],
)
def test_the_date_on_which_the_goods_move_counts(week, table, headers, dates, words):
    problem = week(**{table: f"Item,Qty,{headers}|GEARBOX,7,{dates}"})
    assert lines(problem, table) == [("GEARBOX", "2031-W12", 7)]
    assert words in warnings(problem)


@pytest.mark.parametrize(
    ("receipts", "words"),
    [
        ("Item,Qty,Date,Termin|SHAFT,7,2031-03-04,2031-03-18", 'column "Termin" matter'),
        ("Item,Qty,Due Date,Delivery Date|SHAFT,7,2031-03-04,2031-03-18", "all mean period"),
        ("Item,Qty,Order Date|SHAFT,7,2031-03-04", "column period is missing"),
        ("Item,Qty,Due,Pack Size|SHAFT,7,2031-03-04,12", 'column "Pack Size" matter'),
        ("Item,Qty,Due,Received|SHAFT,7,2031-03-04,yes|SHAFT,2,2031-03-04,no", 'column "Received" matter'),
        ("Item,Qty,Due,Storno|SHAFT,7,2031-03-04,x|SHAFT,2,2031-03-04,", 'column "Storno" matter'),
        ("Item,Qty,Due,Type|SHAFT,7,2031-03-04,Blanket|SHAFT,2,2031-03-04,Order", 'column "Type" matter'),
        ("Item,Qty (boxes),Due|SHAFT,7,2031-03-04", r'Qty \(boxes\): "SHAFT" is given in "boxes"'),
        ("Item,Qty (kg),Unit,Due|GREASE,7,g,2031-03-04", r'headed "Qty \(kg\)"'),
        ("Item,Qty (kg),Received (g),Due|GREASE,7,500,2031-03-04", "in different units"),
    ],
)
def test_what_cannot_be_known_is_asked(week, receipts, words):
    with pytest.raises(unbuild.InputError, match=words):
        week(receipts=receipts)


@pytest.mark.parametrize(
    ("headers", "cells", "quantity"),
    [
        ("Quantity,Received,Pack Quantity", "SHAFT,5,2,12", 36),
        ("Quantity,Unit,Pack Size", "SHAFT,5,Box,12", 60),
        ("Quantity,UOM,Conversion Factor", "GREASE,2,Drum,25", 50),
        ("Quantity,Unit,Pack Quantity", "SHAFT,24,pcs,12", 24),
        ("Quantity,Pack Quantity", "SHAFT,5,", 5),
        ("Qty (g)", "GREASE,500", 0.5),
        ("Quantity in g,Received (g)", "GREASE,500,100", 0.4),
        ("Qty [dozen]", "SHAFT,2", 24),
    ],
)
def test_packs_and_units_in_headers_are_heeded(week, headers, cells, quantity):
    problem = week(receipts=f"Item,{headers},Due|{cells},2031-03-18")
    assert lines(problem, "receipts")[0][2] == quantity


def test_the_unit_of_a_mapped_header_is_heeded(week):
    problem = week({"columns": {"quantity": "Menge (g)"}}, receipts="Item,Menge (g),Due|GREASE,250,2031-03-18")
    assert lines(problem, "receipts")[0][2] == 0.25


def test_boxes_of_an_item_without_a_unit_are_pointed_out(week):
    problem = week(receipts="Item,Quantity,Unit,Due|CLIP,3,Carton,2031-03-18")
    assert '"CLIP" in "Carton"' in warnings(problem)


@pytest.mark.parametrize(("returned", "quantity"), [("-3,-3,2030-05-06", 9), ("-3,-1,2031-03-18", 7)])
def test_only_the_open_part_of_a_return_is_a_credit(week, returned, quantity):
    problem = week(demand=f"Item,Quantity,Delivered,Due|SHAFT,{returned}|SHAFT,9,0,2031-03-18")
    assert problem.periods == ("2031-W12",)
    assert sum(row["quantity"] for row in problem.to_tables()["demand"]) == quantity


@pytest.mark.parametrize(
    ("headers", "finished", "still_open"),
    [
        ("Status", "8,Done", "5,Confirmed"),
        ("Status,Produced", "8,Done,6", "7,In Progress,2"),
        ("Remaining Qty", "8,0", "9,5"),
    ],
)
def test_only_what_is_open_of_firm_orders_counts(week, headers, finished, still_open):
    problem = week(firm=f"Item,Date,Qty,{headers}|GEARBOX,2031-03-11,{finished}|GEARBOX,2031-03-18,{still_open}")
    assert lines(problem, "firm") == [("GEARBOX", "2031-W12", 5)]


@pytest.mark.parametrize("line", ["SHAFT,2031-03-11,4,Closed", "Toner,2031-03-11,4,Open"])
def test_a_week_may_have_no_purchase_that_counts(week, line):
    problem = week(receipts=f"Item,Due,Qty,Status|{line}")
    assert not problem.to_tables().get("receipts")


@pytest.mark.parametrize("table", ["demand", "returns", "receipts", "firm"])
def test_lines_for_items_that_are_not_planned_are_left_out(week, table):
    export = "Product,Due,Qty|GEARBOX,2031-03-18,4|Freight,,1|[OLD-1] Old shaft,2029-01-01,2|BRG-6202,2031-03-18,1"
    problem = week(**{table: export})
    assert lines(problem, table) == [("GEARBOX", "2031-W12", 4)]
    (warning,) = [warning for warning in problem.warnings if "Freight" in warning]
    assert "BRG-6202" in warning


def test_prices_for_items_that_are_not_planned_are_left_out(week):
    problem = week(suppliers="Item,Vendor,Price|SHAFT,Acme,3|Toner,Acme,40")
    assert [offer["item"] for offer in problem.to_tables()["suppliers"]] == ["SHAFT"]


@pytest.mark.parametrize(
    "code", ["shaft", "\uff33\uff28AFT", "SHFAT", "SHAFTS", "GEAR BOX", "BRG6203", "BRG-62O3", "BRG-6230"]
)
def test_a_likely_misspelling_is_refused(week, code):
    with pytest.raises(unbuild.InputError, match=r"row 3, column Product: unknown item .* did you mean"):
        week(demand=f"Product,Due,Qty|SHAFT,2031-03-18,4|{code},2031-03-18,1")


def test_rows_can_be_chosen_by_the_header_that_a_message_names(week):
    demand = "Order Lines/Product,Due,Qty|SHAFT,2031-03-18,4|SHAFTS,2031-03-18,1"
    for header in ("Product", "Order Lines/Product"):
        problem = week({"where": f"{header}!=SHAFTS"}, demand=demand)
        assert lines(problem, "demand") == [("SHAFT", "2031-W12", 4)]


def test_an_unknown_item_in_the_planners_own_tables_is_refused(folder):
    path = folder(**PLANT | {"demand": "Part No,Week,Qty|SHAFT,1,4|Gasket,1,1"})
    with pytest.raises(unbuild.InputError, match='unknown item "Gasket"'):
        unbuild.read(path)


def test_a_negative_stock_is_none(folder):
    problem = unbuild.read(folder(**PLANT | {"items": "Item,On Hand|GEARBOX,-2|SHAFT,6|CLIP,"}))
    assert [row.get("stock", 0) for row in problem.to_tables()["items"]] == [0, 6, 0]
    assert '"GEARBOX" (-2)' in warnings(problem)


@pytest.mark.parametrize(
    ("capacity", "routing"),
    [
        ("Resource,Available (hours)|press,40", "Item,Resource,Setup time (min),Run time (min)|GEARBOX,press,30,15"),
        ("Resource,Capacity hours|press,40", "Item,Resource,Setup hours,Cycle time [s]|GEARBOX,press,0.5,900"),
        ("Resource,Capacity,Unit|press,40,h", "Item,Resource,Setup time,Run time,Unit|GEARBOX,press,30,15,min"),
    ],
)
def test_times_are_brought_to_the_unit_of_the_capacity(week, capacity, routing):
    tables = week(capacity=capacity, routing=routing).to_tables()
    assert tables["capacity"][0]["available"] == 40
    assert tables["routing"][0]["setup_time"] == 0.5
    assert tables["routing"][0]["unit_time"] == 0.25


@pytest.mark.parametrize(
    ("capacity", "words"),
    [
        ("Resource,Available|press,40", 'the unit of "Available" is not stated'),
        ("Resource,Available (shifts)|press,5", "cannot be compared"),
        ("Resource,Available (min),Efficiency|press,40,80%|saw,40,95%", 'column "Efficiency" matter'),
        ("Resource,Available (min),Active|press,40,yes|saw,40,no", 'column "Active" matter'),
        ("Resource,Available (min),Week starting|press,40,2031-03-10", 'column "Week starting" matter'),
    ],
)
def test_what_may_change_the_capacity_is_asked_about(week, capacity, words):
    with pytest.raises(unbuild.InputError, match=words):
        week(capacity=capacity, routing="Item,Resource,Run time (min)|GEARBOX,press,15")


@pytest.mark.parametrize("demand", ["item,1,{two}|SEAL,4,6", "item,period,quantity|SEAL,1,4|SEAL,{two},6"])
def test_a_period_in_full_width_digits_is_that_number(tmp_path, demand):
    path = tmp_path / "demand.csv"
    path.write_text(demand.format(two="\N{FULLWIDTH DIGIT TWO}").replace("|", "\n"), encoding="utf-8")
    problem = unbuild.read(bom=[{"parent": "PUMP", "child": "SEAL", "yield": 2}], demand=path)
    assert [(row["period"], row["quantity"]) for row in problem.to_tables()["demand"]] == [(1, 4), (2, 6)]
