"""Reads the JSON files of problems and of plans."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from unbuild.model.errors import Findings, InputError, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.plan import LISTS
from unbuild.model.schema import FORMAT, newer_format

from .sheet import Tally
from .text import read_text

_FIELDS_OF_A_RESULT = (
    "status",
    "method",
    "cost",
    "bound",
    "gap",
    "seconds",
    "costs",
    "stock",
    "levels",
    "baseline",
    "explanation",
    "warnings",
    "hedge",
    "rules",
    "changes",
    "saved_cost",
    "unedited_cost",
)
"""What a saved result holds beside the lists of its plan. These fields only describe the plan."""


def read_json(path: Path, encoding: str | None, findings: Findings, tally: Tally | None = None) -> Any:
    """Return what a JSON file holds. Refuse a repeated key, and a newer format."""
    tally = tally or Tally()
    text = read_text(path, encoding, findings, tally)
    tally.add_cells(path.name, rows=text.count("{"), cells=text.count(",") + text.count("["))
    try:
        content = json.loads(text, object_pairs_hook=partial(_make_object, path.name))
    except json.JSONDecodeError as error:
        message = f"{path.name} line {error.lineno}, column {error.colno}: is not valid JSON ({error.msg})"
        raise InputError(Finding("invalid-json", message, about=Place(path.name))) from None
    except InputError:  # This is a ValueError too, and has its own message.
        raise
    except (RecursionError, ValueError):
        message = "is nested too deeply or holds too long a number; it is not in the format"
        raise InputError(Finding("json-past-limits", message, at=Place(path.name))) from None

    if isinstance(content, dict):
        version = content.get("format", FORMAT)
        if fault := newer_format(version, path.name):
            raise InputError(fault)
    return content


def _make_object(name: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Make a dict of one JSON object in the file with this name. Python alone would keep the last of two equal keys."""
    fields = dict(pairs)
    if len(fields) == len(pairs):
        return fields

    earlier_keys = set()
    for key, _ in pairs:
        if key in earlier_keys:
            break
        earlier_keys.add(key)
    start = dict(pairs[:2])
    message = f"{quote(key)} stands twice in the object that starts {quote(start)}; keep one"
    raise InputError(Finding("repeated-json-key", message, at=Place(name)))


def plan_lists(content: Any, name: str, findings: Findings) -> dict[str, Any]:
    """Pick the lists of a plan out of the content of the JSON file with this name."""
    if not isinstance(content, dict) or content.keys().isdisjoint(LISTS):
        message = "is not a plan, which is an object with lists such as orders and purchases"
        raise InputError(Finding("not-a-plan", message, at=Place(name)))
    if "cost" in content and content["cost"] is None:
        message = f"holds no plan, as its status is {content.get('status')}"
        raise InputError(Finding("result-without-plan", message, at=Place(name)))
    for key in content.keys() - {"format", *LISTS, *_FIELDS_OF_A_RESULT}:
        message = f"unknown list {quote(key)}; a plan has {', '.join(LISTS)}"
        findings.fault(Finding("unknown-list", message, at=Place(name)))
    return {key: content[key] for key in LISTS if content.get(key) is not None}
