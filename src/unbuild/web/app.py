"""The Flask application: its routes, its templates, and what it answers when something goes wrong."""

from collections.abc import Iterable
from http import HTTPStatus
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask, request, url_for
from flask.typing import ResponseReturnValue
from jinja2 import Environment, PackageLoader
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from unbuild.analysis.wording import counted
from unbuild.model.errors import InputError, listing, printable
from unbuild.model.remedies import worded_by
from unbuild.model.result import relative_gap
from unbuild.model.schema import MAX_BYTES
from unbuild.writing.report.page import templates

from . import controls, inputs, what_ifs
from .guards import guard
from .routes import data, plan, start
from .routes.common import render
from .server_state import ServerState


class PageApplication(Flask):
    """A Flask application in whose requests the advice of each fault or warning names the page's controls."""

    def wsgi_app(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        with worded_by(controls.PageWording()):
            return super().wsgi_app(environ, start_response)


def create_application(state: ServerState, key: str) -> Flask:
    """Put the application together. All its addresses start with the secret `key`."""
    app = PageApplication(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = MAX_BYTES
    app.config["MAX_FORM_PARTS"] = 2 * inputs.MOST_FILES
    app.extensions["state"] = state
    app.extensions["templates"] = _template_environment()
    guard(app, key)

    problem_prefix = f"/{key}/problems/<int:number>"
    app.register_blueprint(start.routes, url_prefix=f"/{key}")
    app.register_blueprint(data.routes, url_prefix=problem_prefix)
    app.register_blueprint(plan.routes, url_prefix=problem_prefix)
    app.register_error_handler(Exception, _answer_error)

    @app.before_request
    def start_compiling() -> None:
        state.compiling_job()  # Only the first call starts the job.

    return app


def _template_environment() -> Environment:
    """Load the page's templates beside the report's views, with the names that they all may use."""
    environment = templates(PackageLoader(__package__))
    environment.globals |= {
        "url_for": url_for,
        "controls": controls,
        "limits": {
            "words": inputs.LIMITS,
            "bytes": MAX_BYTES,
            "files": inputs.MOST_FILES,
            "endings": inputs.ENDINGS,
        },
        "ways": what_ifs.WAYS,
        "counted": counted,
        "listing": listing,
        "relative_gap": relative_gap,
    }
    environment.filters["sentence"] = _as_sentence
    return environment


def _as_sentence(message: str) -> str:
    """Give a message a capital letter and a full stop. One that starts with a file's name keeps its letters."""
    first_word, _, _ = message.partition(" ")
    if first_word.isalpha():
        message = message[0].upper() + message[1:]
    if message and not message.endswith((".", "?")):
        message += "."
    return message


def _answer_error(error: Exception) -> ResponseReturnValue:
    """Report an error: as a screen if the browser asked for one, and otherwise as JSON for the page's scripts."""
    status: int
    if isinstance(error, InputError):
        message = " ".join(_as_sentence(fault) for fault in error.faults)
        status = HTTPStatus.BAD_REQUEST
    elif isinstance(error, RequestEntityTooLarge):
        message = f"That is past the limit of {inputs.LIMITS}."
        status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE
    elif isinstance(error, HTTPException):
        message = str(error.description)
        status = error.code or HTTPStatus.BAD_REQUEST
    else:
        message = f"Unbuild failed ({type(error).__name__}: {error}). Your work is as it was."
        status = HTTPStatus.INTERNAL_SERVER_ERROR

    message = printable(message)
    if request.method == "GET" and request.accept_mimetypes.best == "text/html":
        return render("trouble.html", message=message), status
    return {"error": message}, status
