"""A week's exports: stock, open orders, price lists, one list of bills, the planner's overlay, and the settings "
"file."""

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
def files(tmp_path):
    def write(**texts):
        for name, text in texts.items():
            path = tmp_path / f"{name.replace('__', '/')}.csv"
            path.parent.mkdir(exist_ok=True)
            path.write_text(text.replace("|", "\n"))
        return {name: tmp_path / f"{name}.csv" for name in texts if "__" not in name}

    return write


def week(files, options=None, **texts):
    return unbuild.read(
        **files(**{"items": ITEMS, "bom": BILLS, "demand": DEMAND} | texts), take_apart="CO*", **options or {}
    )


def column(problem, table, name):
    return {row["item"]: row[name] for row in problem.to_tables()[table] if name in row}


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("kind", ["lines", "orders"])
def test_odoos_own_figures(ending, kind):
    folder = shared("odoo")
    truth = json.loads((folder / "truth.json").read_text())
    stock = {("lines", "csv"): "quants_all_locations", ("lines", "xlsx"): "quants_grouped"}.get(
        (kind, ending), "quants"
    )
    names = {"items": "products", "bom": "bom_en_full", "stock": stock, "suppliers": "vendor_prices"}
    names |= {"demand": f"sale_{kind}", "receipts": f"purchase_{kind}"}
    problem = unbuild.read(
        **{table: folder / f"{name}.{ending}" for table, name in names.items()}, take_apart=["CORE-*"], bucket="day"
    )
    tables = problem.to_tables()
    assert column(problem, "items", "stock") == {
        code: s["on_hand"] for code, s in truth["stock"].items() if not s["is_kit"]
    }
    for table in ("demand", "receipts"):
        found = Counter((row["item"], row["period"], row["quantity"]) for row in tables[table])
        assert found == Counter((r["product"], r["date_berlin"][:10], r["quantity"]) for r in truth[f"open_{table}"])
    assert tables["suppliers"][-1] == {
        "item": "BRG-6203",
        "price": 2.3,
        "supplier": "Example Bearing Supply",
        "lead_time": 3,
        "min_lot": 24,
        "multiple": 12,
    }


def test_one_list_of_bills_is_sorted_and_the_choice_shown(files):
    problem = week(files)
    assert (links(problem), set(column(problem, "builds", "component"))) == ("CORE>PIN:4 CORE>ROT:1", {"UNIT"})
    assert 'taken apart: "CORE". Built: "UNIT"' in problem.warnings[0]
    with pytest.raises(InputError, match="matches no item with a bill"):
        unbuild.read(**files(items=ITEMS, bom=BILLS, demand=DEMAND), take_apart="KORE")


def test_stock_is_summed_over_own_locations_in_the_items_unit(files):
    stock = "Material,Warehouse,On hand,UoM|CORE,North,5,pcs|CORE,South,1,dozen"
    stock += "|KIT,North,500,g|PIN,North,-3,pcs|CORE,Scrap - X,9,pcs"
    problem = week(files, stock=stock)
    assert column(problem, "items", "stock") == {"CORE": 17, "ROT": 0, "PIN": 0, "KIT": 0.5, "UNIT": 0}
    assert all(words in " ".join(problem.warnings) for words in ("negative stock", '"Scrap - X" is not your own'))
    assert (
        column(week(files, {"columns": {"stock.quantity": "Menge"}}, stock="item,Menge|ROT,7"), "items", "stock")["ROT"]
        == 7
    )
    with pytest.raises(InputError, match=r"stock\.csv row 2, column item: unknown item"):
        week(files, stock="item,quantity|NUT,1")


