"""Exports that Odoo 19 wrote, against what it computes itself."""

import json
from collections import Counter

import pytest
from problems import shared

import unbuild

LACKING = ['"Unit"', '"BoM Lines/Apply on Variants"', '"By-products/By-product"']


def odoos_links():
    products = json.loads(shared("odoo/truth.json").read_text())["products"]
    links = {}
    for code, product in products.items():
        lines = product.get("per_unit_from_exploding_1200", {})
        if outputs := product.get("byproducts_per_unit"):
            (core,) = lines
            links |= {(core, item): n for item, n in (outputs | {code: 1}).items()}
        elif lines and product["bill"]["type"] != "phantom":
            links |= {(code, item): n for item, n in lines.items()}
    return links


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "name",
    [
        "en_full",
        "en_full_one_each",
        "en_full_stock_units",
        "en_full_with_archived",
        "importcompat",
        "importcompat_one_each",
    ],
)
def test_a_full_export_gives_odoos_own_links(name, ending):
    problem = unbuild.read(bom=shared(f"odoo/bom_{name}.{ending}"), items=shared(f"odoo/products.{ending}"))
    found = Counter()
    for row in problem.to_tables()["bom"]:
        found[row["parent"], row["child"]] += row["yield"]
    assert found == odoos_links()
    assert not any("lacks" in warning for warning in problem.warnings)
    with pytest.raises(unbuild.InputError, match="which variants"):
        unbuild.read(bom=shared(f"odoo/bom_{name}.{ending}"))


@pytest.mark.parametrize("items", ["products.csv", None])
@pytest.mark.parametrize("name", ["basic.csv", "basic_one_each.xlsx", "grouped.xlsx", "references.csv"])
def test_a_thin_export_is_told_what_it_lacks(name, items):
    warnings = unbuild.read(bom=shared(f"odoo/bom_en_{name}"), items=items and shared(f"odoo/{items}")).warnings
    assert [column for column in LACKING if column not in next(w for w in warnings if "lacks" in w)] == []
