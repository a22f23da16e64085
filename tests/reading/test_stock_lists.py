"""Tests of which rows of a stock list count."""

import pytest
from lists import faults, read_workshop, stock_of, warning_codes


@pytest.mark.parametrize(
    ("stock", "code"),
    [
        ("Item,Warehouse,Qty|HUB,Shop,7|HUB,Damaged in transit,40", "external-stock-left-out"),
        ("Item,Warehouse,Bin,Qty|HUB,Shop,A1,7|HUB,Shop,QC_HOLD,40", "external-stock-left-out"),
        ("Item,Location,Usage,Qty|HUB,Shop,internal,7|HUB,Shop/Defective,internal,40", "external-stock-left-out"),
        ("Item,Owner,Qty|HUB,,7|HUB,Velo Club,40", "owned-stock-left-out"),
        ("Item,Ownership,Qty|HUB,Own,7|HUB,Consigned,40", "owned-stock-left-out"),
        ("Item,Consignment,Qty|HUB,No,7|HUB,Yes,40", "blocked-stock-left-out"),
        ("Item,Special Stock,Qty|HUB,,7|HUB,K,40", "blocked-stock-left-out"),
        ("Item,On Hold,Qty|HUB,FALSE,7|HUB,TRUE,40", "blocked-stock-left-out"),
        ("Item,Stock Type,Qty|HUB,Unrestricted,7|HUB,Quality inspection,9|HUB,Blocked,4", "blocked-stock-left-out"),
        ("Item,Status,Qty|HUB,QC passed,7|HUB,Not available,40", "blocked-stock-left-out"),
        ("Item,Zone,Qty|HUB,Picking,7|HUB,Quarantine,40", "blocked-stock-left-out"),
        ("Item,Lot,Best Before,Qty|HUB,a,2031-03-05,4|HUB,b,2031-03-04,40|HUB,c,,3", "expired-stock-left-out"),
        ("Item,Expiry Date,Qty|HUB,01.04.2031,4|HUB,28.02.2031,40|HUB,00.00.0000,3", "expired-stock-left-out"),
        ("Item,Qty|HUB,7|Packing tape,40", "unplanned-lines"),
    ],
)
def test_stock_that_is_not_ours_to_use_is_left_out_with_a_warning(tmp_path, stock, code):
    problem = read_workshop(tmp_path, stock=stock)
    assert stock_of(problem) == 7
    assert code in warning_codes(problem)


@pytest.mark.parametrize(
    "stock",
    [
        "Item,Lot,Vendor,Reserved,Value,Qty|HUB,L1,Ace,2,30,3|HUB,L2,Best,0,40,4",
        "Material,Unrestricted,Blocked,Quality Inspection|HUB,3,20,0|HUB,4,0,5",
        "Item,Location,Notes,Qty|HUB,Household,damaged,3|HUB,Returns,,4",
        "Item,Owner,Status,Qty|HUB,,Available,3|HUB,,Reserved,4",
    ],
)
def test_ordinary_columns_draw_no_word(tmp_path, stock):
    problem = read_workshop(tmp_path, stock=stock)
    assert stock_of(problem) == 7
    assert problem.warnings == read_workshop(tmp_path, stock="item,quantity|HUB,7").warnings


@pytest.mark.parametrize(
    ("stock", "answer"),
    [
        ("Item,Owner,Qty|HUB,Our Shop,7|HUB,Velo Club,40", {"where": "Owner=Our Shop"}),
        ("Item,Status,Qty|HUB,A,7|HUB,X2,40", {"where": "Status=A"}),
        ("Item,Nettable,Qty|HUB,Y,7|HUB,N,40", {"where": "Nettable=Y"}),
        ("Item,Damaged Qty,Qty|HUB,3,10", {"columns": {"unusable_quantity": "Damaged Qty"}}),
        ("Item,Blocked,Qty|HUB,0,7|HUB,1,40", {"columns": {"blocked": "Blocked"}}),
    ],
)
def test_a_column_that_may_mark_unusable_stock_is_asked_about(tmp_path, stock, answer):
    (question,) = faults(tmp_path, stock=stock)
    assert question.code == "column-may-matter"
    assert stock_of(read_workshop(tmp_path, answer, stock=stock)) == 7


