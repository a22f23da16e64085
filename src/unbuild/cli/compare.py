"""unbuild compare"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from unbuild.analysis.comparison import Case, Comparison, compare, priced, side_by_side
from unbuild.analysis.wording import counted, percent_up
from unbuild.model.errors import InputError, amount
from unbuild.model.problem import Problem
from unbuild.model.result import relative_gap
from unbuild.reading.plans import read_figures
from unbuild.writing.json_files import dumps

from . import common

MOST_ORDERS = 6


def arguments(parser: ArgumentParser) -> None:
    common.input_arguments(parser)
    parser.add_argument("plans", nargs="*", metavar="PLAN", help="saved plans; with two of them, INPUT may be left out")
    examples = "such as demand+20%%, returns:ITEM-50%%, capacity:RESOURCE+8 or supplier_lead_time:SUPPLIER+1"
    parser.add_argument(
        "--change", action="append", default=[], help=f'one variant, {examples}; join changes with " and "'
    )
    parser.add_argument("--json", action="store_true", help="print the comparison as JSON, and nothing else")
    common.solver_arguments(parser, scheduler=True)


def run(args: Namespace) -> int:
    if (args.bom or args.builds) and args.demand and args.input and not args.change:
        args.input, args.plans = None, [args.input, *args.plans]
    if bool(args.change) == bool(args.plans):
        raise InputError("give either --change, as in --change demand+20%, or two saved plans")
    if len(args.plans) == 1 and args.input:
        comparison = side_by_side([_saved(args, name, None) for name in (args.input, *args.plans)])
    else:
        common.warn((problem := common.read_problem(args)).warnings)
        common.settle_time_limit(args, problem, searches=bool(args.change))
        settings = {name: getattr(args, name) for name in ("time_limit", "gap", "seed", "workers", "scheduler")}
        comparison = (
            compare(problem, *args.change, **settings)
            if args.change
            else side_by_side([_saved(args, name, problem) for name in args.plans])
        )
    common.warn(comparison.warnings)
    if args.json:
        sys.stdout.write(dumps(comparison.to_dict()))
    else:
        common.show(_lines(comparison))
    return 0 if any(case.plan for case in comparison.cases) else 3


def _saved(args: Namespace, name: str, problem: Problem | None) -> Case:
    """Priced again where there is a problem. A saved bound holds only while the plan still costs what was saved."""
    plan, saved = common.read_plan(args, name), read_figures(Path(name))
    if problem is None:
        if saved["cost"] is None:
            raise InputError(f"{name}: has no saved cost; give the problem first: unbuild compare INPUT PLAN PLAN")
        return Case(
            name,
            saved["status"],
            saved["cost"],
            saved["bound"],
            saved["costs"],
            plan,
            ("The cost is as saved; give INPUT to price edits.",),
        )
    case = priced(name, problem, plan)
    same = (
        case.status == "feasible"
        and saved["cost"] is not None
        and abs(saved["cost"] - case.cost) <= 1e-9 * abs(saved["cost"])
    )
    return replace(case, bound=saved["bound"]) if same else case


def _lines(comparison: Comparison) -> Iterator[str]:
    cases = comparison.cases
    kinds = dict.fromkeys(kind for case in cases for kind in case.costs or ())
    gaps = [relative_gap(case.cost, case.bound) for case in cases]
    rows = [["", *(case.name for case in cases)], ["status", *(case.status for case in cases)]]
    rows.append(["cost", *("-" if case.cost is None else amount(case.cost) for case in cases)])
    rows += [
        [f"  {kind}", *(amount(case.costs.get(kind, 0)) if case.costs else "-" for case in cases)] for kind in kinds
    ]
    yield from common.aligned([*rows, ["proved gap", *("-" if gap is None else percent_up(gap) for gap in gaps)]])
    yield from (f"{cases[0].name}: {reason}" for reason in cases[0].reasons if reason not in cases[1].reasons)
    for case in cases[1:]:
        yield from ("", f"{case.name}: {case.verdict()}", *(f"  {reason}" for reason in case.reasons))
        changes = {"order": case.orders, "build": case.builds, "supplier order": case.supplier_orders}
        for noun, own in changes.items():
            yield from _changes(noun, own) if own else ()
        if not any(changes.values()) and case.difference is not None:
            yield "  The orders are the same."


def _changes(noun: str, changes: Sequence[dict[str, Any]]) -> Iterator[str]:
    yield f"  {counted(len(changes), noun)} changed" + ("; the largest changes:" if len(changes) > MOST_ORDERS else ":")
    rows = []
    for change in sorted(changes, key=lambda change: -abs(change["after"] - change["before"]))[:MOST_ORDERS]:
        way = change.get("operation") or change.get("supplier")
        figures = (amount(change["before"]), "->", amount(change["after"]))
        rows.append(["", change["item"] + f" ({way})" * bool(way), f"period {change['period']}", *figures])
    yield from common.aligned(rows, left=3)
