"""Reads and writes a settings file, which names the files, mappings and options of a problem in TOML."""

import json
import os
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, quote, unknown
from unbuild.model.findings import Finding, Place
from unbuild.model.remedies import LIST_OPTIONS
from unbuild.model.schema import TABLES

from .catalogue import DEFAULTABLE
from .options import OPTION_NAMES
from .text import read_text

_MAPPINGS = ("columns", "defaults")

FILES = ("input", *TABLES, "stock", "overlay")
"""The settings that name a file to read. "input" is the main file."""
OPTIONS = tuple(name for name in OPTION_NAMES if name not in _MAPPINGS)
"""The options of `read` that a settings file states under the same name."""
DEFAULTS = (*DEFAULTABLE, "yield")
"""The columns that can have a default. A settings file states each under the column's name."""

_PLAN_FILES = ("output", "start", "odoo", "order_list")
_PLAN_OPTION_TYPES = {
    "time_limit": float,
    "gap": str,  # as it may be written "1%"
    "seed": int,
    "workers": int,
    "freeze": int,
    "release": int,
    "cut_frozen": bool,
}
PLAN_SETTINGS = (*_PLAN_FILES, *_PLAN_OPTION_TYPES)
"""The settings of the section [plan]."""


class Settings(NamedTuple):
    """What a settings file holds."""

    reading: dict[str, Any]
    """Arguments of `read`, with the main file as "input"."""
    plan: dict[str, Any]
    """Options of the command `plan`."""

    def overridden_by(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """Merge arguments of `read` into the settings. They replace single settings, and add to lists and mappings."""
        merged = dict(self.reading)
        for name, value in arguments.items():
            if name in _MAPPINGS:
                merged[name] = {**merged.get(name, {}), **value}
            elif name in LIST_OPTIONS and isinstance(value, str):
                merged[name] = [*merged.get(name, ()), value]
            elif name in LIST_OPTIONS:
                merged[name] = [*merged.get(name, ()), *value]
            else:
                merged[name] = value
        return merged


def parse_share(text: str) -> float:
    """Read a share that is written as "0.05" or as "5%"."""
    if text.endswith("%"):
        return float(text.removesuffix("%")) / 100
    return float(text)


def is_settings(path: Any) -> bool:
    """Tell by its ending whether a path is that of a settings file."""
    return isinstance(path, str | os.PathLike) and Path(path).suffix.casefold() == ".toml"


def read_settings(path: Path) -> Settings:
    """Read a settings file. The paths in it are relative to the folder that it is in."""
    content = _with_underscores(_read_toml(path))
    map_section = _pop_section(path, content, "map")
    plan_section = _pop_section(path, content, "plan")

    reading: dict[str, Any] = {"columns": _mapped_columns(map_section), "defaults": {}}
    for name, value in content.items():
        if name in DEFAULTS:
            reading["defaults"][name] = value
        else:
            reading[name] = _reading_setting(path, name, value)

    plan = {}
    for name, value in _with_underscores(plan_section).items():
        plan[name] = _plan_setting(path, name, value)
    return Settings(reading, plan)


def _read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(Finding("no-such-file", "there is no such file", at=Place(str(path))))
    try:
        return tomllib.loads(read_text(path, None, Findings()))
    except tomllib.TOMLDecodeError as error:
        message = f"{error}; write each setting as name = 'text', with single quotes"
        raise InputError(Finding("invalid-toml", message, at=Place(path.name))) from None


def _with_underscores(section: dict[str, Any]) -> dict[str, Any]:
    """Let a setting be spelt as its flag is, so that time-limit means time_limit."""
    return {name.replace("-", "_"): value for name, value in section.items()}


def _pop_section(path: Path, content: dict[str, Any], name: str) -> dict[str, Any]:
    """Take a section such as [plan] out of the file's content. A missing section is an empty one."""
    section = content.pop(name, {})
    if not isinstance(section, dict):
        message = f"{name} is a section; write [{name}] on a line of its own, and its settings below"
        raise InputError(Finding("setting-is-a-section", message, at=Place(path.name)))
    return section


def _mapped_columns(section: dict[str, Any]) -> dict[str, str]:
    """Flatten the section [map]. Without quotes, TOML takes demand.quantity for a table within a table."""
    columns = {}
    for name, value in section.items():
        if isinstance(value, dict):
            for column, header in value.items():
                columns[f"{name}.{column}".rstrip(".")] = str(header)
        else:
            columns[name.rstrip(".")] = str(value)
    return columns


def _reading_setting(path: Path, name: str, value: Any) -> Any:
    """Check a setting from the top of the file, and return it as `read` takes it."""
    if name == "periods" and isinstance(value, int | list):
        return value
    if name in FILES:
        return _as_path(path, name, value)
    if name in LIST_OPTIONS:
        return [_as_text(path, name, entry) for entry in _as_list(value)]
    if name in ("today", "holding_rate"):  # these may be a date or a number
        return value
    if name in OPTIONS:
        return _as_text(path, name, value)

    known = (*FILES, *OPTIONS, *DEFAULTS)
    remedy = f"the settings are {', '.join(known)}"
    if name in PLAN_SETTINGS:
        remedy = "it belongs under [plan]"
    raise InputError(Finding("unknown-setting", unknown("setting", name, known, remedy), at=Place(path.name)))


def _plan_setting(path: Path, name: str, value: Any) -> Any:
    """Check a setting of the section [plan], and return it as the command takes it."""
    if name == "output":
        return [Path(_as_path(path, name, entry)) for entry in _as_list(value)]
    if name in _PLAN_FILES:
        return _as_path(path, name, value)
    if name not in _PLAN_OPTION_TYPES:
        remedy = f"[plan] has {', '.join(PLAN_SETTINGS)}, and other settings go above it"
        message = unknown("setting", name, PLAN_SETTINGS, remedy)
        raise InputError(Finding("unknown-setting", message, at=Place(path.name)))

    wanted_type = _PLAN_OPTION_TYPES[name]
    is_convertible = type(value) in (int, float) and wanted_type in (float, str)
    if type(value) is wanted_type or is_convertible:
        return wanted_type(value)
    wanted = "true or false" if wanted_type is bool else "a number"
    message = f"{name} must be {wanted}, got {quote(value)}"
    raise InputError(Finding("setting-of-wrong-type", message, at=Place(path.name)))


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    return [value]


def _as_text(path: Path, name: str, value: Any) -> str:
    if isinstance(value, list | dict | bool):
        message = f"{name} must be one text, in quotes, got {quote(value)}"
        raise InputError(Finding("setting-of-wrong-type", message, at=Place(path.name)))
    return str(value)


def _as_path(path: Path, name: str, value: Any) -> str:
    return os.path.normpath(path.parent / _as_text(path, name, value))


def settings_as_toml(settings: Settings, folder: Path) -> str:
    """Write the settings as TOML, for a file that is to be saved in this folder."""
    reading = dict(settings.reading)
    columns = reading.pop("columns", {})
    defaults = reading.pop("defaults", {})

    lines = []
    for name, value in (reading | defaults).items():
        if value not in (None, []):
            lines.append(_setting_line(name, value, folder))
    if columns:
        lines += ["", "[map]"]
        for column, header in columns.items():
            lines.append(f"{_toml_literal(column)} = {_toml_literal(header)}")
    if settings.plan:
        lines += ["", "[plan]"]
        for name, value in settings.plan.items():
            lines.append(_setting_line(name, value, folder))
    return "\n".join(lines) + "\n"


def _setting_line(name: str, value: Any, folder: Path) -> str:
    written: object
    if isinstance(value, list):
        written = [_written_value(name, entry, folder) for entry in value]
    else:
        written = _written_value(name, value, folder)
    return f"{name} = {_toml_literal(written)}"


def _written_value(name: str, value: Any, folder: Path) -> float | str:
    """Return one value as a number or a text. A path is made relative to the folder."""
    if isinstance(value, int):
        return value
    if name in FILES or name in _PLAN_FILES:
        return _relative_path(value, folder)
    if isinstance(value, float):
        return value
    return str(value)


def _relative_path(path: str | Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # The file is on another drive.
        return Path(path).resolve().as_posix()


def _toml_literal(value: object) -> str:
    """Write a text, a number or a list of them. TOML reads these as JSON writes them."""
    return json.dumps(value, ensure_ascii=False)
