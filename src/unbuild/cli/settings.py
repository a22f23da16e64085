"""The options of `unbuild plan` that a settings file keeps."""

import sys
from argparse import Namespace
from pathlib import Path

from unbuild.model.errors import InputError, quote
from unbuild.reading.settings import PLAN_SETTINGS, Settings, is_settings, read_settings, settings_text, share
from unbuild.writing.atomic import check_target, replacing

from . import common


def apply_settings(args: Namespace) -> None:
    """To the options that the command line leaves alone."""
    for name, value in read_settings(Path(args.input)).plan.items() if is_settings(args.input) else ():
        try:
            setattr(args, name, getattr(args, name) or (share(value) if name == "gap" else value))
        except ValueError:
            raise InputError(f"{args.input}: gap must be a share, such as 0.01 or '1%', got {quote(value)}") from None


def save_settings(args: Namespace) -> None:
    if not args.save_settings:
        return
    reading = common.reading_arguments(args)
    reading = (
        read_settings(Path(args.input)).under(reading) if is_settings(args.input) else {"input": args.input} | reading
    )
    plan = {name: getattr(args, name) for name in PLAN_SETTINGS if getattr(args, name)}
    check_target(args.save_settings, [".toml"], common.input_files(args))
    with replacing(args.save_settings) as draft:
        draft.write_text(settings_text(Settings(reading, plan), args.save_settings.parent), encoding="utf-8")
    if reading.get("today") not in (None, "today"):
        common.warn([f"{args.save_settings} keeps that date for next week too; today = 'today' follows the calendar"])
    print(f"wrote {args.save_settings}", file=sys.stderr)
