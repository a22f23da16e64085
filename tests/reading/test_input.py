"""Tests that read good and bad problems from records, frames, JSON and CSV, and that write them back."""

import inspect
import json

import pandas as pd
import polars as pl
import pytest
from problems import EXAMPLES, ROOT, random_tables, small

import unbuild
from unbuild.model.schema import TABLES
from unbuild.reading.options import OPTION_NAMES
from unbuild.reading.settings import read_settings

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
        ({"format": "format|4"}, "format 4 is not known"),
    ],
)
def test_bad_input_is_refused_with_its_place(cli, folder, tables, words):
    texts = {name: text for name, text in (GOOD | tables).items() if text is not None}
    outcome = cli("plan", folder(**texts))
    assert outcome.status == 2
    assert outcome.out == ""
    assert words in outcome.err


def test_all_faults_come_at_once(folder):
    path = folder(
        items="item,stock|A,-1|B,",
        bom="parent,child,yield|A,B,x|B,A,1",
        demand="item,period,quantity|C,1,nan",
    )
    with pytest.raises(unbuild.InputError) as refusal:
        unbuild.read(path)
    assert len(refusal.value.faults) == 5


def test_the_signature_of_read_names_every_table_and_option():
    parameters = inspect.signature(unbuild.read).parameters.values()
    keywords = [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]
    assert keywords == [*TABLES, "stock", "overlay", *OPTION_NAMES]


@pytest.mark.parametrize(
    ("name", "words"),
    [("bukket", 'unknown argument "bukket"; did you mean "bucket"'), ("xyz", "the arguments are items, bom, demand")],
)
def test_an_unknown_argument_is_refused(name, words):
    with pytest.raises(unbuild.InputError, match=words):
        unbuild.read(**{name: 1})


def numbered_items(count):
    """Return the records of so many items, whose codes are "0", "1" and so on."""
    return [{"item": str(number)} for number in range(count)]


def chain_of_levels(count):
    """Return the items and the bom of a chain with so many levels, beside the item B. Its codes are numbers."""
    items = [{"item": "B"}]
    items += [{"item": level} for level in range(count)]
    bom = [{"parent": level, "child": level + 1, "yield": 1} for level in range(count - 1)]
    return {"items": items, "bom": bom}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 4}, "upgrade"),
        ({"periods": 10**9}, "limit of 1,000"),
        ({"periods": "x"}, "periods: expected"),
        ({"items": numbered_items(100_001)}, "limit of 100,000"),
        ({"items": numbered_items(20_001), "periods": 1000}, "limit of 20,000,000 item-periods"),
        (chain_of_levels(101), "101 levels"),
        ({"items": {"A": 1}}, "expected a list of records"),
        ({"bom": [[1, 2]]}, "row 1: expected a record"),
        ({"demand": [{"item": "B", "period": 1, "quantity": float("nan")}]}, "not a finite number"),
        (
            {"demand": [{"item": "B", "period": 1, "quantity": 1}, {"item": "B", "period": [1], "quantity": True}]},
            '"True" is not a number',
        ),
    ],
)
def test_bad_json_is_refused(cli, tmp_path, change, words):
    tables = small("A>B:1", {"B": [1]}).to_tables()
    path = tmp_path / "p.json"
    path.write_text(json.dumps(tables | change))
    outcome = cli("check", path)
    assert outcome.status == 2
    assert words in outcome.err


@pytest.mark.parametrize("text", ["", "{", "[1]", "3", '{"items": [], "items": []}', "[" * 100_000, "\0\1\2"])
def test_json_that_is_no_problem_is_refused(cli, tmp_path, text):
    path = tmp_path / "p.json"
    path.write_text(text)
    assert cli("check", path).status == 2


def polars_frame(records):
    """Make a Polars frame with every column of the records, and not only those of the first few."""
    return pl.DataFrame(records, infer_schema_length=None)


@pytest.mark.parametrize("make_frame", [pd.DataFrame, polars_frame])
def test_data_frames_give_the_same_problem_as_files(make_frame):
    problem = unbuild.read(EXAMPLES / "battery-packs")
    tables = problem.to_tables()
    for name, records in tables.items():
        if name != "periods":
            tables[name] = make_frame(records)
    assert unbuild.Problem.from_tables(**tables) == problem


@pytest.mark.parametrize("name", ["p.json", "p.xlsx", "p"])
@pytest.mark.parametrize("seed", range(8))
def test_a_problem_is_written_without_loss(seed, name, tmp_path):
    tables = random_tables(seed)
    awkward_codes = ["=1+1", "0112", "112", "1E5", "NA", "'-x", 'a,"b";\nc', "Größe 東京", "Total", "<r>x</r>"]
    for code in awkward_codes:
        item = {"item": code, "name": code, "stock": 1.234, "max_stock": 1.1 + 2.2, "holding_cost": 1 / 8}
        tables["items"].append(item)
        tables["bom"].append({"parent": "I0", "child": code, "yield": 1 / 3})
    tables["periods"] = 9
    problem = unbuild.Problem.from_tables(**tables)
    unbuild.write(problem, tmp_path / name)
    assert unbuild.read(tmp_path / name) == problem


def test_a_folder_keeps_no_table_of_the_problem_before(tmp_path):
    with_returns = small("A>B:1", {"B": [1]}, {"A": [1]})
    without_returns = small("A>B:1", {"B": [1]})
    unbuild.write(with_returns, tmp_path)
    unbuild.write(without_returns, tmp_path)
    assert unbuild.read(tmp_path) == without_returns


def test_periods_without_rows_count():
    tables = small("A>B:1", {"B": [1]}).to_tables()
    tables["periods"] = None
    tables["demand"] = [{"item": "B", "period": 4, "quantity": 2}]
    problem = unbuild.Problem.from_tables(**tables)
    assert problem.periods == (1, 2, 3, 4)


def test_a_settings_file_saved_in_format_2_opens_whole():
    saved = ROOT / "tests" / "format-2"
    assert unbuild.read(saved / "settings.toml") == unbuild.read(saved / "problem.json")
    plan_settings = read_settings(saved / "settings.toml").plan
    assert set(plan_settings) == {"output", "time_limit", "gap", "workers"}
    assert float(plan_settings["gap"]) == 0.03


@pytest.mark.parametrize("number", [1, 2])
def test_files_saved_in_a_released_format_open_whole(number):
    saved = ROOT / "tests" / f"format-{number}"
    problem = unbuild.read(saved / "problem.json")
    saved_tables = json.loads((saved / "problem.json").read_text())
    assert {"format": number} | problem.to_tables() == saved_tables
    assert unbuild.read(saved / "problem.xlsx") == problem

    saved_result = json.loads((saved / "plan.json").read_text())
    for name in ("plan.json", "plan.xlsx"):
        plan = unbuild.read_plan(saved / name)
        evaluation = unbuild.evaluate(problem, plan)
        assert evaluation.feasible
        assert evaluation.cost == pytest.approx(saved_result["cost"])
