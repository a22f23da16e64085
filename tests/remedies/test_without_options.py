"""A plan, an overlay and `from_tables` take no options for their columns, so their messages offer none."""

import pytest
from scenario import write_file

import unbuild
from unbuild.model.errors import faults_of
from unbuild.model.problem import problem_warnings

PLANT = {"items": "item,operation_cost|CORE,1|SEAL,", "bom": "parent,child,yield|CORE,SEAL,2"}
BAD_HEADERS = ["item,period,Wish", "item,period,quantty", "SKU,Part,quantity", "item,2097-W10,Rush"]


def assert_refused_without_options(read):
    with pytest.raises(unbuild.InputError) as raised:
        read()
    assert [fault.text for fault in faults_of(raised.value) if fault.remedies] == []


@pytest.mark.parametrize("headers", BAD_HEADERS)
def test_a_plan(headers, tmp_path):
    path = write_file(tmp_path / "orders.csv", f"{headers}|CORE,1,1")
    assert_refused_without_options(lambda: unbuild.read_plan(path))


@pytest.mark.parametrize("headers", BAD_HEADERS)
def test_an_overlay(headers, folder, tmp_path):
    path = folder(**PLANT, demand="item,period,quantity|")
    overlay = tmp_path / "own"
    overlay.mkdir()
    write_file(overlay / "returns.csv", f"{headers}|CORE,1,1")
    assert_refused_without_options(lambda: unbuild.read(path, overlay=overlay))


@pytest.mark.parametrize("headers", BAD_HEADERS)
def test_tables_in_python(headers):
    record = dict(zip(headers.split(","), ["CORE", 1, 1], strict=True))
    assert_refused_without_options(lambda: unbuild.Problem.from_tables(items=[{"item": "CORE"}], demand=[record]))


def test_a_column_that_may_sort_the_rows():
    problem = unbuild.Problem.from_tables(items=[{"item": "CORE", "Plant": "North"}], bom=[], demand=[])
    (warning,) = [warning for warning in problem_warnings(problem) if warning.code == "unused-columns"]
    assert warning.text.endswith("so every row counts")
