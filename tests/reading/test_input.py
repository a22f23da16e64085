"""Problems from records, frames, JSON and CSV; bad ones; and writing them back."""

import json

import pandas as pd
import polars as pl
import pytest
from problems import EXAMPLES, ROOT, random_tables, rows, small

import unbuild

GOOD = {
    "items": "item,operation_cost|A,1|B,",
    "bom": "parent,child,yield|A,B,2",
    "demand": "item,period,quantity|B,1,10",
}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"bom": "parent,child,yield|A,B,two"}, 'bom.csv row 2, column yield: "two" is not a number'),
        ({"bom": "parent,child,yield|A,B,1|B,A,1"}, "bom.csv rows 2 and 3: "),
        ({"bom": "parent,child,yield|A,A,1"}, "A > A is a loop"),
        ({"bom": "parent,child,yield|A,B,-1"}, "is negative"),
        ({"bom": "parent,child,yield|A,B,inf"}, "is not a number"),
        ({"bom": "parent,child,yield|A,B,1e999"}, "not a finite number"),
        ({"bom": "parent,child,yield|A,B,"}, "row 2, column yield: it is blank"),
        ({"bom": "parent,child|A,B"}, "column yield is missing"),
        ({"bom": "parent,child,yeild|A,B,1"}, 'did you mean "yield"'),
        ({"bom": "parent,child,yield,operation|A,B,1,cut"}, 'unknown operation "cut"'),
        ({"bom": None}, "the bom table is missing"),
        ({"demand": None}, "the demand table is missing"),
        ({"items": None}, "the items table is missing"),
        ({"items": "item,holdng_cost|A,1|B,1"}, 'did you mean "holding_cost"'),
        ({"items": "item|A|B|A"}, 'row 4: repeats item "A" of row 2'),
        ({"items": "item,min_lot,max_lot|A,5,3|B"}, "min_lot 5 is more than max_lot 3"),
        ({"items": "item,lead_time|A,1.5|B"}, "must be a whole number"),
        (
            {"demand": "item,period,quantity|b,1,1"},
            'demand.csv row 2, column item: unknown item "b"; did you mean "B"?',
        ),
        ({"demand": "item,period,quantity|B,0,1"}, "is not between 1 and"),
        ({"demand": "item,period,quantity|B,1001,1"}, "limit of 1,000 periods"),
        ({"demand": "item,period,quantity,scenario|B,1,1,high"}, 'unknown scenario "high"'),
        ({"retruns": "item,period,quantity|A,1,1"}, 'did you mean "returns"'),
        ({"routing": "item,resource|A,saw"}, 'unknown resource "saw"'),
        ({"capacity": "resource,available,period|saw,1,1", "periods": "period|1|2"}, "no capacity for period 2"),
        ({"costs": "item,period,setup_cost|A,2,1"}, "outside the horizon"),
        ({"costs": "item,period,setup_cost|A,1,1|A,1,2"}, "row 2 already sets this cost"),
        ({"format": "format|3"}, "format 3 is not known"),
    ],
)
def test_bad_input_is_refused_with_its_place(cli, folder, tables, words):
    outcome = cli("plan", folder(**{name: text for name, text in (GOOD | tables).items() if text}))
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_all_faults_come_at_once(folder):
    path = folder(
        items="item,stock|A,-1|B,", bom="parent,child,yield|A,B,x|B,A,1", demand="item,period,quantity|C,1,nan"
    )
    with pytest.raises(unbuild.InputError) as refusal:
        unbuild.read(path)
    assert len(refusal.value.faults) == 5


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 3}, "upgrade"),
        ({"periods": 10**9}, "limit of 1,000"),
        ({"periods": "x"}, "periods: expected"),
        ({"items": [{"item": str(n)} for n in range(100_001)]}, "limit of 100,000"),
        ({"items": [{"item": str(n)} for n in range(20_001)], "periods": 1000}, "limit of 20,000,000 item-periods"),
        (
            {
                "items": [{"item": "B"}, *({"item": n} for n in range(101))],
                "bom": [{"parent": n, "child": n + 1, "yield": 1} for n in range(100)],
            },
            "101 levels",
        ),
        ({"items": {"A": 1}}, "expected a list of records"),
        ({"bom": [[1, 2]]}, "row 1: expected a record"),
        ({"demand": [{"item": "B", "period": 1, "quantity": float("nan")}]}, "not a finite number"),
        (
            {"demand": [{"item": "B", "period": 1, "quantity": 1}, {"item": "B", "period": [1], "quantity": True}]},
            '"True" is not a number',
        ),
    ],
)
def test_bad_json(cli, tmp_path, change, words):
    (tmp_path / "p.json").write_text(json.dumps(small("A>B:1", {"B": [1]}).to_tables() | change))
    outcome = cli("check", tmp_path / "p.json")
    assert outcome.status == 2
    assert words in outcome.err


