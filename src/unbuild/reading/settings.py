"""A settings file: the files, mappings and options of a problem, in TOML."""

import json
import os
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, quote, unknown
from unbuild.model.schema import TABLES

from .catalogue import DEFAULTABLE
from .options import LISTS, Options
from .text import read_text

FILES = ("input", *TABLES, "stock", "overlay")
OPTIONS = tuple(field.name for field in fields(Options) if field.init and field.name not in ("columns", "defaults"))
DEFAULTS = (*DEFAULTABLE, "yield")
PLAN_FILES = ("output", "start", "odoo", "order_list")
_PLAN_OPTIONS = {
    "time_limit": float,
    "gap": str,
    "seed": int,
    "workers": int,
    "freeze": int,
    "release": int,
    "cut_frozen": bool,
}
PLAN_SETTINGS = (*PLAN_FILES, *_PLAN_OPTIONS)


class Settings(NamedTuple):
    """`reading` has arguments of `read`, with the main file as "input". `plan` has options of that command."""

    reading: dict[str, Any]
    plan: dict[str, Any]

    def under(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """Arguments take the place of single settings, and add to lists and mappings."""
        merged = dict(self.reading)
        for name, value in arguments.items():
            if name in ("columns", "defaults"):
                value = {**merged.get(name, {}), **value}
            elif name in LISTS:
                value = [*merged.get(name, ()), *([value] if isinstance(value, str) else value)]
            merged[name] = value
        return merged


def share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def is_settings(path: Any) -> bool:
    return isinstance(path, str | os.PathLike) and Path(path).suffix.casefold() == ".toml"


def read_settings(path: Path) -> Settings:
    """Files are named from the folder that it is in."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        content = _normal(tomllib.loads(read_text(path, None, Findings())))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name}: {error}; write each setting as name = 'text', with single quotes") from None
    columns, plan = (_section(path, content, name) for name in ("map", "plan"))
    reading: dict[str, Any] = {"columns": dict(_flat(columns)), "defaults": {}}
    for name, value in content.items():
        if name in DEFAULTS:
            reading["defaults"][name] = value
        elif name in FILES and not (name == "periods" and isinstance(value, int | list)):
            reading[name] = _file(path, name, value)
        elif name in LISTS:
            reading[name] = [_text(path, name, own) for own in (value if isinstance(value, list) else [value])]
        elif name in (*OPTIONS, "periods"):
            reading[name] = value if name in ("periods", "today", "holding_rate") else _text(path, name, value)
        else:
            remedy = "it belongs under [plan]" if name in PLAN_SETTINGS else "see docs/files.md"
            raise InputError(f"{path.name}: " + unknown("setting", name, (*FILES, *OPTIONS, *DEFAULTS), remedy))
    return Settings(reading, {name: _plan_option(path, name, value) for name, value in _normal(plan).items()})


def _normal(table: dict[str, Any]) -> dict[str, Any]:
    return {name.replace("-", "_"): value for name, value in table.items()}


def _section(path: Path, content: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(section := content.pop(name, {}), dict):
        raise InputError(
            f"{path.name}: {name} is a section; write [{name}] on a line of its own, and its settings below"
        )
    return section


def _flat(columns: dict[str, Any]) -> list[tuple[str, str]]:
    """TOML takes demand.quantity for a table within a table."""
    nested = ((name, own if isinstance(own, dict) else {"": own}) for name, own in columns.items())
    return [(f"{name}.{inner}".rstrip("."), str(header)) for name, own in nested for inner, header in own.items()]


def _text(path: Path, name: str, value: Any) -> str:
    if isinstance(value, list | dict | bool):
        raise InputError(f"{path.name}: {name} must be one text, in quotes, got {quote(value)}")
    return str(value)


def _file(path: Path, name: str, value: Any) -> str:
    return os.path.normpath(path.parent / _text(path, name, value))


def _plan_option(path: Path, name: str, value: Any) -> Any:
    if name == "output":
        return [Path(_file(path, name, own)) for own in (value if isinstance(value, list) else [value])]
    if name in PLAN_FILES:
        return _file(path, name, value)
    if name not in _PLAN_OPTIONS:
        known = PLAN_SETTINGS
        remedy = f"[plan] has {', '.join(known)}, and other settings go above it"
        raise InputError(f"{path.name}: " + unknown("setting", name, known, remedy))
    kind = _PLAN_OPTIONS[name]
    if not (type(value) is kind or (type(value) in (int, float) and kind in (float, str))):
        raise InputError(
            f"{path.name}: {name} must be {'true or false' if kind is bool else 'a number'}, got {quote(value)}"
        )
    return kind(value)


def settings_text(settings: Settings, folder: Path) -> str:
    """For a file in this folder."""

    def line(name: str, value: Any) -> str:
        def own(cell: Any) -> Any:
            if name not in (*FILES, *PLAN_FILES) or isinstance(cell, int):
                return cell if isinstance(cell, int | float) else str(cell)
            try:
                return Path(os.path.relpath(cell, folder)).as_posix()
            except ValueError:  # on another drive
                return Path(cell).resolve().as_posix()

        written = list(map(own, value)) if isinstance(value, list) else own(value)
        return f"{name} = {json.dumps(written, ensure_ascii=False)}"

    reading = dict(settings.reading)
    columns, defaults = reading.pop("columns", {}), reading.pop("defaults", {})
    lines = [line(name, value) for name, value in (reading | defaults).items() if value not in (None, [])]
    if columns:
        lines += [
            "",
            "[map]",
            *(f"{json.dumps(c, ensure_ascii=False)} = {json.dumps(h, ensure_ascii=False)}" for c, h in columns.items()),
        ]
    if settings.plan:
        lines += ["", "[plan]", *(line(name, value) for name, value in settings.plan.items())]
    return "\n".join(lines) + "\n"
