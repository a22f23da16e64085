"""The orders to release, as files for Odoo and as a plain list."""

import csv

import openpyxl
import pytest
from problems import loop, shared

import unbuild
from unbuild import InputError, Plan, Problem, release

WEEKS = ["2027-W05", "2027-W06", "2027-W07"]


def release_for_odoo(folder, core="CORE", periods=1):
    """Release a plan with teardowns of `core`, a build, two supplier orders and a purchase. Return the warnings."""
    problem = Problem.from_tables(
        periods=WEEKS,
        items=[
            {"item": core, "stock": 20},
            {"item": "007"},
            {"item": "CU", "unit": "kg"},
            {"item": "U"},
            {"item": "K", "purchase_cost": 3},
        ],
        bom=[
            {"parent": core, "child": "007", "yield": 1, "recovery": 0.75},
            {"parent": core, "child": "CU", "yield": 0.5},
        ],
        builds=[{"item": "U", "component": "007", "quantity": 1}],
        suppliers=[
            {"item": "K", "supplier": "Acme", "price": 2.5, "lead_time": 1},
            {"item": "CU", "supplier": "Acme", "price": 2.5, "lead_time": 2},
        ],
        demand=[],
    )
    plan = Plan.from_tables(
        orders=[
            {"item": core, "quantity": 10, "period": WEEKS[0]},
            {"item": core, "quantity": 4, "period": WEEKS[1]},
        ],
        builds=[{"item": "U", "quantity": 6, "period": WEEKS[0]}],
        supplier_orders=[
            {"item": "K", "supplier": "Acme", "price": 2.5, "quantity": 8, "period": WEEKS[0]},
            {"item": "CU", "supplier": "Acme", "price": 2.5, "quantity": 8, "period": WEEKS[0]},
        ],
        purchases=[{"item": "K", "quantity": 2, "period": WEEKS[0]}],
    )
    return release(problem, plan, folder, system="odoo", periods=periods)


def read_rows(path):
    """Return the rows of a CSV file, with the header as the first."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def read_records(path):
    """Return each row of a CSV file as its cells by header."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def rows_without_ids(path):
    """Return the rows below the header, without the ids of the orders and of their lines."""
    rows = []
    for record in read_records(path):
        rows.append([cell for header, cell in record.items() if header != "id" and not header.endswith("/id")])
    return rows


def ids_in(folder):
    """List the ids in all files of a folder."""
    ids = []
    for path in sorted(folder.iterdir()):
        for row in read_rows(path):
            ids += [cell for cell in row if cell.startswith("unbuild_")]
    return ids


def test_the_first_periods_orders_for_odoo(tmp_path):
    warnings = release_for_odoo(tmp_path)

    assert "needs a vendor" in warnings[0]
    assert "2 K" in warnings[0]
    assert rows_without_ids(tmp_path / "teardowns.csv") == [
        ["CU", "5", "kg", "2027-02-01 12:00:00", "", "CORE", "10", "CU", "5"],
        ["", "", "", "", "", "", "", "007", "7.5"],
    ]
    assert rows_without_ids(tmp_path / "rebuilds.csv") == [["U", "6", "Units", "2027-02-01 12:00:00"]]
    assert rows_without_ids(tmp_path / "purchases.csv") == [
        ["Acme", "2027-02-01 12:00:00", "K", "8", "Units", "2.5", "-1", "2027-02-08 12:00:00"],
        ["", "", "CU", "8", "kg", "2.5", "-1", "2027-02-15 12:00:00"],
    ]


def test_the_headers_are_those_that_odoo_accepted(tmp_path):
    accepted_files = {
        "teardowns.csv": "teardown_without_bill.csv",
        "rebuilds.csv": "rebuild.csv",
        "purchases.csv": "purchase.csv",
    }
    release_for_odoo(tmp_path)

    for written, accepted in accepted_files.items():
        headers = read_rows(tmp_path / written)[0]
        accepted_headers = read_rows(shared("odoo") / "imports" / accepted)[0]
        assert headers == accepted_headers


