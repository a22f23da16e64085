"""`unbuild compare` plans what-if changes to a problem and compares the plans, or compares saved plans."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from unbuild.analysis.comparison import Case, Comparison, case_of_plan, compare, side_by_side
from unbuild.analysis.wording import counted, percent_up
from unbuild.model.errors import InputError, amount
from unbuild.model.findings import Finding, Place
from unbuild.model.problem import Problem
from unbuild.model.result import relative_gap
from unbuild.reading.plans import read_figures

from . import inputs, outputs, solver_options, terminal
from .terminal import ExitStatus, aligned, amount_or_dash

MOST_ORDERS = 6
"""Of each kind of order, this many changes are shown."""

SAME_COST = 1e-9
"""Two costs are taken to be the same if they differ by no more than this share."""


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    inputs.add_problem_arguments(parser)
    parser.add_argument("plans", nargs="*", metavar="PLAN", help="saved plans; with two of them, INPUT may be left out")
    examples = "demand+20%%, returns:ITEM-50%%, capacity:RESOURCE+8 or supplier_lead_time:SUPPLIER+1"
    parser.add_argument(
        "--change",
        action="append",
        default=[],
        help=f'one variant, such as {examples}; join changes with " and "',
    )
    parser.add_argument("--json", action="store_true", help="print the comparison as JSON, and nothing else")
    solver_options.add_solver_arguments(parser)


def run(args: Namespace) -> int:
    """Make the comparison, and show it."""
    tables_give_the_problem = (args.bom or args.builds) and args.demand
    if tables_give_the_problem and args.input and not args.change:
        # What argparse took for INPUT is then the first plan.
        args.plans = [args.input, *args.plans]
        args.input = None
    if bool(args.change) == bool(args.plans):
        message = "give either --change, as in --change demand+20%, or two saved plans"
        raise InputError(Finding("compare-needs-changes-or-plans", message))

    comparison = _comparison(args)
    terminal.warn(comparison.warnings)
    if args.json:
        outputs.print_json(comparison.to_dict())
    else:
        terminal.show(_lines(comparison.cases))

    if any(case.plan for case in comparison.cases):
        return ExitStatus.SUCCESS
    return ExitStatus.NO_FEASIBLE_PLAN


def _comparison(args: Namespace) -> Comparison:
    """Compare two plans as they were saved, or plans that are priced on the problem, or changes to the problem."""
    if args.input and len(args.plans) == 1:
        # In `unbuild compare A B`, what argparse took for INPUT is the first plan.
        files = [args.input, *args.plans]
        return side_by_side([_case_as_saved(args, file) for file in files])

    problem = inputs.read_problem(args)
    terminal.warn(problem.warnings)
    if args.plans:
        return side_by_side([_case_priced_again(args, file, problem) for file in args.plans])

    solver_options.settle_time_limit(args, problem, will_search=True)
    return compare(
        problem,
        *args.change,
        time_limit=args.time_limit,
        gap=args.gap,
        seed=args.seed,
        workers=args.workers,
        scheduler=args.scheduler,
    )


def _case_as_saved(args: Namespace, file: str) -> Case:
    """Read a plan, and take its figures from its file."""
    plan = inputs.read_plan(args, file)
    saved = read_figures(Path(file))
    if saved["cost"] is None:
        message = "has no saved cost; give the problem first: unbuild compare INPUT PLAN PLAN"
        raise InputError(Finding("plan-has-no-saved-cost", message, at=Place(file)))
    return Case(
        name=file,
        status=saved["status"],
        cost=saved["cost"],
        bound=saved["bound"],
        costs=saved["costs"],
        plan=plan,
        reasons=("The cost is as saved; give INPUT to price edits.",),
    )


def _case_priced_again(args: Namespace, file: str, problem: Problem) -> Case:
    """Read a plan, and price it on the problem. Its saved bound holds only if it still costs what was saved."""
    plan = inputs.read_plan(args, file)
    saved = read_figures(Path(file))
    case = case_of_plan(file, problem, plan)
    if case.status != "feasible" or case.cost is None or saved["cost"] is None:
        return case
    if abs(saved["cost"] - case.cost) <= SAME_COST * abs(saved["cost"]):
        return replace(case, bound=saved["bound"])
    return case


def _lines(cases: Sequence[Case]) -> Iterator[str]:
    """Show the figures of all cases side by side, and then how each differs from the first."""
    yield from _figures_table(cases)

    base, *variants = cases
    for reason in base.reasons:
        if reason not in variants[0].reasons:
            yield f"{base.name}: {reason}"
    for case in variants:
        yield ""
        yield from _difference_lines(case)


def _figures_table(cases: Sequence[Case]) -> list[str]:
    costs_of_all: dict[str, float] = {}
    for case in cases:
        costs_of_all.update(case.costs or {})

    rows = [
        [""] + [case.name for case in cases],
        ["status"] + [case.status for case in cases],
        ["cost"] + [amount_or_dash(case.cost) for case in cases],
    ]
    for kind in costs_of_all:
        rows.append([f"  {kind}"] + [_cost_cell(case, kind) for case in cases])
    rows.append(["proved gap"] + [_gap_cell(case) for case in cases])
    return aligned(rows)


def _cost_cell(case: Case, kind: str) -> str:
    if not case.costs:
        return "-"
    return amount(case.costs.get(kind, 0))


def _gap_cell(case: Case) -> str:
    gap = relative_gap(case.cost, case.bound)
    if gap is None:
        return "-"
    return percent_up(gap)


def _difference_lines(case: Case) -> Iterator[str]:
    yield f"{case.name}: {case.verdict()}"
    for reason in case.reasons:
        yield f"  {reason}"

    changes_by_noun = {"order": case.orders, "build": case.builds, "supplier order": case.supplier_orders}
    for noun, changes in changes_by_noun.items():
        if changes:
            yield from _change_table(noun, changes)
    if case.difference is not None and not any(changes_by_noun.values()):
        yield "  The orders are the same."


def _change_table(noun: str, changes: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Show the largest changes to one kind of order."""
    heading = f"  {counted(len(changes), noun)} changed"
    if len(changes) > MOST_ORDERS:
        heading += "; the largest changes"
    yield f"{heading}:"

    largest_first = sorted(changes, key=lambda change: -abs(change["after"] - change["before"]))
    rows = []
    for change in largest_first[:MOST_ORDERS]:
        label = change["item"]
        detail = change.get("operation") or change.get("supplier")
        if detail:
            label += f" ({detail})"
        before = amount(change["before"])
        after = amount(change["after"])
        rows.append(["", label, f"period {change['period']}", before, "->", after])
    yield from aligned(rows, text_columns=3)
