"""A small bicycle workshop, to which the tests of stock lists and price lists add their files."""

import pytest

import unbuild
from unbuild.model.errors import faults_of
from unbuild.model.problem import problem_warnings

TODAY = "2031-03-05"
"""A Wednesday, in week 10."""

WORKSHOP = {
    "items": "item,unit,holding_cost,shortage_cost|WHEEL,pcs,2,900|HUB,pcs,0.5,|GREASE,kg,0.1,",
    "builds": "item,component,quantity|WHEEL,HUB,1",
    "demand": "item,period,quantity|WHEEL,2031-W10,0|WHEEL,2031-W14,8|WHEEL,2031-W30,0",
}
BY_MONTH = "item,period,quantity|WHEEL,2031-03,0|WHEEL,2031-12,8"
BY_NUMBER = "item,period,quantity|WHEEL,9,8"


def read_workshop(folder, options=None, **texts):
    """Read the workshop with tables added or replaced. In their texts, | stands for a line end."""
    paths = {}
    for name, text in (WORKSHOP | texts).items():
        paths[name] = folder / f"{name}.csv"
        paths[name].write_text(text.replace("|", "\n"), encoding="utf-8")
    return unbuild.read(**paths, **{"today": TODAY} | (options or {}))


def faults(folder, options=None, **texts):
    """Return the faults for which the workshop is refused."""
    with pytest.raises(unbuild.InputError) as refusal:
        read_workshop(folder, options, **texts)
    return faults_of(refusal.value)


def warning_codes(problem):
    return {warning.code for warning in problem_warnings(problem)}


def offers(problem, *columns):
    """Return these columns of each offer, with None for a blank."""
    rows = problem.to_tables().get("suppliers", [])
    return [tuple(row.get(column) for column in columns) for row in rows]


def stock_of(problem, item="HUB"):
    (row,) = [row for row in problem.to_tables()["items"] if row["item"] == item]
    return row.get("stock", 0)