def test_lots_expire_by_the_plans_own_today(tmp_path):
    stock = "Item,Expiration Date,Qty|HUB,2031-03-20,40|HUB,2032-01-01,7"
    assert stock_of(read_workshop(tmp_path, stock=stock)) == 47
    assert stock_of(read_workshop(tmp_path, {"today": "2031-W13"}, stock=stock)) == 7
    assert stock_of(read_workshop(tmp_path, {"as_of": "2031-03-21"}, stock=stock)) == 7


def test_rows_that_the_user_chooses_count(tmp_path):
    stock = "Item,Warehouse,Qty|HUB,Shop,40|HUB,Damaged,7"
    assert stock_of(read_workshop(tmp_path, {"where": "Warehouse=Damaged"}, stock=stock)) == 7


def test_a_unit_in_the_header_and_a_pack_are_heeded(tmp_path):
    assert stock_of(read_workshop(tmp_path, stock="Item,On hand (g)|GREASE,2500"), "GREASE") == 2.5
    stock = "Item,Qty,Pack size|HUB,3,4"
    assert "stock-taken-in-units" in warning_codes(read_workshop(tmp_path, stock=stock))
    assert stock_of(read_workshop(tmp_path, {"columns": {"counted_pack": "Pack size"}}, stock=stock)) == 12


def test_the_remedy_for_a_missing_column_names_the_stock(tmp_path):
    (fault,) = faults(tmp_path, stock="Item,Pieces counted|HUB,7")
    assert 'columns={"stock.quantity": "HEADER"}' in fault.text


@pytest.mark.parametrize(
    ("header", "column", "options"),
    [
        ("On Hand (kg)", "stock", {}),
        ("Safety stock in kg", "safety_stock", {}),
        ("Counted [kg]", "stock", {"columns": {"stock": "Counted [kg]"}}),
    ],
)
def test_a_unit_in_a_header_of_the_items_is_heeded(tmp_path, header, column, options):
    items = f"item,unit,{header}|WHEEL,pcs,|HUB,pcs,0|GREASE,g,2.5|SAND,,3"
    *_, grease, sand = read_workshop(tmp_path, options, items=items).to_tables()["items"]
    assert (grease[column], grease["unit"]) == (2500, "g")
    assert (sand[column], sand["unit"]) == (3, "kg")


def test_a_unit_in_a_header_of_the_items_must_fit_unless_a_stock_list_replaces_the_column(tmp_path):
    items = "item,unit,On Hand (kg)|WHEEL,pcs,|HUB,pcs,4"
    (fault,) = faults(tmp_path, items=items)
    assert fault.code == "units-do-not-match"
    assert "row 3, column On Hand (kg)" in str(fault)
    assert stock_of(read_workshop(tmp_path, items=items, stock="Item,Qty|HUB,9")) == 9


def test_a_lot_that_expires_within_the_horizon_counts_with_a_warning(tmp_path):
    stock = "Item,Best Before,Qty|HUB,2032-01-01,7|HUB,2031-03-20,40|HUB,2031-03-21,0"
    problem = read_workshop(tmp_path, stock=stock)
    assert stock_of(problem) == 47
    (warning,) = [warning for warning in problem.warnings if "expires" in warning]
    assert 'counts throughout: "HUB" on 2031-03-20 (row 3);' in warning

    later = read_workshop(tmp_path, stock="Item,Best Before,Qty|HUB,2031-07-27,7")  # the last day of week 30
    assert warning_codes(problem) - warning_codes(later) == {"stock-expires-in-horizon"}
    assert warning_codes(later) <= warning_codes(problem)
