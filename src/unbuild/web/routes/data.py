"""The data screen: the files of a problem, and the answers to the reader's questions."""

from http import HTTPStatus

from flask import Blueprint, Response, abort, request, send_file

from unbuild.analysis import wording
from unbuild.analysis.trees import bill_tree
from unbuild.model.errors import InputError
from unbuild.model.findings import Finding
from unbuild.model.operations import BUILD, TEARDOWN
from unbuild.model.problem import Problem, arrays_of, item_names
from unbuild.model.remedies import Suggestion
from unbuild.model.schema import MAX_PERIODS
from unbuild.reading.settings import DEFAULTS
from unbuild.web.downloads import Download
from unbuild.web.workspace import Workspace

from .common import Reply, add_uploads, form_integer, offer_download, on_workspace, render, server_state

routes = Blueprint("data", __name__)

LEAVE_OUT = "-"
"""What the form sends in place of a column's meaning, if the column is not to be read."""


@routes.get("/data")
@on_workspace
def screen(workspace: Workspace) -> str:
    """Show what was read, and what must still be settled."""
    problem = None
    size = None
    products = {}
    basis = workspace.understanding.basis
    if basis is not None:
        problem = basis.problem
        size = f"{wording.size(problem)}. {wording.supply_rule(problem)}"
        products = _products(problem)

    return render(
        "data.html",
        workspace=workspace,
        problem=problem,
        size=size,
        products=products,
        defaults=DEFAULTS,
    )


def _products(problem: Problem) -> dict[str, str]:
    """Return the names of the items at the top of a bill, by their codes."""
    data = arrays_of(problem)
    is_build = data.op_kind == BUILD
    is_top_teardown = (data.op_kind == TEARDOWN) & (data.depth[data.op_item] == 0)
    items = data.op_item[is_build | is_top_teardown].tolist()

    names = item_names(problem)
    codes = [problem.items[item] for item in items]
    return {code: names[code] for code in codes}


@routes.get("/tree")
@on_workspace
def tree(workspace: Workspace) -> str:
    """Show the bill of one product, through all its levels."""
    basis = workspace.understanding.basis
    if basis is None:
        abort(HTTPStatus.NOT_FOUND)
    branches = bill_tree(basis.problem, request.args.get("item", ""))
    return render("tree.html", branches=branches)


@routes.post("/files")
@on_workspace
def add_files(workspace: Workspace) -> Reply:
    """Take more files for a problem that is open."""
    add_uploads(workspace)
    workspace.read()
    return {}


@routes.get("/file")
@on_workspace
def fetch_file(workspace: Workspace) -> Response:
    """Send back a file that was dropped. No other file of the machine is ever sent."""
    path = workspace.inputs.files.get(request.args.get("name", ""))
    if path is None or not workspace.inputs.is_dropped(path):
        abort(HTTPStatus.NOT_FOUND)
    return send_file(path, "application/octet-stream", as_attachment=True)


@routes.post("/role")
@on_workspace
def set_role(workspace: Workspace) -> Reply:
    """Record what a file holds, or remove the file."""
    form = request.form
    if "remove" in form:
        workspace.inputs.remove(form["name"])
    else:
        workspace.inputs.assign(form["name"], form["role"], form.get("sheet", ""))
    workspace.read()
    return {}


@routes.post("/answer")
@on_workspace
def answer(workspace: Workspace) -> Reply:
    """Set one of the reader's options, or take it back. If the form names a table, it is for that table alone."""
    form = request.form
    option = form["option"]
    value = _answered_value()
    column = form.get("column")
    table = form.get("table")

    answers = workspace.inputs.answers
    if "take-back" in form:
        answers.take_back(Suggestion(option, value, column))
    elif not table:
        answers.give(Suggestion(option, value, column))
    elif option != "columns":
        answers.give(Suggestion(option, f"{table}.{value}", column))
    elif column == LEAVE_OUT:
        answers.explain_header(table, value, None)
    else:
        answers.explain_header(table, value, column or "")
    workspace.read()
    return {}


def _answered_value() -> str:
    """Read an answer's value from the form. The fields of a row filter are joined, as in "Status!=draft"."""
    form = request.form
    # A button such as "Always today" sends its value as "instead", which overrules what was typed.
    value = form.get("instead") or form.get("value", "").strip()
    if "header" not in form:
        return value
    if form.get("test") == "is not":
        return f"{form['header']}!={value}"
    return f"{form['header']}={value}"


@routes.post("/last-week")
@on_workspace
def last_week(workspace: Workspace) -> Reply:
    """Record how last week's plan is to be used."""
    workspace.inputs.plan_settings["freeze"] = form_integer("freeze", "The periods to keep", MAX_PERIODS)
    workspace.count_under_way = "count-under-way" in request.form
    workspace.read()
    return {}


@routes.post("/settings")
@on_workspace
def save_settings(workspace: Workspace) -> Reply:
    """Offer the roles and the answers as a settings file."""
    inputs = workspace.inputs
    if not inputs.roles:
        raise InputError(Finding("no-settings-to-save", "There are no files yet, and so no settings to save."))
    path = server_state().new_folder() / "week.toml"
    path.write_text(inputs.settings_as_toml(), encoding="utf-8")

    neighbours = "your files"
    if inputs.named_path:
        neighbours = inputs.named_path.name
    notes = [f"Keep it in the folder of {neighbours}. Next time, drop it here with them."]
    if inputs.answers.as_text("today") not in ("", "today"):
        notes.append("It keeps the date that you gave. Choose “Always today” for it to follow the calendar.")
    if workspace.count_under_way:
        notes.append("It does not keep “Count what is under way”.")
    return offer_download(Download(path, notes))
