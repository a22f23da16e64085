"""Reads and writes a settings file, which names the files, mappings and options of a problem in TOML."""

import datetime as dt
import os
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, quote, unknown
from unbuild.model.findings import Finding, Place
from unbuild.model.remedies import LIST_OPTIONS
from unbuild.model.schema import TABLES

from .catalogue import DEFAULTABLE
from .options import OPTION_NAMES
from .sheet import Tally
from .text import read_text

_MAPPINGS = ("columns", "defaults")

FILES = ("input", *TABLES, "stock", "overlay")
"""The settings that name a file to read. "input" is the main file."""
OPTIONS = tuple(name for name in OPTION_NAMES if name not in _MAPPINGS)
"""The options of `read` that a settings file states under the same name."""
DEFAULTS = (*DEFAULTABLE, "yield")
"""The columns that can have a default. A settings file states each under the column's name."""

_PLAN_FILES = ("output", "start", "odoo", "order_list")


class _Kind(NamedTuple):
    """The values that a setting can have."""

    wanted: str
    """What such a value is, in words that follow "must be"."""
    types: tuple[type, ...]
    """A value's type must be exactly one of these, so that true does not pass for the number 1."""
    is_in_range: Callable[[Any], bool] = lambda value: True


def parse_share(text: str) -> float:
    """Read a share that is written as "0.05" or as "5%"."""
    if text.endswith("%"):
        return float(text.removesuffix("%")) / 100
    return float(text)


def _is_gap(value: str | float) -> bool:
    try:
        return 0 <= parse_share(str(value)) < 1
    except ValueError:
        return False


def _is_duration(seconds: float) -> bool:
    """Tell whether a time limit is 0 or more. It may be infinite, but not a whole number that no float can hold."""
    return seconds >= 0 and (isinstance(seconds, float) or seconds < sys.float_info.max)


_WORD_TYPES = (str, int, float, dt.date, dt.datetime)
"""Without its quotes, a code or a label may be a number or a date to TOML."""
_TEXT = _Kind("one text, in quotes", _WORD_TYPES)
_TEXTS = _Kind("a text in quotes, or a list of them such as ['a', 'b']", _WORD_TYPES)
_FILE = _Kind("one text, the name of a file in quotes", (str,), lambda name: "\0" not in name)
_HEADER = _Kind("a header in quotes, or the number of a column", _WORD_TYPES)
_DEFAULT = _Kind("a number, such as 2.5", (str, int, float))
_PERIODS = _Kind("a number, the name of a file in quotes, or a list such as ['2027-W01', '2027-W02']", (str, int, list))
_LABEL = _PERIODS._replace(types=(*_WORD_TYPES, dict))
"""One entry in a list of periods. It may be a row of the periods table."""
_COUNT = _Kind("a number, whole and not negative, such as 2", (int,), lambda count: count >= 0)

_OPTIONS_OF_SEVERAL_TYPES = {
    "today": _Kind("one period or date, such as '2027-W05', 2027-01-31 or 'today'", _WORD_TYPES),
    "holding_rate": _Kind("a share, such as 0.005 or '0.5%'", (str, int, float)),
}
"""`read` takes these options as TOML gives them, and all others as texts."""
_PLAN_OPTIONS = {
    "time_limit": _Kind("a number of seconds, such as 60", (int, float), _is_duration),
    "gap": _Kind("a share from 0 to below 1, such as 0.01 or '1%'", (str, int, float), _is_gap),
    "seed": _COUNT,
    "workers": _COUNT,
    "freeze": _COUNT,
    "release": _COUNT,
    "cut_frozen": _Kind("true or false, without quotes", (bool,)),
}
PLAN_SETTINGS = (*_PLAN_FILES, *_PLAN_OPTIONS)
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


def is_settings(path: Any) -> bool:
    """Tell by its ending whether a path is that of a settings file."""
    return isinstance(path, str | os.PathLike) and Path(path).suffix.casefold() == ".toml"


def read_settings(path: Path) -> Settings:
    """Read a settings file. The paths in it are relative to the folder that it is in."""
    content = _with_underscores(_read_toml(path))
    map_section = _pop_section(path, content, "map")
    plan_section = _pop_section(path, content, "plan")

    reading: dict[str, Any] = {"columns": _mapped_columns(path, map_section), "defaults": {}}
    for name, value in content.items():
        if name in DEFAULTS:
            reading["defaults"][name] = _checked(path, name, value, _DEFAULT)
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
        return tomllib.loads(read_text(path, None, Findings(), Tally()))
    except InputError:  # This is a ValueError too, and has its own message.
        raise
    except (ValueError, RecursionError) as error:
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


