import csv

import openpyxl
import pytest
from problems import loop, shared

import unbuild
from unbuild import InputError, Plan, Problem, release

WEEKS = ["2027-W05", "2027-W06", "2027-W07"]


def plant(core="CORE"):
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
            {"item": item, "supplier": "Acme", "price": 2.5, "lead_time": lead} for item, lead in (("K", 1), ("CU", 2))
        ],
        demand=[],
    )
    first = {"period": WEEKS[0]}
    return problem, Plan.from_tables(
        orders=[{"item": core, "quantity": 10} | first, {"item": core, "quantity": 4, "period": WEEKS[1]}],
        builds=[{"item": "U", "quantity": 6} | first],
        supplier_orders=[
            {"item": item, "supplier": "Acme", "price": 2.5, "quantity": 8} | first for item in ("K", "CU")
        ],
        purchases=[{"item": "K", "quantity": 2} | first],
    )


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def without_ids(path):
    head, *rows = table(path)
    return [[cell for title, cell in zip(head, row, strict=True) if title.split("/")[-1] != "id"] for row in rows]


def test_the_first_periods_orders_for_odoo(tmp_path):
    warning = release(*plant(), tmp_path, system="odoo")[0]
    assert ("needs a vendor" in warning, "2 K" in warning) == (True, True)
    assert without_ids(tmp_path / "teardowns.csv") == [
        ["CU", "5", "kg", "2027-02-01 12:00:00", "", "CORE", "10", "CU", "5"],
        [*[""] * 7, "007", "7.5"],
    ]
    assert without_ids(tmp_path / "rebuilds.csv") == [["U", "6", "Units", "2027-02-01 12:00:00"]]
    assert without_ids(tmp_path / "purchases.csv") == [
        ["Acme", "2027-02-01 12:00:00", "K", "8", "Units", "2.5", "-1", "2027-02-08 12:00:00"],
        ["", "", "CU", "8", "kg", "2.5", "-1", "2027-02-15 12:00:00"],
    ]


def test_the_headers_are_those_that_odoo_accepted(tmp_path):
    release(*plant(), tmp_path, system="odoo")
    for own, accepted in (("teardowns", "teardown_without_bill"), ("rebuilds", "rebuild"), ("purchases", "purchase")):
        assert table(tmp_path / f"{own}.csv")[0] == table(shared("odoo") / "imports" / f"{accepted}.csv")[0]


def test_ids_are_stable_and_never_repeat(tmp_path):
    def ids(folder):
        return [
            cell
            for path in sorted(folder.iterdir())
            for row in table(path)
            for cell in row
            if cell.startswith("unbuild_")
        ]

    release(*plant(), tmp_path / "one", system="odoo")
    release(*plant(), tmp_path / "two", system="odoo", periods=2)
    assert set(ids(tmp_path / "one")) < set(ids(tmp_path / "two"))
    assert len(set(ids(tmp_path / "two"))) == len(ids(tmp_path / "two"))


def test_a_code_like_a_formula_arrives_as_it_came_and_no_old_file_stays(tmp_path):
    release(*plant(), tmp_path, system="odoo")
    release(*plant("=1+1"), tmp_path, system="odoo")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["purchases.csv", "rebuilds.csv", "teardowns.xlsx"]
    cell = openpyxl.load_workbook(tmp_path / "teardowns.xlsx").active["H2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_the_users_own_files_of_the_same_names_are_never_touched(tmp_path):
    for name in ("purchases.xlsx", "rebuilds.csv"):
        (tmp_path / name).write_text("an export")
    with pytest.raises(InputError, match=r"rebuilds\.csv: was not written by Unbuild"):
        release(*plant(), tmp_path, system="odoo")
    (tmp_path / "rebuilds.csv").unlink()
    release(*plant("=1"), tmp_path, system="odoo")
    release(*plant(), tmp_path, system="odoo")
    assert ((tmp_path / "purchases.xlsx").read_text(), (tmp_path / "teardowns.xlsx").exists()) == ("an export", False)


def test_the_plain_list_has_each_line_and_needs_no_dates(tmp_path):
    problem = loop("A>B:2", {"B": [4]}, items={"A": {"operation_cost": 1}})
    plan = unbuild.solve(problem).plan
    release(problem, plan, tmp_path / "orders.csv")
    assert [row[-4:-1] for row in table(tmp_path / "orders.csv")[1:]] == [["takes", "A", "2"], ["gives", "B", "4"]]
    with pytest.raises(InputError, match="need dates"):
        release(problem, plan, tmp_path / "odoo", system="odoo")
    with pytest.raises(InputError, match="breaks a rule"):
        release(problem, Plan(), tmp_path / "orders.csv")


def test_one_command_from_odoos_exports_to_its_imports(cli, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "bom"
    for row in (("parent", "child", "recovery"), ("CORE-A", "STA-100", 0.5), (None, "00420", 0.75)):
        book.active.append(row)
    book.save(tmp_path / "own.xlsx")
    names = {"items": "products", "bom": "bom_en_full", "stock": "quants", "demand": "sale_orders"}
    names |= {"receipts": "purchase_orders", "suppliers": "vendor_prices"}
    exports = [word for table, name in names.items() for word in (f"--{table}", shared("odoo") / f"{name}.xlsx")]
    options = (
        "--take-apart CORE-*,ROT-ASM --bucket week --today 2027-01-04 --holding-rate 0.5% --setup-cost 20 --release 5"
    )
    outcome = cli("plan", *exports, *options.split(), "--overlay", tmp_path / "own.xlsx", "--odoo", tmp_path / "odoo")
    assert outcome.status == 0
    assert {"REB-12", "REB-24"} <= {row[1] for row in table(tmp_path / "odoo" / "rebuilds.csv")}
    assert any(row[7].startswith("CORE-") for row in table(tmp_path / "odoo" / "teardowns.csv"))
