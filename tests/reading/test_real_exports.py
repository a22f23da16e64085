"""Exports that Odoo 19 wrote, checked against what Odoo computes from the same bills."""

import json
from collections import Counter

import pytest
from problems import shared

import unbuild

FULL_EXPORTS = [
    "en_full",
    "en_full_one_each",
    "en_full_stock_units",
    "en_full_with_archived",
    "importcompat",
    "importcompat_one_each",
]
THIN_EXPORTS = [
    "basic.csv",
    "basic_one_each.xlsx",
    "grouped.xlsx",
    "references.csv",
]
LACKING_IN_THIN_EXPORTS = [
    '"Unit"',
    '"BoM Lines/Apply on Variants"',
    '"By-products/By-product"',
]


def yields_by_odoo():
    """Return the yield of each parent and child, as Odoo gave it when it exploded its bills."""
    truth = json.loads(shared("odoo/truth.json").read_text())
    yields = {}
    for code, product in truth["products"].items():
        components = product.get("per_unit_from_exploding_1200", {})
        by_products = product.get("byproducts_per_unit")
        if by_products:
            # The bill is a teardown of its only component.
            (core,) = components
            for item, quantity in by_products.items():
                yields[core, item] = quantity
            yields[core, code] = 1
        elif components and product["bill"]["type"] != "phantom":
            for item, quantity in components.items():
                yields[code, item] = quantity
    return yields


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("name", FULL_EXPORTS)
def test_a_full_export_gives_the_links_that_odoo_computes(name, ending):
    bom = shared(f"odoo/bom_{name}.{ending}")
    items = shared(f"odoo/products.{ending}")
    problem = unbuild.read(bom=bom, items=items)

    yields = Counter()
    for row in problem.to_tables()["bom"]:
        yields[row["parent"], row["child"]] += row["yield"]
    assert yields == yields_by_odoo()
    assert not any("lacks" in warning for warning in problem.warnings)

    # Some lines are for certain variants only, which the bom alone cannot tell apart.
    with pytest.raises(unbuild.InputError, match="which variants"):
        unbuild.read(bom=bom)


@pytest.mark.parametrize("items_file", ["products.csv", None])
@pytest.mark.parametrize("name", THIN_EXPORTS)
def test_a_thin_export_is_told_what_it_lacks(name, items_file):
    bom = shared(f"odoo/bom_en_{name}")
    items = shared(f"odoo/{items_file}") if items_file else None
    problem = unbuild.read(bom=bom, items=items)

    lacks = next(warning for warning in problem.warnings if "lacks" in warning)
    for header in LACKING_IN_THIN_EXPORTS:
        assert header in lacks
