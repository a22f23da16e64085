"""The options by which `plan` and `check` hand orders to an ERP.

The writer of these files loads XlsxWriter, which is slow, so it is imported only if a file is asked for.
"""

import contextlib
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from unbuild.model.errors import InputError, faults_of
from unbuild.model.findings import Finding, Place, texts_of
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem
from unbuild.writing.atomic import check_target

from . import inputs, terminal


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options that say which orders to release, and in what form."""
    group = parser.add_argument_group("orders to release")
    group.add_argument("--odoo", metavar="FOLDER", help="write files that Odoo imports")
    group.add_argument("--order-list", metavar="FILE", help="write the same orders and their lines as .csv or .xlsx")
    group.add_argument("--release", type=int, metavar="N", help="the orders of the first N periods (default: 1)")


def check(args: Namespace, problem: Problem) -> None:
    """Refuse a release that could not be written. This comes first, so that no time is spent on planning in vain."""
    paths = _paths_by_system(args)
    if args.release is not None and not paths:
        raise InputError(Finding("release-needs-target", "--release needs --odoo FOLDER or --order-list FILE"))

    for system, path in paths.items():
        from unbuild.writing.erp.release import ENDINGS, check_release

        check_target(path, ENDINGS[system], inputs.input_files(args))
        check_release(problem, system, _periods(args))


@contextlib.contextmanager
def releasing(args: Namespace, problem: Problem, feasible_plan: Plan | None) -> Iterator[None]:
    """Write the orders, run the block, and only then raise the faults of any file that failed.

    The block shows the result, which is thus never lost. Without a feasible plan, there is a warning for each file.
    """
    faults: list[Finding] = []
    said: set[str] = set()
    for system, path in _paths_by_system(args).items():
        if feasible_plan is None:
            message = f"{path} is not written, as there is no plan that keeps every rule; anything there is older"
            warning = Finding("release-not-written", message, about=Place(str(path)))
            terminal.warn([warning.text])
            continue

        from unbuild.writing.erp.release import write_release

        try:
            released = write_release(problem, feasible_plan, path, system, _periods(args))
        except InputError as error:
            faults += faults_of(error)
        else:
            warnings = texts_of(released.warnings)
            terminal.warn([warning for warning in warnings if warning not in said])
            said.update(warnings)
            for file in released.files:
                terminal.report_written(file)
    yield
    if faults:
        raise InputError(*faults)


def _paths_by_system(args: Namespace) -> dict[str, Path]:
    paths = {}
    if args.odoo:
        paths["odoo"] = Path(args.odoo)
    if args.order_list:
        paths["list"] = Path(args.order_list)
    return paths


def _periods(args: Namespace) -> int:
    """Return the number of periods whose orders are released."""
    if args.release is None:
        return 1
    return args.release