def test_days_become_periods_rounded_up(files):
    offers = "Part no,Vendor,Unit price,Lead time (days),Discount (%)|KIT,A,10,7,|KIT,B,10,8,20|KIT,C,9,,"
    assert [(row["price"], row.get("lead_time")) for row in week(files, suppliers=offers).to_tables()["suppliers"]] == [
        (10, 1),
        (8, 2),
        (9, None),
    ]
    with pytest.raises(InputError, match="is in days, but the length of a period is not known"):
        week(files, suppliers=offers, demand="item,period,quantity|UNIT,3,1")
    (offer,) = week(files, suppliers="item,price,Price per,min_lot,unit|KIT,3,100,500,g").to_tables()["suppliers"]
    assert (offer["price"], offer["min_lot"]) == (30, 0.5)
    dated = "item,price,Start Date,End Date|KIT,1,,2024-12-31|KIT,2,2024-01-01,|KIT,3,2999-01-01,"
    assert column(week(files, suppliers=dated), "suppliers", "price") == {"KIT": 2}
    with pytest.raises(InputError, match="prices in EUR and USD"):
        week(files, suppliers="item,price,currency|KIT,1,EUR|ROT,1,USD")


def test_an_expected_date_fills_in_for_a_missing_one(files):
    receipts = "Item,Due date,Promised date,Qty,Received|KIT,2027-W03,2027-W04,6,2|KIT,,2027-W04,2,0"
    assert [(row["period"], row["quantity"]) for row in week(files, receipts=receipts).to_tables()["receipts"]] == [
        ("2027-W03", 4),
        ("2027-W04", 2),
    ]


def test_the_overlay_adds_what_exports_lack_and_never_a_stale_figure(files, tmp_path):
    own = {
        "own__items": "item;stock;setup_cost|CORE;99;2,5|OLD;1;1|ROT;;|PIN;;|UNIT;;",
        "own__bom": "parent,child,yield,recovery|CORE,,,0.5|CORE,ROT,7,0.8",
        "own__capacity": "resource,available|saw,8",
        "own__routing": "item,resource,unit_time|CORE,saw,1|OLD,saw,1",
        "own__demand": "item,2027-W06|ROT,4",
    }
    problem = week(files, {"overlay": tmp_path / "own"}, **own)
    tables = problem.to_tables()
    assert tables["items"][0] == {"item": "CORE", "unit": "pcs", "stock": 1, "setup_cost": 2.5}
    assert [(row["yield"], row["recovery"]) for row in tables["bom"]] == [(1, 0.8), (4, 0.5)]
    assert (len(tables["routing"]), column(problem, "demand", "period")) == (1, {"UNIT": "2027-W05", "ROT": "2027-W06"})
    assert all(words in " ".join(problem.warnings) for words in ('without a row here: "KIT"', 'left out: "OLD"'))
    with pytest.raises(InputError, match=r"own/bom\.csv|bom\.csv row 2, column recovery"):
        week(files, {"overlay": tmp_path / "own"}, own__bom="child,recovery|ROT,lots")


def test_a_holding_rate_is_a_share_of_the_cost(files):
    problem = week(
        files, {"holding_rate": "1%"}, items="item,Standard cost,holding_cost|CORE,50,|ROT,9,2|PIN,,|KIT,,|UNIT,,"
    )
    assert column(problem, "items", "holding_cost") == {"CORE": 0.5, "ROT": 2}


def test_saved_settings_give_the_same_problem_and_outputs_from_another_folder(cli, files, tmp_path, monkeypatch):
    files(items=ITEMS, bom=BILLS, demand=DEMAND.replace("quantity", "Wanted"))
    monkeypatch.chdir(tmp_path)
    options = "--items items.csv --bom bom.csv --demand demand.csv --take-apart CORE --map demand.quantity=Wanted"
    first = cli(
        "plan", *options.split(), "--purchase-cost", 5, "-o", "plan.json", "--save-settings", "week.toml", "--json"
    )
    (tmp_path / "plan.json").unlink()
    monkeypatch.chdir(tmp_path.parent)
    assert json.loads(cli("plan", tmp_path / "week.toml", "--json").out)["cost"] == json.loads(first.out)["cost"] > 0
    assert cli("check", tmp_path / "week.toml", tmp_path / "plan.json").status == 0
    assert (
        column(unbuild.read(tmp_path / "week.toml", defaults={"purchase_cost": 6}), "items", "purchase_cost")["KIT"]
        == 6
    )
    assert "input" in cli("convert", tmp_path / "week.toml", "-o", tmp_path).err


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
    (tmp_path / "week.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        unbuild.read(tmp_path / "week.toml")
