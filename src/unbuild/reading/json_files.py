"""Problems and plans from JSON."""

import json
from pathlib import Path
from typing import Any

from unbuild.model.errors import Findings, InputError, quote
from unbuild.model.plan import LISTS
from unbuild.model.schema import FORMAT, newer_format

from .text import read_text


def read_json(path: Path, encoding: str | None, findings: Findings) -> Any:
    def record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            key = next(key for n, (key, _) in enumerate(pairs) if key in dict(pairs[:n]))
            raise InputError(
                f"{path.name}: {quote(key)} stands twice in the object that starts {quote(dict(pairs[:2]))}; keep one"
            )
        return fields

    try:
        content = json.loads(read_text(path, encoding, findings), object_pairs_hook=record)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name} line {error.lineno}, column {error.colno}: is not valid JSON ({error.msg})"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(
            f"{path.name}: is nested too deeply or holds too long a number; it is not in the format"
        ) from None
    if isinstance(content, dict) and (fault := newer_format(content.pop("format", FORMAT), path.name)):
        raise InputError(fault)
    return content


def plan_lists(content: Any, name: str, findings: Findings) -> dict[str, Any]:
    if not isinstance(content, dict) or not set(content) & set(LISTS):
        raise InputError(f"{name}: is not a plan, which is an object with lists such as orders and purchases")
    if "cost" in content and content["cost"] is None:
        raise InputError(f"{name}: holds no plan, as its status is {content.get('status')}")
    described = "status method cost bound gap seconds costs stock levels baseline explanation warnings hedge"
    described += " rules changes saved_cost unedited_cost"
    for key in content.keys() - {*LISTS, *described.split()}:
        findings.fault(f"{name}: unknown list {quote(key)}; a plan has {', '.join(LISTS)}")
    return {key: content[key] for key in LISTS if content.get(key) is not None}
