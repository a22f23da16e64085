"""The files of a problem, and the answers to the reader's questions."""

from flask import Blueprint, Response, abort, request, send_file

from unbuild.analysis import wording
from unbuild.analysis.trees import bill_tree
from unbuild.model.errors import InputError
from unbuild.model.operations import BUILD, TEARDOWN
from unbuild.model.problem import Problem, arrays_of, item_names
from unbuild.model.remedies import Suggestion
from unbuild.model.schema import MAX_PERIODS
from unbuild.reading.settings import DEFAULTS
from unbuild.web.workspace import Workspace

from .common import Reply, desk, download, on_workspace, render, whole
from .start import dropped

routes = Blueprint("data", __name__)
LEAVE_OUT = "-"  # in place of a column's meaning


@routes.get("/data")
@on_workspace
def screen(workspace: Workspace) -> str:
    given = workspace.understanding.given
    return render(
        "data.html",
        workspace=workspace,
        problem=given and given.problem,
        size=given and f"{wording.size(given.problem)}. {wording.supply_rule(given.problem)}",
        products=_products(given.problem) if given else {},
        defaults=DEFAULTS,
    )


def _products(problem: Problem) -> dict[str, str]:
    """Those at the top of a bill, with their names."""
    data, names = arrays_of(problem), item_names(problem)
    at_the_top = (data.op_kind == BUILD) | ((data.op_kind == TEARDOWN) & (data.depth[data.op_item] == 0))
    return {problem.items[item]: names[problem.items[item]] for item in data.op_item[at_the_top].tolist()}


@routes.get("/tree")
@on_workspace
def tree(workspace: Workspace) -> str:
    given = workspace.understanding.given or abort(404)
    return render("tree.html", branches=bill_tree(given.problem, request.args.get("item", "")))


@routes.post("/files")
@on_workspace
def add_files(workspace: Workspace) -> Reply:
    workspace.inputs.add(dropped(workspace))
    return _read(workspace)


@routes.get("/file")
@on_workspace
def file(workspace: Workspace) -> Response:
    path = workspace.inputs.files.get(request.args.get("name", ""))
    if path is None or path.parent != workspace.inputs.folder:
        abort(404)
    return send_file(path, "application/octet-stream", as_attachment=True)


@routes.post("/role")
@on_workspace
def role(workspace: Workspace) -> Reply:
    form = request.form
    if "remove" in form:
        workspace.inputs.remove(form["name"])
    else:
        workspace.inputs.assign(form["name"], form["role"], form.get("sheet", ""))
    return _read(workspace)


@routes.post("/answer")
@on_workspace
def answer(workspace: Workspace) -> Reply:
    """With a "table", the answer holds for that table alone."""
    form, answers = request.form, workspace.inputs.answers
    option, value, column = form["option"], form.get("instead") or form.get("value", "").strip(), form.get("column")
    if "header" in form:
        value = form["header"] + ("!=" if form.get("test") == "is not" else "=") + value
    if "take-back" in form:
        answers.take_back(Suggestion(option, value, column))
    elif (table := form.get("table")) and option == "columns":
        answers.explain_header(table, value, None if column == LEAVE_OUT else column or "")
    else:
        answers.give(Suggestion(option, f"{table}.{value}" if table else value, column))
    return _read(workspace)


@routes.post("/last-week")
@on_workspace
def last_week(workspace: Workspace) -> Reply:
    workspace.inputs.plan["freeze"] = whole("freeze", "The periods to keep", MAX_PERIODS)
    workspace.count_under_way = "count-under-way" in request.form
    return _read(workspace)


@routes.post("/settings")
@on_workspace
def settings(workspace: Workspace) -> Reply:
    if not workspace.inputs.roles:
        raise InputError("There are no files yet, and so no settings to save.")
    path, named = desk().new_folder() / "week.toml", workspace.inputs.named
    path.write_text(workspace.inputs.settings_text(), encoding="utf-8")
    notes = [f"Keep it in the folder of {named.name if named else 'your files'}. Next time, drop it here with them."]
    if workspace.inputs.answers.shown("today") not in ("", "today"):
        notes.append("It keeps the date that you gave. Choose “Always today” for it to follow the calendar.")
    if workspace.count_under_way:
        notes.append("It does not keep “Count what is under way”.")
    return download((path, notes))


def _read(workspace: Workspace) -> Reply:
    workspace.read()
    return {}
