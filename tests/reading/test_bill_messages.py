"""Messages about bills name the right row, list things in the file's order, and take the place of a crash."""

import pytest

import unbuild


def test_variants_in_an_indented_list_are_asked_about(folder):
    path = folder(builds="Level,Parent,Part,Qty|1,KIT,SEAL,2")
    with pytest.raises(unbuild.InputError, match="which variants") as raised:
        unbuild.read(builds=path / "builds.csv", columns={"variants": "Parent"})
    assert "where" not in str(raised.value)


def test_the_first_by_product_without_a_quantity_is_named(read):
    bom = "Product,BoM Lines/Component,BoM Lines/Quantity,By-products/By-product|PUMP,SEAL,1,|,CAP,1,DUST|,,,SWARF"
    with pytest.raises(unbuild.InputError, match="row 3: a by-product has no quantity"):
        read(bom)


def test_ids_that_are_codes_too_are_listed_in_the_order_of_the_file(read):
    bom = "Assembly,Component,Component.Ipn,Quantity|4,11,1,1|2,12,3,1|3,13,2,1|1,14,4,1"
    with pytest.raises(unbuild.InputError, match="id 4, 2, 3 and 1 is also"):
        read(bom)


def test_templates_that_are_matched_by_name_are_listed_in_a_fixed_order(read):
    bom = "Product,BoM Lines/Component,BoM Lines/Quantity|[C] Core,[F1] Fan (Small),1|"
    bom += "Fan,[B] Blade,3|Fan (Small),[B] Blade,3"
    warnings = " ".join(read(bom).warnings)
    assert '"Fan (Small)" for F1 and "Fan" for F1' in warnings
