"""Planning, and working with the plan."""

import math
from typing import Any

from flask import Blueprint, request, url_for

from unbuild.analysis.amendments import firm_order, tried
from unbuild.analysis.pegging import why
from unbuild.analysis.trace_wording import made_of, trace_tables
from unbuild.model.errors import InputError
from unbuild.model.operations import BUILD, TEARDOWN
from unbuild.model.plan import Order
from unbuild.model.problem import item_names
from unbuild.model.schema import MAX_NUMBER, MAX_PERIODS
from unbuild.model.wording import VERBS
from unbuild.web import what_ifs
from unbuild.web.downloads import OF_A_PLAN
from unbuild.web.planning import Planner
from unbuild.web.workspace import Workspace
from unbuild.writing.report.content import with_risk

from .common import Reply, check_current, desk, download, figure, on_workspace, render, whole

routes = Blueprint("plan", __name__)
LONGEST_SECONDS = 86_400


def _planner(workspace: Workspace) -> Planner:
    if "seconds" in request.form:
        workspace.inputs.plan["time_limit"] = figure("seconds", "The time to search", LONGEST_SECONDS)
    return Planner(workspace, desk().compiling())


@routes.get("/plan")
@on_workspace
def screen(workspace: Workspace) -> str:
    step = workspace.step if workspace.steps else None
    content: dict[str, Any] = {"result": None, "names": {}}
    if step:
        problem = step.result.problem
        content = with_risk(step.content, step.risk)
        content = content | {"targets": what_ifs.targets_of(problem), "subjects": what_ifs.subjects_of(problem)}
    elif workspace.setback:
        content["names"] = item_names(workspace.setback.result.problem)
    return render("plan.html", workspace=workspace, step=step, **content)


@routes.get("/state")
@on_workspace
def state(workspace: Workspace) -> Reply:
    return {"revision": workspace.revision, "job": workspace.job and workspace.job.to_dict()}


@routes.post("/solve")
@on_workspace
def solve(workspace: Workspace) -> Reply:
    _planner(workspace).plan()
    workspace.dismiss()
    return {"go": url_for("plan.screen", number=workspace.number)}


@routes.post("/improve")
@on_workspace
def improve(workspace: Workspace) -> Reply:
    _planner(workspace).improve()
    return {}


@routes.post("/stop")
@on_workspace
def stop(workspace: Workspace) -> Reply:
    if workspace.job:
        workspace.job.stop.set()
    return {}


@routes.post("/firm")
@on_workspace
def firm(workspace: Workspace) -> Reply:
    """A blank quantity frees the order."""
    check_current(workspace)
    step = workspace.step
    problem, data = step.result.problem, step.ledger.data
    op, t = whole("op", "The row", data.n_ops - 1), whole("t", "The period", data.n_periods - 1)
    if data.op_kind[op] not in (TEARDOWN, BUILD):
        raise InputError("Only teardowns and builds can be made firm.")
    quantity = whole("quantity", "The quantity", MAX_NUMBER) if request.form.get("quantity") else math.nan
    order = Order(problem.items[data.op_item[op]], data.op_name[op] or None, problem.periods[t], quantity)
    amendment = firm_order(order, VERBS[data.op_kind[op]], was_firm=not math.isnan(data.firm[op, t]))
    _planner(workspace).amend(step, amendment, is_an_edit=True)
    return {}


@routes.post("/remedy")
@on_workspace
def remedy(workspace: Workspace) -> Reply:
    check_current(workspace)
    if not ((setback := workspace.setback) and (explanation := setback.result.explanation) and explanation.remedies):
        raise InputError("There is no remedy to try.")
    chosen = explanation.remedies[whole("remedy", "The remedy", len(explanation.remedies) - 1)]
    if chosen.limit == "frozen":
        workspace.inputs.plan["freeze"] = max(setback.given.freeze - 1, 0)
        workspace.read()
        _planner(workspace).plan()
    else:
        _planner(workspace).amend(setback, tried(chosen, explanation), is_an_edit=False)
    return {}


@routes.post("/undo")
@on_workspace
def undo(workspace: Workspace) -> Reply:
    check_current(workspace)
    workspace.undo()
    return {}


@routes.post("/dismiss")
@on_workspace
def dismiss(workspace: Workspace) -> Reply:
    workspace.dismiss()
    return {}


@routes.get("/why")
@on_workspace
def trace(workspace: Workspace) -> str:
    step, when = workspace.step, request.args.get("t", type=int)
    periods = step.result.problem.periods
    period = periods[when] if when is not None and 0 <= when < len(periods) else None
    found = why(step.result.problem, step.plan, request.args.get("item", ""), period)
    return render("why.html", trace=found, tables=trace_tables(found), made_of=made_of)


@routes.post("/what-if")
@on_workspace
def what_if(workspace: Workspace) -> Reply:
    form = request.form
    if "remove" in form:
        check_current(workspace)
        del workspace.step.what_ifs[whole("remove", "The change", len(workspace.step.what_ifs) - 1)]
        workspace.revision += 1
        return {}
    rows = [row for row in ("", "2") if not row or form.get(f"value{row}")]
    changes = [
        what_ifs.change(
            form[f"target{n}"], form[f"subject{n}"].strip(), form[f"how{n}"], figure(f"value{n}", "The change")
        )
        for n in rows
    ]
    _planner(workspace).what_if(changes)
    return {}


@routes.post("/risk")
@on_workspace
def risk(workspace: Workspace) -> Reply:
    _planner(workspace).risk(
        figure("shortage-cost", "The cost of a missed unit") if request.form.get("shortage-cost") else None,
        demand_cv=figure("demand", "The variation of demand", 1000) / 100,
        returns_cv=figure("returns", "The variation of returns", 1000) / 100,
        recovery="drawn" if "recovery" in request.form else "expected",
    )
    return {}


@routes.post("/take/<kind>")
@on_workspace
def take(workspace: Workspace, kind: str) -> Reply:
    check_current(workspace)
    periods = max(whole("periods", "The number of periods", MAX_PERIODS), 1) if "periods" in request.form else 1
    if kind not in OF_A_PLAN:
        raise InputError("There is no such file.")
    return download(OF_A_PLAN[kind](workspace.step, desk().new_folder(), periods))
