"""Tests of price lists: breaks, packs, repeats, prices of 0, and the days on which a price holds."""

import json
from pathlib import Path

import pytest
from lists import BY_NUMBER, faults, offers, read_workshop, warning_codes

import unbuild

ODOO = "Vendor,Product Template,Quantity,Price,Delivery Lead Time"
DATED = "Item,Supplier,Price,Valid From,Valid To"


def test_a_quantity_is_the_least_lot(tmp_path):
    problem = read_workshop(tmp_path, suppliers="Item,Supplier,Qty,Price|HUB,Ace,1,9|HUB,Ace,500,3")
    assert offers(problem, "price", "min_lot") == [(9, 1), (3, 500)]
    assert unbuild.solve(problem, workers=1).cost == pytest.approx(8 * 9)


def test_a_price_beside_breaks_and_packs_is_asked_about(tmp_path):
    suppliers = "Part,Quantity,Price,Pack Quantity|HUB,2,50,10"
    assert [fault.code for fault in faults(tmp_path, suppliers=suppliers)] == ["price-for-pack-or-unit"]
    for column, offer in (("priced_pack", (5, 20, 10)), ("multiple", (50, 2, 10))):
        problem = read_workshop(tmp_path, {"columns": {column: "Pack Quantity"}}, suppliers=suppliers)
        assert offers(problem, "price", "min_lot", "multiple") == [offer]


@pytest.mark.parametrize(("header", "is_warned_of"), [("Price", True), ("Unit Price", False)])
def test_a_price_beside_a_pack_size_alone_is_for_a_unit(tmp_path, header, is_warned_of):
    problem = read_workshop(tmp_path, suppliers=f"Item,{header},Pack size|HUB,5,10")
    assert offers(problem, "price", "multiple") == [(5, 10)]
    assert ("price-taken-for-a-unit" in warning_codes(problem)) == is_warned_of


@pytest.mark.parametrize(
    ("suppliers", "names"),
    [
        ("Name,Product Template,Price|Ace,HUB,4|Best,HUB,4", [("Ace",), ("Best",)]),
        ("Item,Name,Price|HUB,Ace,4|HUB,Best,4", [("Ace",), ("Best",)]),
        ("Item,Name,Price|HUB,Front hub,4", [(None,)]),
    ],
)
def test_a_name_is_the_supplier_unless_it_may_be_the_items(tmp_path, suppliers, names):
    assert offers(read_workshop(tmp_path, suppliers=suppliers), "supplier") == names


@pytest.mark.parametrize(
    ("suppliers", "lots"),
    [
        (f"{ODOO}|Ace,HUB,50,4,7|Ace,HUB,5,4.0,7|Ace,HUB,5,4,7", (5, None)),
        ("Item,Price,From Qty,To Qty|HUB,4,5,49|HUB,4,50,200", (5, 200)),
    ],
)
def test_repeats_and_breaks_at_one_price_are_one_offer(tmp_path, suppliers, lots):
    problem = read_workshop(tmp_path, suppliers=suppliers)
    assert offers(problem, "min_lot", "max_lot") == [lots]
    assert "offers-joined" in warning_codes(problem)


def test_one_price_on_other_terms_is_still_refused(tmp_path):
    (fault,) = faults(tmp_path, suppliers=f"{ODOO}|Ace,HUB,1,4,7|Ace,HUB,1,4,21")
    assert fault.code == "repeated-key"


@pytest.mark.parametrize(
    ("header", "prices", "codes"),
    [
        ("Product Template,Vendor,Price", [(4,)], {"prices-not-entered"}),
        ("Item,Supplier,Price", [(0,), (4,)], {"free-offers"}),
        ("item,supplier,price", [(0,), (4,)], set()),
    ],
)
def test_a_price_of_0_in_an_export_was_not_entered(tmp_path, header, prices, codes):
    problem = read_workshop(tmp_path, suppliers=f"{header}|HUB,Ace,0.00|HUB,Best,4")
    assert offers(problem, "price") == prices
    assert warning_codes(problem) & {"prices-not-entered", "free-offers"} == codes


RAISED_IN_APRIL = f"{DATED}|HUB,Ace,4,2031-01-01,2031-03-25|HUB,Ace,7,2031-03-26,2031-12-31"


