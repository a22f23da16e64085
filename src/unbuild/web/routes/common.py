"""What the routes share: the server's state, the form's fields, and the shape of a reply."""

import functools
import math
from collections.abc import Callable
from http import HTTPStatus
from typing import Any, TypedDict

from flask import abort, current_app, request, url_for

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding
from unbuild.web.downloads import Download
from unbuild.web.inputs import Upload
from unbuild.web.server_state import ServerState
from unbuild.web.workspace import Workspace


class Reply(TypedDict, total=False):
    """What a POST tells the page to do. After an empty reply, the page asks whether anything is new."""

    go: str
    """The address of a screen to go to."""
    download: str
    """The address of a file to download."""
    notes: list[str]
    """What to show beside the form."""


def server_state() -> ServerState:
    """Return the state of the server that is answering this request."""
    return current_app.extensions["state"]


def render(template: str, **content: Any) -> str:
    """Fill in one of the page's templates."""
    environment = current_app.extensions["templates"]
    return environment.get_template(template).render(content)


def on_workspace(route: Callable[..., Any]) -> Callable[..., Any]:
    """Give a route the workspace in place of its number. The workspace is locked, and its files are up to date."""

    @functools.wraps(route)
    def locked_route(number: int, **parts_of_address: str) -> Any:
        workspace = server_state().workspaces.get(number)
        if workspace is None:
            abort(HTTPStatus.NOT_FOUND, "This problem is no longer open.")
        with workspace.lock:
            workspace.read_if_saved()
            return route(workspace, **parts_of_address)

    return locked_route


def check_revision(workspace: Workspace) -> None:
    """Refuse a request from a tab that is behind. This is for requests about the very plan that the tab shows."""
    if request.form.get("revision") != str(workspace.revision):
        message = "The problem has just changed, perhaps in another tab. Look at it again, and then repeat that."
        raise InputError(Finding("tab-is-behind", message))


def form_number(field: str, what: str, most: float = math.inf) -> float:
    """Read a number from 0 to `most` from the form. A fault calls the field by `what`."""
    text = request.form.get(field, "").strip()
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if math.isfinite(number) and 0 <= number <= most:
        return number

    allowed = "of 0 or more"
    if most < math.inf:
        allowed = f"from 0 to {most:g}"
    raise InputError(Finding("field-not-a-number", f"{what} must be a number {allowed}, got {quote(text)}"))


def form_integer(field: str, what: str, most: float = math.inf) -> int:
    """Read a whole number from 0 to `most` from the form. A fault calls the field by `what`."""
    number = form_number(field, what, most)
    if not number.is_integer():
        raise InputError(Finding("field-not-whole", f"{what} must be a whole number, got {number:g}"))
    return int(number)


def add_uploads(workspace: Workspace) -> None:
    """Add the request's files to a workspace, if there is room for them."""
    workspace.inputs.check_room(request.content_length or 0)
    files = request.files.getlist("files")
    uploads = [Upload(file.filename, file.stream) for file in files if file.filename]
    workspace.inputs.add(uploads)


def offer_download(download: Download) -> Reply:
    """Tell the page where to fetch a file. The name of the file's folder serves as its ticket."""
    ticket = download.path.parent.name
    server_state().downloads[ticket] = download.path
    return {"download": url_for("start.fetch", ticket=ticket), "notes": download.notes}
