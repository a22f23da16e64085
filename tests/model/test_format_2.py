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


def broken(**lists):
    plan = Plan.from_tables(**{"builds": rows({"V": [1], "U": [2]})} | lists)
    return [(v.rule, v.amount) for v in evaluate(PLANT, plan).violations]


@pytest.mark.parametrize(
    ("period", "quantity", "rules"),
    [
        (1, 12, []),
        (1, 13, [("multiple", 1)]),
        (1, 8, [("min_lot", 2)]),
        (1, 32, [("max_lot", 2)]),
        (2, 12, [("lead_time", 12)]),
    ],
)
def test_the_rules_of_an_offer(period, quantity, rules):
    assert (
        broken(supplier_orders=[{"item": "P", "supplier": "S", "price": 2, "period": period, "quantity": quantity}])
        == rules
    )


@pytest.mark.parametrize(
    ("used_in", "period", "quantity", "excess"),
    [(None, 1, 5, 0), (None, 1, 6, 1), ("U", 1, 4, 0), ("U", 1, 5, 1), (None, 2, 3, 2)],
)
def test_substitutes_are_at_most_what_is_used(used_in, period, quantity, excess):
    row = {"item": "P", "substitute": "B", "used_in": used_in, "period": period, "quantity": quantity}
    assert broken(substitutions=[row]) == [("substitution", excess)] * bool(excess)


def test_builds_need_their_components_and_firm_orders_their_quantity():
    assert broken(builds=rows({"V": [1], "U": [10]})) == [("stock", 1), ("stock", 2)]
    assert broken(builds=rows({"V": [3]})) == [("firm", 2)]
    assert broken(builds=[]) == [("firm", 1)]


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
        broken(**lists)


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
    late, lacking = loop("A>B:1", {"B": [1]}, items={"P": {}}, suppliers=[OFFER]).warnings
    assert ("can never be ordered" in late, 'none of "A" to take apart' in lacking) == (True, True)


def test_an_offer_by_the_dozen_is_one_in_packs():
    problem = loop("", {"P": [5]}, suppliers=[{"item": "P", "price": 24, "min_lot": 2, "unit": "dozen"}])
    assert problem.to_tables()["suppliers"] == [{"item": "P", "price": 2, "min_lot": 24, "multiple": 12}]


@pytest.mark.parametrize("name", ["p.json", "p.xlsx", "p"])
def test_problems_and_plans_come_back_whole(tmp_path, name):
    unbuild.write(PLANT, tmp_path / name)
    assert unbuild.read(tmp_path / name) == PLANT == Problem.from_tables(**PLANT.to_tables())
    problem = loop(
        "U<P:1 U<K:1",
        {"U": [0, 3]},
        items={"B": {"stock": 5}},
        suppliers=[OFFER | {"price": 1 / 3}],
        substitutes=[{"item": "K", "substitute": "B"}],
    )
    result = unbuild.solve(problem)
    unbuild.write(result, tmp_path / f"plan-{name}")
    evaluation = evaluate(problem, plan := unbuild.read_plan(tmp_path / f"plan-{name}"))
    assert (evaluation.feasible, evaluation.cost, plan.substitutions) == (True, result.cost, result.plan.substitutions)


def test_the_format_is_the_oldest_that_holds_the_problem(tmp_path):
    old = loop("A>B:1", {"B": [1]})
    for problem, version in ((old, 1), (PLANT, 2), (loop("A>B:1", {"B": [1]}, items={"B": {"end_value": 0}}), 2)):
        unbuild.write(problem, tmp_path / "p.json")
        assert f'"format": {version},' in (tmp_path / "p.json").read_text()
    for problem in (PLANT, old):
        unbuild.write(problem, tmp_path / "folder")
        assert unbuild.read(tmp_path / "folder") == problem
