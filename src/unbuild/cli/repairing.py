"""unbuild check --repair"""

import sys
from argparse import Namespace
from pathlib import Path

from unbuild.model.errors import InputError, amount
from unbuild.model.evaluator import tidy
from unbuild.model.operations import BUILD, OFFER
from unbuild.model.problem import arrays_of
from unbuild.model.result import Result
from unbuild.reading.plans import read_figures, teardowns_as_saved
from unbuild.solving.repair import repair
from unbuild.writing.json_files import dumps, result_record
from unbuild.writing.outputs import ENDINGS

from . import common, releasing
from .summary import summary


def run_repair(args: Namespace) -> int:
    if not args.plan:
        raise InputError("--repair needs a plan: unbuild check INPUT PLAN --repair -o NEW")
    common.check_outputs(args, ENDINGS[Result])
    releasing.check(args, problem := common.read_problem(args))
    result = repair(problem, common.read_plan(args, args.plan))
    saved, unedited = read_figures(Path(args.plan))["cost"], _cost_without_the_edit(result, Path(args.plan))
    common.warn(result.warnings)
    sound = result.plan if result.status == "feasible" else None
    with common.saving(result, args.output), releasing.releasing(args, problem, sound):
        if args.json:
            sys.stdout.write(dumps(result_record(result) | {"saved_cost": saved, "unedited_cost": unedited}))
        else:
            common.show([*_price_of_the_edit(result, saved, unedited), *summary(result)])
    return 0 if result.status == "feasible" else 3


def _cost_without_the_edit(result: Result, path: Path) -> float | None:
    """The saved orders, repaired in the same way; so that a better choice of purchases is not put down to the edit."""
    kinds = arrays_of(result.problem).op_kind
    try:
        saved = None if BUILD in kinds or OFFER in kinds else teardowns_as_saved(path)
        unedited = saved and repair(result.problem, saved)
    except InputError:  # the plan was made for another problem
        return None
    return unedited.cost if unedited and unedited.status == "feasible" else None


def _price_of_the_edit(result: Result, saved: float | None, unedited: float | None) -> list[str]:
    if result.status != "feasible" or result.cost is None:
        return []
    if (before := saved if unedited is None else unedited) is None:
        return ["The plan's file has no saved cost, so `unbuild compare` is needed to tell what the edit costs."]
    more = tidy(round(result.cost - before, 6))
    effect = f"The edit {'costs' if more >= 0 else 'saves'} {amount(abs(more))}"
    lines = [f"{effect}: the plan now costs {amount(result.cost)}, against {amount(before)} without it."]
    if unedited is None:
        lines.append("That is the cost as saved, so the difference includes any gain from working out the rest again.")
    elif saved is not None and abs(saved - unedited) >= 0.005:
        lines.append(f"As saved it cost {amount(saved)}, before buying and scrapping were worked out again.")
    return lines
