"""What a dropped file is taken for."""

import shutil

import pytest
from problems import EXAMPLES, shared

from unbuild.reading.recognition import role_of

ODOO = {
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
@pytest.mark.parametrize(("name", "role"), ODOO.items())
def test_odoos_exports_by_name_and_by_headers(name, role, ending, tmp_path):
    path = shared("odoo") / f"{name}.{ending}"
    assert role_of(path) == role_of(shutil.copy(path, tmp_path / f"export (2).{ending}")) == role


@pytest.mark.parametrize("name", ["items", "bom", "demand", "capacity", "routing", "suppliers", "substitutes"])
def test_the_formats_own_tables_by_headers(name, tmp_path):
    assert role_of(shutil.copy(EXAMPLES / "turbochargers" / f"{name}.csv", tmp_path / "a.csv")) == name


def test_whole_problems_and_plans():
    assert [role_of(shared("week-two") / f"{name}.xlsx") for name in ("plant", "plan")] == ["input", "start"]
