"""Tests of a week's exports: stock, open orders, price lists, one list of bills, the overlay and the settings file."""

import json
from collections import Counter

import pytest
from problems import links, shared

import unbuild
from unbuild import InputError

BILLS = "parent,child,yield|CORE,ROT,1|CORE,PIN,4|UNIT,ROT,1|UNIT,KIT,1"
ITEMS = "item,unit,stock|CORE,pcs,1|ROT,pcs,2|PIN,pcs,|KIT,kg,|UNIT,pcs,"
DEMAND = "item,period,quantity|UNIT,2027-W02,3|UNIT,2027-W05,3"


@pytest.fixture
def write_files(tmp_path):
    """Return a function that writes tables as CSV files, with | for a line end, and gives their paths by name."""

    def write(folder=tmp_path, **texts):
        folder.mkdir(exist_ok=True)
        paths = {}
        for name, text in texts.items():
            paths[name] = folder / f"{name}.csv"
            paths[name].write_text(text.replace("|", "\n"))
        return paths

    return write


@pytest.fixture
def read_week(write_files):
    """Return a function that reads the week above, with further options and with tables added or replaced."""

    def read(options=None, **texts):
        usual_texts = {"items": ITEMS, "bom": BILLS, "demand": DEMAND}
        paths = write_files(**usual_texts | texts)
        return unbuild.read(**paths, take_apart="CO*", **(options or {}))

    return read


def by_item(problem, table, column):
    """Return the filled cells of a column, by the item of their row."""
    return {row["item"]: row[column] for row in problem.to_tables()[table] if column in row}


@pytest.mark.parametrize(
    ("kind", "ending", "stock_file"),
    [
        ("lines", "csv", "quants_all_locations"),
        ("lines", "xlsx", "quants_grouped"),
        ("orders", "csv", "quants"),
        ("orders", "xlsx", "quants"),
    ],
)
def test_odoos_exports_give_the_figures_that_odoo_shows(kind, ending, stock_file):
    folder = shared("odoo")
    truth = json.loads((folder / "truth.json").read_text())
    problem = unbuild.read(
        items=folder / f"products.{ending}",
        bom=folder / f"bom_en_full.{ending}",
        stock=folder / f"{stock_file}.{ending}",
        suppliers=folder / f"vendor_prices.{ending}",
        demand=folder / f"sale_{kind}.{ending}",
        receipts=folder / f"purchase_{kind}.{ending}",
        take_apart=["CORE-*"],
        bucket="day",
    )
    tables = problem.to_tables()

    true_stock = {code: stock["on_hand"] for code, stock in truth["stock"].items() if not stock["is_kit"]}
    assert by_item(problem, "items", "stock") == true_stock
    for table in ("demand", "receipts"):
        lines = Counter((row["item"], row["period"], row["quantity"]) for row in tables[table])
        true_lines = Counter()
        for line in truth[f"open_{table}"]:
            day = line["date_berlin"][: len("2027-01-31")]
            true_lines[line["product"], day, line["quantity"]] += 1
        assert lines == true_lines
    assert tables["suppliers"][-1] == {
        "item": "BRG-6203",
        "price": 2.3,
        "supplier": "Example Bearing Supply",
        "lead_time": 3,
        "min_lot": 24,
        "multiple": 12,
    }


def test_one_list_of_bills_is_sorted_and_the_choice_shown(read_week):
    problem = read_week()
    assert links(problem) == "CORE>PIN:4 CORE>ROT:1"
    assert set(by_item(problem, "builds", "component")) == {"UNIT"}
    assert 'taken apart: "CORE". Built: "UNIT"' in problem.warnings[0]


def test_an_item_to_take_apart_must_have_a_bill(write_files):
    paths = write_files(items=ITEMS, bom=BILLS, demand=DEMAND)
    with pytest.raises(InputError, match="matches no item with a bill"):
        unbuild.read(**paths, take_apart="KORE")


def test_stock_is_summed_over_internal_locations_in_the_items_unit(read_week):
    stock = (
        "Material,Warehouse,On hand,UoM"
        "|CORE,North,5,pcs"
        "|CORE,South,1,dozen"
        "|KIT,North,500,g"
        "|PIN,North,-3,pcs"
        "|CORE,Scrap - X,9,pcs"
    )
    problem = read_week(stock=stock)
    assert by_item(problem, "items", "stock") == {"CORE": 17, "ROT": 0, "PIN": 0, "KIT": 0.5, "UNIT": 0}
    warnings = " ".join(problem.warnings)
    assert "negative stock" in warnings
    assert '"Scrap - X" is not your own' in warnings


def test_a_column_of_the_stock_can_be_mapped(read_week):
    options = {"columns": {"stock.quantity": "Menge"}}
    problem = read_week(options, stock="item,Menge|ROT,7")
    assert by_item(problem, "items", "stock")["ROT"] == 7


def test_stock_of_an_unknown_item_is_refused(read_week):
    with pytest.raises(InputError, match=r"stock\.csv row 2, column item: unknown item"):
        read_week(stock="item,quantity|NUT,1")


OFFERS_IN_DAYS = "Part no,Vendor,Unit price,Lead time (days),Discount (%)|KIT,A,10,7,|KIT,B,10,8,20|KIT,C,9,,"


