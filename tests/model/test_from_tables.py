"""`from_tables` names its tables in its signature, and yet sees unknown names and the order of the others."""

import inspect

import pytest

from unbuild import InputError, Plan, Problem
from unbuild.model.plan import LISTS
from unbuild.model.records import RECORDS
from unbuild.model.schema import TABLES


def test_a_problem_takes_every_table_by_name():
    parameters = inspect.signature(Problem.from_tables).parameters
    assert set(parameters) == {*TABLES, "date_order", "bucket", "today", "working_days", "holidays"}


def test_a_plan_takes_every_list_by_name():
    parameters = inspect.signature(Plan.from_tables).parameters
    assert tuple(parameters) == LISTS
    assert tuple(RECORDS) == LISTS


def test_a_misspelt_table_is_an_input_error():
    with pytest.raises(InputError, match='unknown table "demands"; did you mean "demand"'):
        Problem.from_tables(demands=[])


def test_a_misspelt_list_is_an_input_error():
    with pytest.raises(InputError, match='unknown list "order"; did you mean "orders"'):
        Plan.from_tables(order=[])


def test_the_first_table_given_is_the_first_refused():
    with pytest.raises(InputError, match=r"^demand: expected a list"):
        Problem.from_tables(demand=5, items=5)


def test_the_faults_of_a_plan_come_in_the_order_of_its_tables():
    negative = [{"item": "A", "period": 1, "quantity": -1}]
    with pytest.raises(InputError) as refusal:
        Plan.from_tables(backlog=negative, orders=negative)
    first, second = refusal.value.faults
    assert first.startswith("backlog row 1")
    assert second.startswith("orders row 1")
