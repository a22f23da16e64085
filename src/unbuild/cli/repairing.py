"""`unbuild check --repair` keeps the orders of an edited plan, works out the rest again, and prices the edit."""

from argparse import Namespace
from pathlib import Path

from unbuild.model.errors import InputError, amount
from unbuild.model.evaluator import tidy
from unbuild.model.findings import Finding
from unbuild.model.operations import BUILD, OFFER
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.result import Result
from unbuild.reading.plans import read_figures, read_unedited_teardowns
from unbuild.solving.repair import repair
from unbuild.writing.json_files import result_record
from unbuild.writing.outputs import ENDINGS

from . import inputs, outputs, releasing, terminal
from .summary import summary
from .terminal import ExitStatus

HALF_A_CENT = 0.005
"""Costs that are closer than this look the same when they are shown."""


def run_repair(args: Namespace) -> int:
    """Repair the plan, and then write and show the result."""
    if not args.plan:
        message = "--repair needs a plan: unbuild check INPUT PLAN --repair -o NEW"
        raise InputError(Finding("repair-needs-plan", message))
    outputs.check(args, ENDINGS[Result])
    problem = inputs.read_problem(args)
    releasing.check(args, problem)

    result = repair(problem, inputs.read_plan(args, args.plan))
    saved_cost = read_figures(Path(args.plan))["cost"]
    unedited_cost = _cost_without_the_edit(result.problem, Path(args.plan))
    terminal.warn(result.warnings)

    status = ExitStatus.NO_FEASIBLE_PLAN
    feasible_plan = None
    if result.status == "feasible":
        status = ExitStatus.SUCCESS
        feasible_plan = result.plan

    with outputs.saving(result, args.output), releasing.releasing(args, problem, feasible_plan):
        if args.json:
            record = result_record(result)
            record["saved_cost"] = saved_cost
            record["unedited_cost"] = unedited_cost
            outputs.print_json(record)
        else:
            price = _price_of_the_edit(result, saved_cost, unedited_cost)
            terminal.show([*price, *summary(result)])
    return status


def _cost_without_the_edit(problem: Problem, path: Path) -> float | None:
    """Return the cost of the teardowns as they were saved, after the same repair, or None if that cannot be told.

    A repair may find a better choice of purchases than the saved plan had. That must not be put down to the edit.
    """
    kinds = arrays_of(problem).op_kind
    if BUILD in kinds or OFFER in kinds:
        return None  # The file keeps an unedited copy of the teardowns, but not of builds or supplier orders.
    try:
        saved_plan = read_unedited_teardowns(path)
        if saved_plan is None:
            return None
        unedited = repair(problem, saved_plan)
    except InputError:
        return None  # The plan was made for another problem.
    if unedited.status != "feasible":
        return None
    return unedited.cost


def _price_of_the_edit(result: Result, saved_cost: float | None, unedited_cost: float | None) -> list[str]:
    """Say what the edit costs or saves: against the unedited plan if its cost is known, or else the saved cost."""
    if result.status != "feasible" or result.cost is None:
        return []

    if unedited_cost is not None:
        lines = [_difference_line(result.cost, unedited_cost)]
        if saved_cost is not None and abs(saved_cost - unedited_cost) >= HALF_A_CENT:
            lines.append(f"As saved it cost {amount(saved_cost)}, before buying and scrapping were worked out again.")
        return lines
    if saved_cost is not None:
        return [
            _difference_line(result.cost, saved_cost),
            "That is the cost as saved, so the difference includes any gain from working out the rest again.",
        ]
    return ["The plan's file has no saved cost, so `unbuild compare` is needed to tell what the edit costs."]


def _difference_line(cost: float, cost_before: float) -> str:
    extra = tidy(round(cost - cost_before, 6))
    verb = "costs" if extra >= 0 else "saves"
    effect = f"The edit {verb} {amount(abs(extra))}"
    return f"{effect}: the plan now costs {amount(cost)}, against {amount(cost_before)} without it."
