"""Results as JSON."""

import json
from dataclasses import asdict
from typing import Any

from unbuild.analysis.levels import levels_of
from unbuild.model.plan import FORMAT_2_LISTS, Plan
from unbuild.model.problem import Problem, format_of
from unbuild.model.result import Result, baseline_of, ledger_of, rules_of
from unbuild.model.schema import FORMAT, LATEST_FORMAT


def dumps(content: dict[str, Any]) -> str:
    """One line for each record, which keeps a file both small and easy to compare."""
    encode = json.JSONEncoder(allow_nan=False).encode

    def field(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict) and len(value) <= 20_000:
            return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
        return encode(value)

    return "{\n" + ",\n".join(f" {encode(key)}: {field(value)}" for key, value in content.items()) + "\n}\n"


def problem_record(problem: Problem) -> dict[str, Any]:
    return {"format": format_of(problem)} | problem.to_tables()


def plan_record(plan: Plan) -> dict[str, Any]:
    return {
        "format": LATEST_FORMAT if any(getattr(plan, name) for name in FORMAT_2_LISTS) else FORMAT
    } | plan.to_tables()


def result_record(result: Result) -> dict[str, Any]:
    keys = ("status", "method", "cost", "bound", "gap", "seconds", "costs")
    record = {"format": format_of(result.problem)} | {key: getattr(result, key) for key in keys}
    record |= (result.plan or Plan()).to_tables()
    record["stock"] = [{"item": item, "period": period, "quantity": n} for item, period, n in result.stock]
    record["levels"] = [vars(level) for level in levels_of(ledger)] if (ledger := ledger_of(result)) else []
    baseline = baseline_of(result)
    record["baseline"] = baseline and {"name": baseline[0], "cost": baseline[1]}
    record["rules"] = [{"name": name, "cost": cost} for name, cost in rules_of(result).items()]
    record["changes"] = None if result.changes is None else [vars(change) for change in result.changes]
    record["explanation"] = asdict(result.explanation) if result.explanation else None
    record["hedge"] = asdict(result.hedge) if result.hedge else None
    return record | {"warnings": list(result.warnings)}
