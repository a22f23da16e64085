"""The builds table, which is read in all the layouts of a bom. "U<K:2" says that a U is built from 2 of K."""

import pytest

import unbuild

ITEMS = "item\nU\nS\nP\nK\n"
DEMAND = "item,period,quantity\nU,1,2\n"

# The same bills in each layout.
LAYOUTS = {
    "the format's": "item,component,quantity\nU,S,1\nU,K,2\nS,P,3\n",
    "parents and children": "Assembly,Component,Qty per\nU,S,1\nU,K,2\nS,P,3\n",
    "a batch": "Item,Component code,Base quantity,Qty\nU,S,10,10\nU,K,10,20\nS,P,1,3\n",
    "indented": "Level,Item,Qty\n0,U,1\n1,S,1\n2,P,3\n1,K,2\n",
    "Odoo's": (
        "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity\n"
        "[U] Unit,2,[S] Sub,2\n"
        ",,[K] Kit,4\n"
        "[S] Sub,1,[P] Part,3\n"
    ),
}


def read_builds(folder, builds, **options):
    """Write a problem with this builds table into a folder, and read it."""
    (folder / "items.csv").write_text(ITEMS)
    (folder / "demand.csv").write_text(DEMAND)
    (folder / "builds.csv").write_text(builds)
    return unbuild.read(folder, **options)


def build_links(problem):
    """Return the rows of a problem's builds table as sorted texts such as "U<K:2"."""
    rows = problem.to_tables()["builds"]
    return sorted(f"{row['item']}<{row['component']}:{row['quantity']}" for row in rows)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_assembly_bill_is_read_in_any_layout(tmp_path, layout):
    problem = read_builds(tmp_path, LAYOUTS[layout])
    assert build_links(problem) == ["S<P:3", "U<K:2", "U<S:1"]


def test_mappings_take_the_names_of_builds(tmp_path):
    columns = {
        "builds.item": "Makes",
        "builds.component": "Needs",
        "builds.quantity": "Each",
    }
    problem = read_builds(tmp_path, "Makes,Needs,Each\nU,K,2\n", columns=columns)
    assert build_links(problem) == ["U<K:2"]


def test_a_teardown_among_the_bills_is_not_built(tmp_path):
    builds = (
        "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity,By-products/By-product,By-products/Quantity\n"
        "[U] Unit,1,[K] Kit,2,,\n"
        "[P] Part,1,[S] Core,1,[K] Kit,1\n"
    )
    problem = read_builds(tmp_path, builds)
    assert build_links(problem) == ["U<K:2"]
    assert any("belong in the bom" in warning for warning in problem.warnings)


def test_builds_alone_give_the_items(cli, tmp_path):
    builds = tmp_path / "b.csv"
    demand = tmp_path / "d.csv"
    builds.write_text(LAYOUTS["indented"])
    demand.write_text(DEMAND)

    outcome = cli("plan", "--builds", builds, "--demand", demand, "--purchase-cost", 100, "--operation-cost", 1)

    headline, _, _ = outcome.out.partition(" (")
    assert outcome.status == 0
    assert headline == "Status: optimal, cost 200"
