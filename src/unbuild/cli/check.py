"""unbuild check"""

import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from unbuild.analysis import wording
from unbuild.analysis.trees import bill_tree
from unbuild.model.errors import InputError, amount
from unbuild.model.evaluator import evaluate
from unbuild.model.problem import format_of
from unbuild.writing.json_files import dumps

from . import common, releasing
from .input_summary import drawn, what_was_read
from .summary import costs


def arguments(parser: ArgumentParser) -> None:
    common.input_arguments(parser)
    parser.add_argument("plan", nargs="?", metavar="PLAN", help="a plan as JSON, a workbook or CSV")
    parser.add_argument(
        "--tree", action="append", default=[], metavar="ITEM", help="show this item's bill, level by level"
    )
    parser.add_argument("--repair", action="store_true", help="keep the plan's orders, and work out the rest again")
    common.output_arguments(parser, "with --repair: write .xlsx, .html, .json or a folder of CSV files")
    releasing.arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON, and nothing else")


def run(args: Namespace) -> int:
    if args.repair:
        from .repairing import run_repair

        return run_repair(args)
    if args.output:
        raise InputError("-o is for the plan that --repair makes; add that, or use `unbuild convert` for the problem")
    problem, accounts = common.reading(args, needs_demand=False)
    common.warn(problem.warnings)
    record: dict[str, Any] = {
        "format": format_of(problem),
        "items": len(problem.items),
        "periods": len(problem.periods),
    }
    lines, status = [f"The problem is valid: {wording.size(problem)}.", wording.supply_rule(problem)], 0
    record["tables"] = {name: account.to_dict() for name, account in accounts.items()}
    lines += ["", *what_was_read(accounts)]
    releasing.check(args, problem)
    plan = common.read_plan(args, args.plan) if args.plan else None
    if plan:
        evaluation = evaluate(problem, plan)
        broken = [f"  {violation.message}" for violation in evaluation.violations]
        verdict = f"breaks {wording.counted(len(broken), 'rule')}" if broken else "is feasible"
        lines = [f"The plan {verdict}. Its cost is {amount(evaluation.cost)}.", *broken, "", *costs(evaluation.costs)]
        lines += ["", "--repair -o NEW keeps its orders as far as they can run, and works out the rest again."] * bool(
            broken
        )
        record, status = record | evaluation.to_dict(), 3 if broken else 0
    trees = {code: bill_tree(problem, code) for code in args.tree}
    lines += [line for branches in trees.values() for line in ("", *drawn(branches))]
    if trees:
        record["trees"] = {code: [branch._asdict() for branch in branches] for code, branches in trees.items()}
    with releasing.releasing(args, problem, None if status else plan):
        if args.json:
            sys.stdout.write(dumps({**record, "warnings": list(problem.warnings)}))
        else:
            common.show(lines)
    return status
