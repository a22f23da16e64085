"""unbuild check --repair"""

import sys
from argparse import Namespace
from pathlib import Path

from unbuild.model.errors import InputError, amount
from unbuild.model.evaluator import tidy
from unbuild.model.result import Result
from unbuild.reading.plans import read_figures
from unbuild.solving.repair import repair
from unbuild.writing.json_files import dumps, result_record
from unbuild.writing.outputs import ENDINGS

from . import common
from .summary import summary


def run_repair(args: Namespace) -> int:
    if not args.plan:
        raise InputError("--repair needs a plan: unbuild check INPUT PLAN --repair -o NEW")
    common.check_outputs(args, ENDINGS[Result])
    result = repair(common.read_problem(args), common.read_plan(args, args.plan))
    saved = read_figures(Path(args.plan))["cost"]
    common.warn(result.warnings)
    with common.saving(result, args.output):
        if args.json:
            sys.stdout.write(dumps(result_record(result) | {"saved_cost": saved}))
        else:
            common.show([*_price_of_the_edit(result, saved), *summary(result)])
    return 0 if result.status == "feasible" else 3


def _price_of_the_edit(result: Result, saved: float | None) -> list[str]:
    if result.status != "feasible" or result.cost is None:
        return []
    if saved is None:
        return ["The plan's file has no saved cost, so `unbuild compare` is needed to tell what the edit costs."]
    more = tidy(round(result.cost - saved, 6))
    effect = f"The edit {'costs' if more >= 0 else 'saves'} {amount(abs(more))}"
    return [f"{effect}: the repaired plan costs {amount(result.cost)}, against {amount(saved)} as it was saved."]
