"""Builds, suppliers, substitutes and firm orders are checked, evaluated and saved."""

import pytest
from problems import loop, rows

import unbuild
from unbuild import InputError, Plan, Problem, evaluate

OFFER = {"item": "P", "supplier": "S", "price": 2, "lead_time": 1, "min_lot": 10, "max_lot": 30, "multiple": 4}
PLANT = loop(
    "U<P:2 V<P:1",
    {"P": [0, 1]},
    items={"P": {"stock": 20}, "B": {"stock": 20}},
    suppliers=[OFFER],
    substitutes=[{"item": "P", "substitute": "B"}, {"item": "P", "substitute": "B", "used_in": "U"}],
    firm=rows({"V": [1]}),
)


def violations_of(**lists):
    """Return the rule and amount of each violation, once these lists are put into a plan that builds 1 V and 2 U."""
    tables = {"builds": rows({"V": [1], "U": [2]})} | lists
    evaluation = evaluate(PLANT, Plan.from_tables(**tables))
    return [(violation.rule, violation.amount) for violation in evaluation.violations]


@pytest.mark.parametrize(
    ("period", "quantity", "expected"),
    [
        (1, 12, []),
        (1, 13, [("multiple", 1)]),
        (1, 8, [("min_lot", 2)]),
        (1, 32, [("max_lot", 2)]),
        (2, 12, [("lead_time", 12)]),
    ],
)
def test_the_rules_of_an_offer(period, quantity, expected):
    order = {"item": "P", "supplier": "S", "price": 2, "period": period, "quantity": quantity}
    assert violations_of(supplier_orders=[order]) == expected


@pytest.mark.parametrize(
    ("used_in", "period", "quantity", "expected"),
    [
        (None, 1, 5, []),
        (None, 1, 6, [("substitution", 1)]),
        ("U", 1, 4, []),
        ("U", 1, 5, [("substitution", 1)]),
        (None, 2, 3, [("substitution", 2)]),
    ],
)
def test_substitutes_are_at_most_what_is_used(used_in, period, quantity, expected):
    substitution = {"item": "P", "substitute": "B", "used_in": used_in, "period": period, "quantity": quantity}
    assert violations_of(substitutions=[substitution]) == expected


def test_builds_need_their_components():
    builds = rows({"V": [1], "U": [10]})
    assert violations_of(builds=builds) == [("stock", 1), ("stock", 2)]


def test_firm_orders_need_their_quantity():
    assert violations_of(builds=rows({"V": [3]})) == [("firm", 2)]
    assert violations_of(builds=[]) == [("firm", 1)]


@pytest.mark.parametrize(
    ("lists", "words"),
    [
        ({"orders": rows({"U": [1]})}, "cannot be taken apart this way"),
        ({"builds": rows({"P": [1]})}, "cannot be built this way"),
        ({"supplier_orders": [{"item": "P", "price": 2, "period": 1, "quantity": 4}]}, 'must be "S" and "2"'),
        ({"substitutions": [{"item": "B", "substitute": "P", "period": 1, "quantity": 4}]}, "no such substitute"),
    ],
)
def test_a_plan_may_name_only_what_the_problem_has(lists, words):
    with pytest.raises(InputError, match=words):
        violations_of(**lists)


@pytest.mark.parametrize(
    ("bills", "tables", "words"),
    [
        (
            "U/open>P:1 U<P:1",
            {"operations": [{"item": "U", "operation": "open"}]},
            "bom rows 1, and builds rows 1: .* use two codes",
        ),
        ("U>Q:1 U<P:1", {}, 'default operation of "U" both takes it apart and builds it'),
        ("U/quick<P:1", {}, "builds row 1, column operation"),
        ("U<P:1", {"firm": rows({"P": [1]})}, "firm row 1: .* goes in receipts"),
        ("U<P:1", {"firm": rows({"U": [1.5]})}, "not a whole number"),
        ("U<P:1", {"firm": rows({"U": [1]}) * 2}, "firm row 2: repeats"),
        ("U<P:1", {"suppliers": [OFFER, OFFER]}, "suppliers row 2: repeats"),
        ("U<P:1", {"suppliers": [OFFER | {"multiple": 0}]}, "column multiple: must be more than 0"),
        ("U<P:1", {"substitutes": [{"item": "P", "substitute": "P"}]}, "stands in for itself"),
        ("U<P:1", {"substitutes": [{"item": "P", "substitute": "U", "used_in": "X"}]}, "column used_in"),
    ],
)
def test_bad_tables_are_refused_at_their_row(bills, tables, words):
    with pytest.raises(InputError, match=words):
        loop(bills, {"U": [1]}, **tables)


def test_what_can_never_be_had_draws_a_warning():
    problem = loop("A>B:1", {"B": [1]}, items={"P": {}}, suppliers=[OFFER])
    late_offer, lacking_product = problem.warnings
    assert "can never be ordered" in late_offer
    assert 'none of "A" to take apart' in lacking_product


def test_an_offer_by_the_dozen_is_one_in_packs():
    offer = {"item": "P", "price": 24, "min_lot": 2, "unit": "dozen"}
    problem = loop("", {"P": [5]}, suppliers=[offer])
    assert problem.to_tables()["suppliers"] == [{"item": "P", "price": 2, "min_lot": 24, "multiple": 12}]


@pytest.mark.parametrize("name", ["p.json", "p.xlsx", "p"])
def test_a_problem_comes_back_whole(tmp_path, name):
    path = tmp_path / name
    unbuild.write(PLANT, path)
    assert unbuild.read(path) == PLANT
    assert Problem.from_tables(**PLANT.to_tables()) == PLANT


@pytest.mark.parametrize("name", ["plan-p.json", "plan-p.xlsx", "plan-p"])
def test_a_plan_comes_back_whole(tmp_path, name):
    problem = loop(
        "U<P:1 U<K:1",
        {"U": [0, 3]},
        items={"B": {"stock": 5}},
        suppliers=[OFFER | {"price": 1 / 3}],
        substitutes=[{"item": "K", "substitute": "B"}],
    )
    result = unbuild.solve(problem)

    path = tmp_path / name
    unbuild.write(result, path)
    plan = unbuild.read_plan(path)

    evaluation = evaluate(problem, plan)
    assert evaluation.feasible is True
    assert evaluation.cost == result.cost
    assert plan.substitutions == result.plan.substitutions


def test_the_format_is_the_oldest_that_holds_the_problem(tmp_path):
    teardowns_only = loop("A>B:1", {"B": [1]})
    with_end_value = loop("A>B:1", {"B": [1]}, items={"B": {"end_value": 0}})
    path = tmp_path / "p.json"
    for problem, version in [(teardowns_only, 1), (PLANT, 2), (with_end_value, 2)]:
        unbuild.write(problem, path)
        assert f'"format": {version},' in path.read_text()


def test_a_folder_in_format_2_can_be_overwritten_in_format_1(tmp_path):
    teardowns_only = loop("A>B:1", {"B": [1]})
    folder = tmp_path / "folder"
    for problem in (PLANT, teardowns_only):
        unbuild.write(problem, folder)
        assert unbuild.read(folder) == problem
