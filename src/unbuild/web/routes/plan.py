"""The plan screen: planning, and working with the plan."""

import math
from typing import Any, TypedDict

from flask import Blueprint, request, url_for

from unbuild.analysis.amendments import firm_order_amendment, remedy_amendment
from unbuild.analysis.changes import WhatIf
from unbuild.analysis.pegging import why
from unbuild.analysis.trace_wording import made_of, trace_tables
from unbuild.model.errors import InputError
from unbuild.model.findings import Finding
from unbuild.model.operations import BUILD, TEARDOWN
from unbuild.model.plan import Order
from unbuild.model.problem import item_names
from unbuild.model.schema import MAX_NUMBER, MAX_PERIODS
from unbuild.model.wording import VERBS
from unbuild.web import what_ifs
from unbuild.web.downloads import PLAN_WRITERS
from unbuild.web.jobs import JobStatus
from unbuild.web.planning import Planner
from unbuild.web.workspace import Workspace
from unbuild.writing.report.content import with_risk

from .common import (
    Reply,
    check_revision,
    form_integer,
    form_number,
    offer_download,
    on_workspace,
    render,
    server_state,
)

routes = Blueprint("plan", __name__)

LONGEST_SEARCH_SECONDS = 86_400
"""A search may take a day at most."""

MOST_VARIATION_PERCENT = 1000
"""The greatest variation of demand or returns that the risk form takes."""


class WorkspaceStatus(TypedDict):
    """What a tab asks for again and again, to learn whether anything is new."""

    revision: int
    job: JobStatus | None


def _planner(workspace: Workspace) -> Planner:
    """Return a planner for the workspace. If the form gives a time limit, that holds from now on."""
    if request.form.get("seconds") == "auto":
        workspace.inputs.plan_settings.pop("time_limit", None)
    elif "seconds" in request.form:
        seconds = form_number("seconds", "The time to search", LONGEST_SEARCH_SECONDS)
        workspace.inputs.plan_settings["time_limit"] = seconds
    return Planner(workspace, server_state().compiling_job())


@routes.get("/plan")
@on_workspace
def screen(workspace: Workspace) -> str:
    """Show the current plan in all its views, or why there is none."""
    step = workspace.last_step
    content: dict[str, Any] = {"result": None, "names": {}}
    if step:
        content = dict(with_risk(step.content, step.risk))
        content["targets"] = what_ifs.targets_of(step.result.problem)
        content["subjects"] = what_ifs.subjects_of(step.result.problem)
    elif workspace.setback:
        content["names"] = item_names(workspace.setback.result.problem)
    return render("plan.html", workspace=workspace, step=step, **content)


@routes.get("/state")
@on_workspace
def status(workspace: Workspace) -> WorkspaceStatus:
    """Tell a tab the workspace's revision, and how far its job has got."""
    job_status = None
    if workspace.job:
        job_status = workspace.job.status()
    return {"revision": workspace.revision, "job": job_status}


@routes.post("/solve")
@on_workspace
def solve(workspace: Workspace) -> Reply:
    """Start planning, and send the tab to the plan screen."""
    _planner(workspace).plan()
    workspace.dismiss()
    return {"go": url_for("plan.screen", number=workspace.number)}


@routes.post("/improve")
@on_workspace
def improve(workspace: Workspace) -> Reply:
    """Start to search on from the current plan."""
    _planner(workspace).improve()
    return {}


@routes.post("/stop")
@on_workspace
def stop(workspace: Workspace) -> Reply:
    """Ask the job to stop. A search keeps its best plan so far."""
    if workspace.job:
        workspace.job.stop.set()
    return {}


@routes.post("/firm")
@on_workspace
def make_firm(workspace: Workspace) -> Reply:
    """Make one order of the schedule firm, or free it if the quantity is blank."""
    check_revision(workspace)
    problem = workspace.step.result.problem
    data = workspace.step.ledger.data
    op = form_integer("op", "The row", data.n_ops - 1)
    t = form_integer("t", "The period", data.n_periods - 1)
    if data.op_kind[op] not in (TEARDOWN, BUILD):
        raise InputError(Finding("order-cannot-be-firm", "Only teardowns and builds can be made firm."))

    quantity = math.nan
    if request.form.get("quantity"):
        quantity = form_integer("quantity", "The quantity", MAX_NUMBER)

    code = problem.items[data.op_item[op]]
    order = Order(code, data.op_name[op] or None, problem.periods[t], quantity)
    was_firm = not math.isnan(data.firm[op, t])
    amendment = firm_order_amendment(order, VERBS[data.op_kind[op]], was_firm=was_firm)
    _planner(workspace).edit(amendment)
    return {}


