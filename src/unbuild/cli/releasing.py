"""The options by which `plan` and `check` hand orders to an ERP."""

import contextlib
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem
from unbuild.writing.atomic import check_target

from . import common


def arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("orders to release")
    group.add_argument("--odoo", metavar="FOLDER", help="write files that Odoo imports")
    group.add_argument("--order-list", metavar="FILE", help="write the same orders and their lines as .csv or .xlsx")
    group.add_argument("--release", type=int, metavar="N", help="those of the first N periods (default: 1)")


def _targets(args: Namespace) -> list[tuple[str, Path]]:
    return [(system, Path(path)) for system, path in (("odoo", args.odoo), ("list", args.order_list)) if path]


def check(args: Namespace, problem: Problem) -> None:
    """Before any time is spent on planning."""
    if args.release is not None and not _targets(args):
        raise InputError("--release needs --odoo FOLDER or --order-list FILE")
    for system, path in _targets(args):
        from unbuild.writing.erp.release import ENDINGS, check_release

        check_target(path, ENDINGS[system], common.input_files(args))
        check_release(problem, system, 1 if args.release is None else args.release)


@contextlib.contextmanager
def releasing(args: Namespace, problem: Problem, plan: Plan | None) -> Iterator[None]:
    """`plan` is None where there is no sound one. A failure is reported only after what the caller shows."""
    faults: list[str] = []
    for system, path in _targets(args):
        from unbuild.writing.erp.release import write_release

        if plan is None:
            common.warn([f"{path} is not written, as there is no plan that keeps every rule; anything there is older"])
            continue
        try:
            files, warnings = write_release(problem, plan, path, system, args.release or 1)
        except InputError as error:
            faults += error.faults
        else:
            common.warn(warnings)
            print("".join(f"wrote {file}\n" for file in files), end="", file=sys.stderr)
    yield
    if faults:
        raise InputError(*faults)