def _mapped_columns(path: Path, section: dict[str, Any]) -> dict[str, str]:
    """Flatten the section [map]. Without quotes, TOML takes demand.quantity for a table within a table."""
    columns = {}
    for name, value in section.items():
        if isinstance(value, dict):
            for column, header in value.items():
                columns[f"{name}.{column}".rstrip(".")] = _as_text(
                    path, f"{name}.{column} under [map]", header, _HEADER
                )
        else:
            columns[name.rstrip(".")] = _as_text(path, f"{name} under [map]", value, _HEADER)
    return columns


def _reading_setting(path: Path, name: str, value: Any) -> Any:
    """Check a setting from the top of the file, and return it as `read` takes it."""
    if name == "periods" and not isinstance(value, str):
        _checked(path, name, value, _PERIODS)
        for label in _as_list(value):
            _checked(path, name, label, _LABEL)
        return value
    if name in FILES:
        return _as_path(path, name, value)
    if name in LIST_OPTIONS:
        return [_as_text(path, name, entry, _TEXTS) for entry in _as_list(value)]
    if name in _OPTIONS_OF_SEVERAL_TYPES:
        return _checked(path, name, value, _OPTIONS_OF_SEVERAL_TYPES[name])
    if name in OPTIONS:
        return _as_text(path, name, value, _TEXT)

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
    if name not in _PLAN_OPTIONS:
        remedy = f"[plan] has {', '.join(PLAN_SETTINGS)}, and other settings go above it"
        message = unknown("setting", name, PLAN_SETTINGS, remedy)
        raise InputError(Finding("unknown-setting", message, at=Place(path.name)))

    _checked(path, name, value, _PLAN_OPTIONS[name])
    if name == "gap":
        return str(value)  # as it may be written "1%"
    if name == "time_limit":
        return float(value)
    return value


def _checked(path: Path, name: str, value: Any, kind: _Kind) -> Any:
    """Return the value of a setting in the file at this path, or refuse it if it is not of this kind."""
    if type(value) not in kind.types or not kind.is_in_range(value):
        message = f"{name} must be {kind.wanted}, got {quote(value)}"
        raise InputError(Finding("setting-of-wrong-type", message, at=Place(path.name)))
    return value


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    return [value]


def _as_text(path: Path, name: str, value: Any, kind: _Kind) -> str:
    return str(_checked(path, name, value, kind))


def _as_path(path: Path, name: str, value: Any) -> str:
    """Return the path that a setting names. A folder that exists needs no quotes if it is called 2027 or 2027-01-04."""
    if type(value) in (int, dt.date) and os.path.exists(path.parent / str(value)):
        value = str(value)
    return os.path.normpath(path.parent / _as_text(path, name, value, _FILE))


def settings_as_toml(settings: Settings, folder: Path) -> str:
    """Write the settings as TOML, for a file that is to be saved in this folder."""
    import tomli_w

    reading = dict(settings.reading)
    columns = reading.pop("columns", {})
    defaults = reading.pop("defaults", {})

    content = _written_section(reading | defaults, folder)
    if columns:
        content["map"] = columns
    if settings.plan:
        content["plan"] = _written_section(settings.plan, folder)
    text = tomli_w.dumps(content)
    _refuse_broken_characters(text)
    return text


def _written_section(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return the settings that have a value, with their paths made relative to the folder."""
    section = {}
    for name, value in settings.items():
        if value in (None, []):
            continue
        names_a_file = name in (*FILES, *_PLAN_FILES) and isinstance(value, str | Path)
        if name == "output":
            value = [_relative_path(entry, folder) for entry in value]
        elif names_a_file:
            value = _relative_path(value, folder)
        section[name] = value
    return section


def _relative_path(path: str | Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # The file is on another drive.
        return Path(path).resolve().as_posix()


def _refuse_broken_characters(text: str) -> None:
    """Refuse settings that cannot be saved as UTF-8, as when a file was named in another encoding."""
    for line in text.split("\n"):
        try:
            line.encode()
        except UnicodeEncodeError:
            message = f"the setting {quote(line)} holds a broken character; type it again, or rename the file"
            raise InputError(Finding("broken-character-in-setting", message)) from None