def test_days_become_periods_rounded_up_and_discounts_are_taken_off(read_week):
    offers = read_week(suppliers=OFFERS_IN_DAYS).to_tables()["suppliers"]
    assert [offer["price"] for offer in offers] == [10, 8, 9]
    assert [offer.get("lead_time") for offer in offers] == [1, 2, None]


def test_days_are_refused_if_the_periods_are_only_numbered(read_week):
    with pytest.raises(InputError, match="is in days, but the length of a period is not known"):
        read_week(suppliers=OFFERS_IN_DAYS, demand="item,period,quantity|UNIT,3,1")


def test_a_price_for_100_grams_becomes_one_for_a_kilogram(read_week):
    problem = read_week(suppliers="item,price,Price per,min_lot,unit|KIT,3,100,500,g")
    (offer,) = problem.to_tables()["suppliers"]
    assert offer["price"] == 30
    assert offer["min_lot"] == 0.5


def test_only_prices_that_hold_today_count(read_week):
    offers = "item,price,Start Date,End Date|KIT,1,,2024-12-31|KIT,2,2024-01-01,|KIT,3,2999-01-01,"
    problem = read_week(suppliers=offers)
    assert by_item(problem, "suppliers", "price") == {"KIT": 2}


def test_prices_in_two_currencies_are_refused(read_week):
    with pytest.raises(InputError, match="prices in EUR and USD"):
        read_week(suppliers="item,price,currency|KIT,1,EUR|ROT,1,USD")


def test_an_expected_date_fills_in_for_a_missing_one(read_week):
    receipts = "Item,Due date,Promised date,Qty,Received|KIT,2027-W03,,6,2|KIT,,2027-W04,2,0"
    rows = read_week(receipts=receipts).to_tables()["receipts"]
    assert [row["period"] for row in rows] == ["2027-W03", "2027-W04"]
    assert [row["quantity"] for row in rows] == [4, 2]


def test_the_overlay_adds_what_exports_lack_and_never_a_stale_figure(read_week, write_files, tmp_path):
    overlay = tmp_path / "own"
    write_files(
        overlay,
        items="item;stock;setup_cost|CORE;99;2,5|OLD;1;1|ROT;;|PIN;;|UNIT;;",
        bom="parent,child,yield,recovery|CORE,,,0.5|CORE,ROT,7,0.8",
        capacity="resource,available|saw,8",
        routing="item,resource,unit_time|CORE,saw,1|OLD,saw,1",
        demand="item,2027-W06|ROT,4",
    )
    problem = read_week({"overlay": overlay})
    tables = problem.to_tables()
    assert tables["items"][0] == {"item": "CORE", "unit": "pcs", "stock": 1, "setup_cost": 2.5}
    assert [row["yield"] for row in tables["bom"]] == [1, 4]
    assert [row["recovery"] for row in tables["bom"]] == [0.8, 0.5]
    assert len(tables["routing"]) == 1
    assert by_item(problem, "demand", "period") == {"UNIT": "2027-W05", "ROT": "2027-W06"}
    warnings = " ".join(problem.warnings)
    assert 'without a row here: "KIT"' in warnings
    assert 'left out: "OLD"' in warnings

    write_files(overlay, bom="child,recovery|ROT,lots")
    with pytest.raises(InputError, match=r"own/bom\.csv|bom\.csv row 2, column recovery"):
        read_week({"overlay": overlay})


def test_a_holding_rate_is_a_share_of_the_cost(read_week):
    items = "item,Standard cost,holding_cost|CORE,50,|ROT,9,2|PIN,,|KIT,,|UNIT,,"
    problem = read_week({"holding_rate": "1%"}, items=items)
    assert by_item(problem, "items", "holding_cost") == {"CORE": 0.5, "ROT": 2}


def test_saved_settings_give_the_same_problem_and_outputs_from_another_folder(cli, write_files, tmp_path, monkeypatch):
    write_files(items=ITEMS, bom=BILLS, demand=DEMAND.replace("quantity", "Wanted"))
    monkeypatch.chdir(tmp_path)
    command = (
        "plan --items items.csv --bom bom.csv --demand demand.csv --take-apart CORE --map demand.quantity=Wanted "
        "--purchase-cost 5 -o plan.json --save-settings week.toml --json"
    )
    first_cost = cli(*command.split()).json["cost"]
    assert first_cost > 0

    settings = tmp_path / "week.toml"
    plan = tmp_path / "plan.json"
    plan.unlink()
    monkeypatch.chdir(tmp_path.parent)
    assert cli("plan", settings, "--json").json["cost"] == first_cost
    assert cli("check", settings, plan).status == 0

    problem = unbuild.read(settings, defaults={"purchase_cost": 6})
    assert by_item(problem, "items", "purchase_cost")["KIT"] == 6
    assert "input" in cli("convert", settings, "-o", tmp_path).err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("bukket = 'week'", 'did you mean "bucket"'),
        ("time_limit = 5", r"belongs under \[plan\]"),
        ("bom = ", "line 1|end of document"),
        ("bom = ['a', 'b']", "bom must be one text"),
        ("[plan]\nfreeze = 'two'", "freeze must be a number"),
    ],
)
def test_bad_settings_are_refused(tmp_path, text, words):
    settings = tmp_path / "week.toml"
    settings.write_text(text)
    with pytest.raises(InputError, match=words):
        unbuild.read(settings)