@routes.post("/remedy")
@on_workspace
def try_remedy(workspace: Workspace) -> Reply:
    """Try one of the remedies that are offered for a problem without a plan."""
    check_revision(workspace)
    setback = workspace.setback
    explanation = setback.result.explanation if setback else None
    if setback is None or explanation is None or not explanation.remedies:
        raise InputError(Finding("no-remedy-to-try", "There is no remedy to try."))

    index = form_integer("remedy", "The remedy", len(explanation.remedies) - 1)
    remedy = explanation.remedies[index]
    if remedy.limit == "frozen":
        # This remedy changes a setting, and not the problem's figures.
        workspace.inputs.plan_settings["freeze"] = max(setback.basis.freeze - 1, 0)
        workspace.read()
        _planner(workspace).plan()
    else:
        _planner(workspace).try_remedy(setback, remedy_amendment(remedy, explanation))
    return {}


@routes.post("/undo")
@on_workspace
def undo(workspace: Workspace) -> Reply:
    """Go back to the plan before the current one."""
    check_revision(workspace)
    workspace.undo()
    return {}


@routes.post("/dismiss")
@on_workspace
def dismiss(workspace: Workspace) -> Reply:
    """Take the notice of a setback or a failure off the screen."""
    workspace.dismiss()
    return {}


@routes.get("/why")
@on_workspace
def trace(workspace: Workspace) -> str:
    """Show where an item's units come from and what they are for, in one period or in all."""
    step = workspace.step
    problem = step.result.problem
    t = request.args.get("t", type=int)
    period = None
    if t is not None and 0 <= t < len(problem.periods):
        period = problem.periods[t]

    item_trace = why(problem, step.plan, request.args.get("item", ""), period)
    return render("why.html", trace=item_trace, tables=trace_tables(item_trace), made_of=made_of)


@routes.post("/what-if")
@on_workspace
def what_if(workspace: Workspace) -> Reply:
    """Start planning for one change, or for two together. With "remove", drop an earlier what-if instead."""
    if "remove" in request.form:
        check_revision(workspace)
        cases = workspace.step.what_ifs
        index = form_integer("remove", "The change", len(cases) - 1)
        del cases[index]
        workspace.revision += 1
        return {}

    changes = [_change_in_form("")]
    if request.form.get("value2"):
        changes.append(_change_in_form("2"))
    _planner(workspace).what_if(changes)
    return {}


def _change_in_form(suffix: str) -> WhatIf:
    """Read the change in the row of the form whose fields' names end in `suffix`."""
    form = request.form
    return what_ifs.make_change(
        target=form[f"target{suffix}"],
        subject=form[f"subject{suffix}"].strip(),
        way=form[f"how{suffix}"],
        value=form_number(f"value{suffix}", "The change"),
    )


@routes.post("/risk")
@on_workspace
def risk(workspace: Workspace) -> Reply:
    """Start to simulate the current plan."""
    planner = _planner(workspace)
    shortage_cost = None
    if request.form.get("shortage-cost"):
        shortage_cost = form_number("shortage-cost", "The cost of a missed unit")
    demand_percent = form_number("demand", "The variation of demand", MOST_VARIATION_PERCENT)
    returns_percent = form_number("returns", "The variation of returns", MOST_VARIATION_PERCENT)
    recovery = "drawn" if "recovery" in request.form else "expected"

    planner.assess_risk(shortage_cost, demand_percent / 100, returns_percent / 100, recovery)
    return {}


@routes.post("/take/<kind>")
@on_workspace
def take_away(workspace: Workspace, kind: str) -> Reply:
    """Write one of the plan's files, and offer it for download."""
    check_revision(workspace)
    periods = 1
    if "periods" in request.form:
        periods = max(form_integer("periods", "The number of periods", MAX_PERIODS), 1)
    if kind not in PLAN_WRITERS:
        raise InputError(Finding("no-such-download", "There is no such file."))

    write = PLAN_WRITERS[kind]
    return offer_download(write(workspace.step, server_state().new_folder(), periods))
