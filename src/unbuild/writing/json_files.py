"""Turns problems, plans and results into JSON."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from unbuild.analysis.levels import levels_of
from unbuild.model.plan import FORMAT_2_LISTS, Plan
from unbuild.model.problem import Problem, format_of
from unbuild.model.result import Result, baseline_of, ledger_of, rules_of
from unbuild.model.schema import FORMAT, FORMAT_2

JsonObject = dict[str, Any]

MOST_LINES_FOR_A_LIST = 20_000
"""A list with more records goes on one line, since encoding each record by itself is slow."""

_encode = json.JSONEncoder(allow_nan=False).encode


def dumps(content: JsonObject) -> str:
    """Return JSON with a line for each field and each record, which keeps a file both small and easy to compare."""
    lines = [f" {_encode(key)}: {_field_text(value)}" for key, value in content.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _field_text(value: Any) -> str:
    is_short_list = isinstance(value, list) and 0 < len(value) <= MOST_LINES_FOR_A_LIST
    if is_short_list and isinstance(value[0], dict):
        lines = [_encode(record) for record in value]
        return "[\n  " + ",\n  ".join(lines) + "\n ]"
    return _encode(value)


def write_json(content: JsonObject, path: Path) -> None:
    """Write a JSON file in the layout of `dumps`."""
    path.write_text(dumps(content), encoding="utf-8")


def problem_record(problem: Problem) -> JsonObject:
    """Return a problem's tables, with the number of the oldest format that holds them."""
    return {"format": format_of(problem), **problem.to_tables()}


def plan_record(plan: Plan) -> JsonObject:
    """Return a plan's lists, with the number of the oldest format that holds them."""
    version = FORMAT
    if any(getattr(plan, name) for name in FORMAT_2_LISTS):
        version = FORMAT_2
    return {"format": version, **plan.to_tables()}


def result_record(result: Result) -> JsonObject:
    """Return all that is known of a result. Each field is always there; what does not apply is null or empty."""
    plan = result.plan or Plan()
    record: JsonObject = {
        "format": format_of(result.problem),
        "status": result.status,
        "method": result.method,
        "cost": result.cost,
        "bound": result.bound,
        "gap": result.gap,
        "seconds": result.seconds,
        "costs": result.costs,
        **plan.to_tables(),
        "stock": [{"item": item, "period": period, "quantity": units} for item, period, units in result.stock],
        "levels": [],
        "baseline": None,
        "rules": [],
        "changes": None,
        "explanation": None,
        "hedge": None,
        "warnings": list(result.warnings),
    }
    if ledger := ledger_of(result):
        record["levels"] = [vars(level) for level in levels_of(ledger)]
    if baseline := baseline_of(result):
        name, cost = baseline
        record["baseline"] = {"name": name, "cost": cost}
    for name, cost in rules_of(result).items():
        record["rules"].append({"name": name, "cost": cost})
    if result.changes is not None:
        record["changes"] = [vars(change) for change in result.changes]
    if result.explanation:
        record["explanation"] = asdict(result.explanation)
    if result.hedge:
        record["hedge"] = asdict(result.hedge)
    return record
