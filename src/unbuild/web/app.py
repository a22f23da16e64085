"""The Flask application: its routes, its templates, and what it answers when something goes wrong."""

from typing import Any

from flask import Flask, request, url_for
from jinja2 import PackageLoader
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from unbuild.analysis.wording import counted
from unbuild.model.errors import InputError, listing, printable
from unbuild.model.result import relative_gap
from unbuild.model.schema import MAX_BYTES
from unbuild.writing.report.page import templates

from . import controls, inputs, what_ifs
from .guards import guard
from .routes import data, plan, start
from .routes.common import render
from .server_state import Desk


def application(desk: Desk, key: str) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config.update(MAX_CONTENT_LENGTH=MAX_BYTES, MAX_FORM_PARTS=2 * inputs.MOST_FILES)
    guard(app, key)
    app.register_blueprint(start.routes, url_prefix=f"/{key}")
    for routes in (data.routes, plan.routes):
        app.register_blueprint(routes, url_prefix=f"/{key}/problems/<int:number>")
    environment = templates(PackageLoader(__package__))
    environment.globals |= {
        "url_for": url_for,
        "controls": controls,
        "limits": {"words": inputs.LIMITS, "bytes": MAX_BYTES, "files": inputs.MOST_FILES, "endings": inputs.ENDINGS},
        "ways": what_ifs.WAYS,
        "counted": counted,
        "listing": listing,
        "relative_gap": relative_gap,
    }
    environment.filters["sentence"] = _sentence
    app.extensions |= {"desk": desk, "templates": environment}

    @app.before_request
    def start_compiling() -> None:
        desk.compiling()

    app.register_error_handler(Exception, _report)
    return app


def _sentence(message: str) -> str:
    """A message of the library's. One that starts with a file's name keeps its letters."""
    first = message.split(" ", 1)[0]
    return (message[:1].upper() + message[1:] if first.isalpha() else message) + "." * (message[-1:] not in ".?")


def _report(error: Exception) -> Any:
    if isinstance(error, InputError):
        message, status = " ".join(map(_sentence, error.faults)), 400
    elif isinstance(error, RequestEntityTooLarge):
        message, status = f"That is past the limit of {inputs.LIMITS}.", 413
    elif isinstance(error, HTTPException):
        message, status = str(error.description), error.code or 400
    else:
        message, status = f"Unbuild failed ({type(error).__name__}: {error}). Your work is as it was.", 500
    if request.method == "GET" and request.accept_mimetypes.best == "text/html":
        return render("trouble.html", message=printable(message)), status
    return {"error": printable(message)}, status
