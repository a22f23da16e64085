import pytest

import unbuild

ITEMS, DEMAND = "item\nU\nS\nP\nK\n", "item,period,quantity\nU,1,2\n"
LAYOUTS = {
    "the format's": "item,component,quantity\nU,S,1\nU,K,2\nS,P,3\n",
    "parents and children": "Assembly,Component,Qty per\nU,S,1\nU,K,2\nS,P,3\n",
    "a batch": "Item,Component code,Base quantity,Qty\nU,S,10,10\nU,K,10,20\nS,P,1,3\n",
    "indented": "Level,Item,Qty\n0,U,1\n1,S,1\n2,P,3\n1,K,2\n",
    "Odoo's": "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity\n"
    "[U] Unit,2,[S] Sub,2\n,,[K] Kit,4\n[S] Sub,1,[P] Part,3\n",
}


def builds_of(tmp_path, text, **options):
    for name, content in {"items": ITEMS, "demand": DEMAND, "builds": text}.items():
        (tmp_path / f"{name}.csv").write_text(content)
    problem = unbuild.read(tmp_path, **options)
    return sorted(
        f"{r['item']}<{r['component']}:{r['quantity']}" for r in problem.to_tables()["builds"]
    ), problem.warnings


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_assembly_bill_in_any_layout(tmp_path, layout):
    assert builds_of(tmp_path, LAYOUTS[layout])[0] == ["S<P:3", "U<K:2", "U<S:1"]


def test_mappings_take_the_names_of_builds(tmp_path):
    columns = {"builds.item": "Makes", "builds.component": "Needs", "builds.quantity": "Each"}
    assert builds_of(tmp_path, "Makes,Needs,Each\nU,K,2\n", columns=columns)[0] == ["U<K:2"]


def test_a_teardown_among_the_bills_is_not_built(tmp_path):
    head = "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity,By-products/By-product,By-products/Quantity\n"
    links, warnings = builds_of(tmp_path, head + "[U] Unit,1,[K] Kit,2,,\n[P] Part,1,[S] Core,1,[K] Kit,1\n")
    assert links == ["U<K:2"]
    assert any("belong in the bom" in warning for warning in warnings)


def test_builds_alone_give_the_items(cli, tmp_path):
    (tmp_path / "b.csv").write_text(LAYOUTS["indented"])
    (tmp_path / "d.csv").write_text(DEMAND)
    outcome = cli(
        "plan",
        "--builds",
        tmp_path / "b.csv",
        "--demand",
        tmp_path / "d.csv",
        "--purchase-cost",
        100,
        "--operation-cost",
        1,
    )
    assert (outcome.status, outcome.out.split(" (")[0]) == (0, "Status: optimal, cost 200")
