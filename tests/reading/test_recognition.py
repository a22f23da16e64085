"""Tests of the guess at what a file holds, which the page makes when the file is dropped on it."""

import shutil

import pytest
from problems import EXAMPLES, shared

from unbuild.reading.recognition import role_of

ROLES_OF_ODOO_FILES = {
    "products": "items",
    "bom_en_full": "bom",
    "bom_importcompat": "bom",
    "quants": "stock",
    "sale_lines": "demand",
    "sale_orders": "demand",
    "purchase_lines": "receipts",
    "purchase_orders": "receipts",
    "vendor_prices": "suppliers",
}


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize(("name", "role"), ROLES_OF_ODOO_FILES.items())
def test_odoos_exports_are_known_by_name_and_by_headers(name, role, ending, tmp_path):
    path = shared("odoo") / f"{name}.{ending}"
    nameless_copy = shutil.copy(path, tmp_path / f"export (2).{ending}")
    assert role_of(path) == role
    assert role_of(nameless_copy) == role


@pytest.mark.parametrize("name", ["items", "bom", "demand", "capacity", "routing", "suppliers", "substitutes"])
def test_the_formats_tables_are_known_by_their_headers(name, tmp_path):
    nameless_copy = shutil.copy(EXAMPLES / "turbochargers" / f"{name}.csv", tmp_path / "a.csv")
    assert role_of(nameless_copy) == name


def test_a_whole_problem_is_told_from_a_plan():
    folder = shared("week-two")
    assert role_of(folder / "plant.xlsx") == "input"
    assert role_of(folder / "plan.xlsx") == "start"
