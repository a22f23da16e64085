"""Reads and saves the options of `unbuild plan` that a settings file keeps."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from unbuild.model.findings import Finding, Place
from unbuild.reading.settings import PLAN_SETTINGS, Settings, is_settings, parse_share, read_settings, settings_as_toml
from unbuild.writing.atomic import check_target, replacing

from . import inputs, terminal


def apply_settings(args: Namespace) -> None:
    """If INPUT is a settings file, take from it each option of `plan` that the command line leaves alone."""
    if not is_settings(args.input):
        return
    for name, value in read_settings(Path(args.input)).plan.items():
        if _is_given(args, name):
            continue
        if name == "gap":
            value = parse_share(value)
        setattr(args, name, value)


def save_settings(args: Namespace, path: Path) -> None:
    """Write a settings file with which the same files are read and planned in the same way again."""
    reading = _reading_settings(args)
    plan = {name: getattr(args, name) for name in PLAN_SETTINGS if _is_given(args, name)}

    check_target(path, [".toml"], inputs.input_files(args))
    with replacing(path) as draft:
        text = settings_as_toml(Settings(reading, plan), path.parent)
        draft.write_text(text, encoding="utf-8")

    if reading.get("today") not in (None, "today"):
        message = f"{path} keeps that date for next week too; today = 'today' follows the calendar"
        warning = Finding("settings-keep-date", message, about=Place(str(path)))
        terminal.warn([warning.text])
    terminal.report_written(path)


def _is_given(args: Namespace, name: str) -> bool:
    """Tell whether an option of `plan` differs from its default. Only for the time limit is 0 not the default."""
    if name == "time_limit":
        return args.time_limit is not None
    return bool(getattr(args, name))


def _reading_settings(args: Namespace) -> dict[str, Any]:
    """Return the files and options for reading: those of the command line, over those of any settings file."""
    arguments = inputs.reading_arguments(args)
    if is_settings(args.input):
        return read_settings(Path(args.input)).overridden_by(arguments)
    return {"input": args.input, **arguments}
