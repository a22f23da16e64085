"""What the routes share."""

import functools
import math
from collections.abc import Callable
from typing import Any

from flask import abort, current_app, request, url_for

from unbuild.model.errors import InputError, quote
from unbuild.model.remedies import worded_by
from unbuild.web.controls import PageWording
from unbuild.web.downloads import Written
from unbuild.web.server_state import Desk
from unbuild.web.workspace import Workspace

Reply = dict[str, Any]  # with "go" to an address, "download" and "notes", or "error"; if empty, the page looks for news


def desk() -> Desk:
    return current_app.extensions["desk"]


def render(template: str, **content: Any) -> str:
    return current_app.extensions["templates"].get_template(template).render(content)


def on_workspace(route: Callable[..., Any]) -> Callable[..., Any]:
    """The route gets the workspace in place of its number, and has it to itself."""

    @functools.wraps(route)
    def locked(number: int, **arguments: Any) -> Any:
        workspace = desk().workspaces.get(number) or abort(404, "This problem is no longer open.")
        with workspace.lock, worded_by(PageWording()):
            workspace.read_if_saved()
            return route(workspace, **arguments)

    return locked


def check_current(workspace: Workspace) -> None:
    """For what is meant for the very plan that the tab shows."""
    if request.form.get("revision") != str(workspace.revision):
        raise InputError(
            "The problem has just changed, perhaps in another tab. Look at it again, and then repeat that."
        )


def figure(field: str, what: str, most: float = math.inf) -> float:
    """A number of 0 or more from the form."""
    text = request.form.get(field, "").strip()
    try:
        if 0 <= float(text) <= most and math.isfinite(float(text)):
            return float(text)
    except ValueError:
        pass
    raise InputError(
        f"{what} must be a number {f'from 0 to {most:g}' if most < math.inf else 'of 0 or more'}, got {quote(text)}"
    )


def whole(field: str, what: str, most: float = math.inf) -> int:
    if (value := figure(field, what, most)) % 1:
        raise InputError(f"{what} must be a whole number, got {value:g}")
    return int(value)


def download(written: Written) -> Reply:
    path, notes = written
    desk().downloads[path.parent.name] = path
    return {"download": url_for("start.fetch", ticket=path.parent.name), "notes": notes}