def test_prices_hold_by_the_plans_own_today(tmp_path):
    problem = read_workshop(tmp_path, {"today": "2031-W14"}, suppliers=RAISED_IN_APRIL)
    assert offers(problem, "price", "valid_from", "valid_to") == [(7, None, None)]
    assert "prices-not-valid" in warning_codes(problem)


def test_a_price_that_ends_within_the_horizon_is_ordered_in_time(tmp_path):
    problem = read_workshop(tmp_path, suppliers=RAISED_IN_APRIL)
    assert offers(problem, "price", "valid_from", "valid_to") == [(4, None, "2031-W13"), (7, "2031-W14", None)]
    assert unbuild.solve(problem, workers=1).cost == pytest.approx(8 * (4 + 0.5))


def test_a_price_that_started_earlier_this_week_holds_now(tmp_path):
    problem = read_workshop(tmp_path, suppliers=f"{DATED}|HUB,Ace,4,2031-03-04,|HUB,Ace,3,,2031-03-04")
    assert offers(problem, "price", "valid_from") == [(4, None)]


@pytest.mark.parametrize(("options", "texts"), [({}, {}), ({"today": None}, {"demand": BY_NUMBER})])
def test_the_prices_of_the_day_as_of_hold_throughout(tmp_path, options, texts):
    problem = read_workshop(tmp_path, {"as_of": "2031-03-20", **options}, suppliers=RAISED_IN_APRIL, **texts)
    assert offers(problem, "price", "valid_from", "valid_to") == [(4, None, None)]


def test_a_price_that_is_renewed_is_one_offer(tmp_path):
    rows = "HUB,Ace,4,2031-04-07,2031-05-31|HUB,Ace,4,2031-01-01,2031-04-04|HUB,Ace,4,2030-01-01,2030-12-31"
    problem = read_workshop(tmp_path, suppliers=f"{DATED}|{rows}")
    assert offers(problem, "valid_from", "valid_to") == [(None, "2031-W22")]


def test_a_price_that_comes_back_after_a_gap_counts_the_first_time(tmp_path):
    problem = read_workshop(tmp_path, suppliers=f"{DATED}|HUB,Ace,4,2031-06-01,|HUB,Ace,4,,2031-03-31")
    assert offers(problem, "valid_from", "valid_to") == [(None, "2031-W14")]
    assert "price-comes-back" in warning_codes(problem)


def test_old_prices_may_be_in_another_currency(tmp_path):
    problem = read_workshop(tmp_path, suppliers="Item,Price,Currency,Valid To|HUB,30,HRK,2022-12-31|HUB,4,EUR,")
    assert offers(problem, "price") == [(4,)]


def test_numbered_periods_can_limit_a_price(tmp_path):
    suppliers = "item,price,valid_from,valid_to|HUB,4,2,5"
    problem = read_workshop(tmp_path, {"today": None}, suppliers=suppliers, demand=BY_NUMBER)
    assert offers(problem, "valid_from", "valid_to") == [(2, 5)]


@pytest.mark.parametrize("name", ["saved.json", "saved.xlsx", "saved"])
@pytest.mark.parametrize(
    "periods", [("2019-W10", "2019-W14"), ("2019-03-04", "2019-04-01"), ("2091-03-05", "2091-04-02")]
)
def test_a_saved_problem_with_limits_opens_whole_on_any_day(tmp_path, name, periods):
    first, last = periods
    year = first[:4]
    problem = read_workshop(
        tmp_path,
        {"today": first},
        demand=f"item,period,quantity|WHEEL,{first},0|WHEEL,{last},8",
        suppliers=f"{DATED}|HUB,Ace,4,,{year}-03-20|HUB,Ace,7,{year}-03-21,",
    )
    assert all(any(limits) for limits in offers(problem, "valid_from", "valid_to"))
    unbuild.write(problem, tmp_path / name)
    assert unbuild.read(tmp_path / name) == problem


def test_files_saved_in_format_3_open_whole():
    saved = Path(__file__).parents[1] / "format-3"
    problem = unbuild.read(saved / "problem.json")
    assert {"format": 3} | problem.to_tables() == json.loads((saved / "problem.json").read_text())
    assert unbuild.read(saved / "problem.xlsx") == problem
    for name in ("plan.json", "plan.xlsx"):
        evaluation = unbuild.evaluate(problem, unbuild.read_plan(saved / name))
        assert evaluation.feasible
        assert evaluation.cost == pytest.approx(json.loads((saved / "plan.json").read_text())["cost"])
