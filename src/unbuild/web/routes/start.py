"""The first screen, and what belongs to no one problem."""

import io
import shutil
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple

from flask import Blueprint, Response, abort, send_file, url_for

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding
from unbuild.reading.problems import read
from unbuild.web.downloads import write_template
from unbuild.web.inputs import Upload
from unbuild.web.workspace import Workspace
from unbuild.writing.outputs import ToFillIn, save
from unbuild.writing.report import page

from .common import Reply, add_uploads, offer_download, on_workspace, render, server_state

routes = Blueprint("start", __name__)


class Example(NamedTuple):
    """How the first screen presents an example."""

    title: str
    description: str


EXAMPLES = {
    "turbochargers": Example("Turbochargers", "A rebuilder: cores, new parts from suppliers, and rebuilt units."),
    "battery-packs": Example("Battery packs", "A dismantler: returns, recovery rates and three work centres."),
    "laptops": Example("Laptops", "Three models that share parts. The simplest of the three."),
}
"""The examples that the page offers, by the names of their folders."""

ASSET_CACHE_SECONDS = 86_400
"""A browser may keep scripts and styles for a day. They cannot go stale, as each run has addresses of its own."""

_PACKAGE = Path(__file__).parents[2]


@routes.get("/")
def screen() -> str:
    """Show the open problems, and the ways to open another."""
    workspaces = list(server_state().workspaces.values())
    return render("start.html", examples=EXAMPLES, workspaces=workspaces)


@routes.get("/assets/<name>")
def asset(name: str) -> Response:
    """Send a script or a style sheet: one of the page's, one of the report's, or Plotly."""
    for path in _asset_files():
        if path.name == name:
            # Windows takes a file's type from its registry, which is often wrong about scripts.
            mimetype = "text/css" if path.suffix == ".css" else "text/javascript"
            return send_file(path, mimetype, max_age=ASSET_CACHE_SECONDS)
    abort(HTTPStatus.NOT_FOUND)


def _asset_files() -> list[Path]:
    files = list((_PACKAGE / "web" / "static").iterdir())
    files += page.FOLDER.glob("*.css")
    files += page.FOLDER.glob("*.js")
    files.append(page.plotly_script())
    return files


@routes.post("/problems")
def open_files() -> Reply:
    """Open the dropped files as a new problem."""
    workspace = server_state().new_workspace()
    add_uploads(workspace)
    return _open(workspace)


@routes.post("/examples/<name>")
def open_example(name: str) -> Reply:
    """Open an example as if its workbook had been dropped, so that it can be taken away, edited and dropped again."""
    if name not in EXAMPLES:
        abort(HTTPStatus.NOT_FOUND)
    workspace = server_state().new_workspace()

    problem = read(_example_folder(name))
    content = ToFillIn(problem, f"{EXAMPLES[name].title} is a made-up example.")
    path, _ = save(content, workspace.inputs.folder / f"{name}.xlsx")
    upload = Upload(path.name, io.BytesIO(path.read_bytes()))
    workspace.inputs.add([upload])
    return _open(workspace)


def _example_folder(name: str) -> Path:
    """Find an example: inside the package if that is installed, and otherwise at the top of the checkout."""
    installed = _PACKAGE / "examples" / name
    if installed.is_dir():
        return installed
    return _PACKAGE.parents[1] / "examples" / name


def _open(workspace: Workspace) -> Reply:
    """Read a new workspace's files, and send the tab to its data screen."""
    server_state().open_workspace(workspace)
    return {"go": url_for("data.screen", number=workspace.number)}


@routes.post("/problems/<int:number>/close")
@on_workspace
def close(workspace: Workspace) -> Reply:
    """Forget a problem, and delete the copies of its files."""
    if workspace.job:
        message = "Unbuild is still at work on this problem. Open it, and press Stop."
        raise InputError(Finding("closing-while-at-work", message))
    del server_state().workspaces[workspace.number]
    shutil.rmtree(workspace.inputs.folder, ignore_errors=True)
    return {"go": url_for("start.screen")}


@routes.post("/template")
def template() -> Reply:
    """Offer a workbook to fill in."""
    return offer_download(write_template(server_state().new_folder()))


@routes.get("/downloads/<ticket>")
def fetch(ticket: str) -> Response:
    """Send a file that was offered for download."""
    path = server_state().downloads.get(ticket)
    if path is None:
        abort(HTTPStatus.NOT_FOUND, "Ask for this file again.")
    return send_file(path, "application/octet-stream", as_attachment=True)