def test_ids_are_stable_and_never_repeat(tmp_path):
    release_for_odoo(tmp_path / "one")
    release_for_odoo(tmp_path / "two", periods=2)

    of_one_period = ids_in(tmp_path / "one")
    of_two_periods = ids_in(tmp_path / "two")
    assert set(of_one_period) < set(of_two_periods)
    assert len(set(of_two_periods)) == len(of_two_periods)


def test_a_code_like_a_formula_arrives_as_it_came_and_no_old_file_stays(tmp_path):
    release_for_odoo(tmp_path)
    release_for_odoo(tmp_path, core="=1+1")

    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == ["purchases.csv", "rebuilds.csv", "teardowns.xlsx"]
    cell = openpyxl.load_workbook(tmp_path / "teardowns.xlsx").active["H2"]
    assert cell.value == "=1+1"
    assert cell.data_type == "s"


def test_the_users_own_files_of_the_same_names_are_never_touched(tmp_path):
    (tmp_path / "purchases.xlsx").write_text("an export")
    (tmp_path / "rebuilds.csv").write_text("an export")

    with pytest.raises(InputError, match=r"rebuilds\.csv: was not written by Unbuild"):
        release_for_odoo(tmp_path)

    # The first of these writes teardowns.xlsx. The second deletes that as stale, and must leave the user's workbook.
    (tmp_path / "rebuilds.csv").unlink()
    release_for_odoo(tmp_path, core="=1")
    release_for_odoo(tmp_path)
    assert (tmp_path / "purchases.xlsx").read_text() == "an export"
    assert not (tmp_path / "teardowns.xlsx").exists()


def test_the_plain_list_has_each_line_and_needs_no_dates(tmp_path):
    problem = loop("A>B:2", {"B": [4]}, items={"A": {"operation_cost": 1}})
    plan = unbuild.solve(problem).plan

    release(problem, plan, tmp_path / "orders.csv")

    _headers, *rows = read_rows(tmp_path / "orders.csv")
    lines = [[role, item, quantity] for *_order, role, item, quantity, _unit in rows]
    assert lines == [["takes", "A", "2"], ["gives", "B", "4"]]
    with pytest.raises(InputError, match="need dates"):
        release(problem, plan, tmp_path / "odoo", system="odoo")
    with pytest.raises(InputError, match="breaks a rule"):
        release(problem, Plan(), tmp_path / "orders.csv")


def test_one_command_from_odoos_exports_to_its_imports(cli, tmp_path):
    overlay = openpyxl.Workbook()
    overlay.active.title = "bom"
    overlay.active.append(["parent", "child", "recovery"])
    overlay.active.append(["CORE-A", "STA-100", 0.5])
    overlay.active.append([None, "00420", 0.75])
    overlay.save(tmp_path / "own.xlsx")

    exports = shared("odoo")
    options = {
        "--items": exports / "products.xlsx",
        "--bom": exports / "bom_en_full.xlsx",
        "--stock": exports / "quants.xlsx",
        "--demand": exports / "sale_orders.xlsx",
        "--receipts": exports / "purchase_orders.xlsx",
        "--suppliers": exports / "vendor_prices.xlsx",
        "--take-apart": "CORE-*,ROT-ASM",
        "--bucket": "week",
        "--today": "2027-01-04",
        "--holding-rate": "0.5%",
        "--setup-cost": 20,
        "--release": 5,
        "--overlay": tmp_path / "own.xlsx",
        "--odoo": tmp_path / "odoo",
    }
    words = []
    for flag, value in options.items():
        words += [flag, value]

    outcome = cli("plan", *words)

    assert outcome.status == 0
    rebuilds = read_records(tmp_path / "odoo" / "rebuilds.csv")
    assert {"REB-12", "REB-24"} <= {record["product_id"] for record in rebuilds}
    teardowns = read_records(tmp_path / "odoo" / "teardowns.csv")
    assert any(record["move_raw_ids/product_id"].startswith("CORE-") for record in teardowns)
