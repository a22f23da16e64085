"""The first screen, and what belongs to no one problem."""

import io
import shutil
from pathlib import Path
from typing import IO

from flask import Blueprint, Response, abort, request, send_file, url_for

from unbuild.model.errors import InputError
from unbuild.reading.problems import read
from unbuild.web import downloads
from unbuild.web.workspace import Workspace
from unbuild.writing.outputs import ToFillIn, save
from unbuild.writing.report import page

from .common import Reply, desk, download, on_workspace, render

routes = Blueprint("start", __name__)
EXAMPLES = {
    "turbochargers": ("Turbochargers", "A rebuilder: cores, new parts from suppliers, and rebuilt units."),
    "battery-packs": ("Battery packs", "A dismantler: returns, recovery rates and three work centres."),
    "laptops": ("Laptops", "Three models that share parts. The simplest of the three."),
}
_PACKAGE = Path(__file__).parents[2]
_A_DAY = 86_400  # seconds for which a browser may keep scripts; each run has addresses of its own anyway


@routes.get("/")
def screen() -> str:
    return render("start.html", examples=EXAMPLES, workspaces=list(desk().workspaces.values()))


@routes.get("/assets/<name>")
def asset(name: str) -> Response:
    files = [*(_PACKAGE / "web" / "static").iterdir(), *page.FOLDER.glob("*.*s"), page.plotly_script()]
    path = next((path for path in files if path.name == name), None) or abort(404)
    # Windows takes a file's type from its registry, which is often wrong about scripts.
    return send_file(path, "text/css" if path.suffix == ".css" else "text/javascript", max_age=_A_DAY)


def dropped(workspace: Workspace) -> list[tuple[str, IO[bytes]]]:
    workspace.inputs.check_room(request.content_length or 0)
    return [(file.filename, file.stream) for file in request.files.getlist("files") if file.filename]


@routes.post("/problems")
def open_files() -> Reply:
    workspace = desk().new_workspace()
    workspace.inputs.add(dropped(workspace))
    return {"go": url_for("data.screen", number=desk().opened(workspace).number)}


@routes.post("/examples/<name>")
def open_example(name: str) -> Reply:
    """As a workbook, so that it can be taken away, edited and dropped again."""
    title, _ = EXAMPLES.get(name) or abort(404)
    folder = next(path for home in (_PACKAGE, _PACKAGE.parents[1]) if (path := home / "examples" / name).is_dir())
    workspace = desk().new_workspace()
    path, _ = save(ToFillIn(read(folder), f"{title} is a made-up example."), workspace.inputs.folder / f"{name}.xlsx")
    workspace.inputs.add([(path.name, io.BytesIO(path.read_bytes()))])
    return {"go": url_for("data.screen", number=desk().opened(workspace).number)}


@routes.post("/problems/<int:number>/close")
@on_workspace
def close(workspace: Workspace) -> Reply:
    if workspace.job:
        raise InputError("Unbuild is still at work on this problem. Open it, and press Stop.")
    del desk().workspaces[workspace.number]
    shutil.rmtree(workspace.inputs.folder, ignore_errors=True)
    return {"go": url_for("start.screen")}


@routes.post("/template")
def template() -> Reply:
    return download(downloads.template(desk().new_folder()))


@routes.get("/downloads/<ticket>")
def fetch(ticket: str) -> Response:
    path = desk().downloads.get(ticket) or abort(404, "Ask for this file again.")
    return send_file(path, "application/octet-stream", as_attachment=True)