@pytest.mark.parametrize("text", ["", "{", "[1]", "3", '{"items": [], "items": []}', "[" * 100_000, "\0\1\2"])
def test_json_that_is_no_problem(cli, tmp_path, text):
    (tmp_path / "p.json").write_text(text)
    assert cli("check", tmp_path / "p.json").status == 2


@pytest.mark.parametrize("frame", [pd.DataFrame, lambda records: pl.DataFrame(records, infer_schema_length=None)])
def test_data_frames(frame):
    problem = unbuild.read(EXAMPLES / "battery-packs")
    tables = {name: records if name == "periods" else frame(records) for name, records in problem.to_tables().items()}
    assert unbuild.Problem.from_tables(**tables) == problem


@pytest.mark.parametrize("name", ["p.json", "p.xlsx", "p"])
@pytest.mark.parametrize("seed", range(8))
def test_a_problem_is_written_without_loss(seed, name, tmp_path):
    tables = random_tables(seed)
    awkward = ["=1+1", "0112", "112", "1E5", "NA", "'-x", 'a,"b";\nc', "Größe 東京", "Total", "<r>x</r>"]
    tables["items"] += [
        {"item": code, "name": code, "stock": 1.234, "max_stock": 1.1 + 2.2, "holding_cost": 1 / 8} for code in awkward
    ]
    tables["bom"] += [{"parent": "I0", "child": code, "yield": 1 / 3} for code in awkward]
    problem = unbuild.Problem.from_tables(**tables | {"periods": 9})
    unbuild.write(problem, tmp_path / name)
    assert unbuild.read(tmp_path / name) == problem


def test_a_folder_keeps_no_table_of_the_problem_before(tmp_path):
    unbuild.write(small("A>B:1", {"B": [1]}, {"A": [1]}), tmp_path)
    unbuild.write(on_order := small("A>B:1", {"B": [1]}), tmp_path)
    assert unbuild.read(tmp_path) == on_order


def test_periods_without_rows_count():
    problem = unbuild.Problem.from_tables(
        **small("A>B:1", {"B": [1]}).to_tables() | {"periods": None, "demand": rows({"B": [0, 0, 0, 2]})[3:]}
    )
    assert problem.periods == (1, 2, 3, 4)


def test_files_saved_in_format_1_open_whole():
    saved = ROOT / "tests" / "format-1"
    problem = unbuild.read(saved / "problem.json")
    assert {"format": 1} | problem.to_tables() == json.loads((saved / "problem.json").read_text())
    assert unbuild.read(saved / "problem.xlsx") == problem
    cost = json.loads((saved / "plan.json").read_text())["cost"]
    for name in ("plan.json", "plan.xlsx"):
        evaluation = unbuild.evaluate(problem, unbuild.read_plan(saved / name))
        assert (evaluation.feasible, evaluation.cost) == (True, pytest.approx(cost))
