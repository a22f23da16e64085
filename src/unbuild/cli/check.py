"""`unbuild check` shows how a problem was read or, given a plan too, prices the plan and lists the rules it breaks."""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping

from unbuild.analysis import wording
from unbuild.analysis.trees import Branch, bill_tree
from unbuild.model.errors import InputError, amount
from unbuild.model.evaluator import Evaluation, evaluate
from unbuild.model.findings import Finding
from unbuild.model.parsing.account import Account
from unbuild.model.problem import Problem, format_of
from unbuild.writing.json_files import JsonObject

from . import inputs, outputs, releasing, terminal
from .input_summary import bill_lines, what_was_read
from .summary import cost_lines
from .terminal import ExitStatus

Trees = Mapping[str, list[Branch]]
"""The bill of each item that --tree names."""


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    inputs.add_problem_arguments(parser)
    parser.add_argument("plan", nargs="?", metavar="PLAN", help="a plan as JSON, a workbook or CSV")
    parser.add_argument(
        "--tree",
        action="append",
        default=[],
        metavar="ITEM",
        help="show this item's bill, level by level",
    )
    parser.add_argument("--repair", action="store_true", help="keep the plan's orders, and work out the rest again")
    outputs.add_arguments(parser, "with --repair: write .xlsx, .html, .json or a folder of CSV files")
    releasing.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON, and nothing else")


def run(args: Namespace) -> int:
    """Check the problem and any plan. If asked to, release a feasible plan's orders: write them as files for an ERP."""
    if args.repair:
        # Only a repair needs the solver, so it is not imported otherwise.
        from .repairing import run_repair

        return run_repair(args)
    if args.output:
        message = "-o is for the plan that --repair makes; add that, or use `unbuild convert` for the problem"
        raise InputError(Finding("output-needs-repair", message))

    # An account tells what the reader made of one table's rows and columns.
    problem, accounts = inputs.read_problem_and_accounts(args, needs_demand=False)
    terminal.warn(problem.warnings)
    releasing.check(args, problem)

    status = ExitStatus.SUCCESS
    evaluation = None
    feasible_plan = None
    if args.plan:
        plan = inputs.read_plan(args, args.plan)
        evaluation = evaluate(problem, plan)
        if evaluation.violations:
            status = ExitStatus.NO_FEASIBLE_PLAN
        else:
            feasible_plan = plan

    trees = {code: bill_tree(problem, code) for code in args.tree}
    with releasing.releasing(args, problem, feasible_plan):
        if args.json:
            outputs.print_json(_record(problem, accounts, evaluation, trees))
        else:
            terminal.show(_lines(problem, accounts, evaluation, trees))
    return status


def _record(
    problem: Problem, accounts: Mapping[str, Account], evaluation: Evaluation | None, trees: Trees
) -> JsonObject:
    record: JsonObject = {
        "format": format_of(problem),
        "items": len(problem.items),
        "periods": len(problem.periods),
        "tables": {name: account.to_dict() for name, account in accounts.items()},
    }
    if evaluation is not None:
        record.update(evaluation.to_dict())
    if trees:
        record["trees"] = {}
        for code, branches in trees.items():
            record["trees"][code] = [branch._asdict() for branch in branches]
    record["warnings"] = list(problem.warnings)
    return record


def _lines(problem: Problem, accounts: Mapping[str, Account], evaluation: Evaluation | None, trees: Trees) -> list[str]:
    """Describe the plan if there is one, and otherwise the problem. The bills follow in either case."""
    if evaluation is None:
        lines = [f"The problem is valid: {wording.size(problem)}.", wording.supply_rule(problem), ""]
        lines += what_was_read(accounts)
    else:
        lines = _plan_lines(evaluation)

    for branches in trees.values():
        lines.append("")
        lines += bill_lines(branches)
    return lines


def _plan_lines(evaluation: Evaluation) -> list[str]:
    violations = evaluation.violations
    verdict = "is feasible"
    if violations:
        verdict = f"breaks {wording.counted(len(violations), 'rule')}"

    lines = [f"The plan {verdict}. Its cost is {amount(evaluation.cost)}."]
    lines += [f"  {violation.message}" for violation in violations]
    lines.append("")
    lines += cost_lines(evaluation.costs)
    if violations:
        lines.append("")
        lines.append("--repair -o NEW keeps its orders as far as they can run, and works out the rest again.")
    return lines
