"""Only this user's own page gets an answer: not another user of the machine, and not another site in their browser."""

import hmac
from http import HTTPStatus

from flask import Flask, Response, request

LOCAL_HOSTS = ("127.0.0.1", "localhost")
"""The names under which the page answers."""

SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; "
        "style-src 'self' 'unsafe-inline'; "  # Plotly writes styles of its own into the page.
        "img-src 'self' data:; "
        "base-uri 'none'; "
        "form-action 'self'; "
        "frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # The address holds the key.
    "X-Content-Type-Options": "nosniff",
}
"""Sent with every answer."""


def guard(app: Flask, key: str) -> None:
    """Make an application refuse requests from elsewhere, and send the security headers with its answers."""

    @app.before_request
    def refuse_outsiders() -> Response | None:
        reason = _reason_to_refuse(key)
        if reason is None:
            return None
        return Response(reason + "\n", HTTPStatus.FORBIDDEN, mimetype="text/plain")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(SECURITY_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response


def _reason_to_refuse(key: str) -> str | None:
    """Check the request's host, its origin and its key. Return None if all three are this page's."""
    host = request.headers.get("Host")
    port = request.environ["SERVER_PORT"]
    # A browser leaves the port out of the host if it is 80.
    allowed_hosts = [f"{name}:{port}".removesuffix(":80") for name in LOCAL_HOSTS]
    if host not in allowed_hosts:
        return "This page answers only under the address that Unbuild printed."

    origin = request.headers.get("Origin")
    if origin is not None and origin != f"http://{host}":
        return "This page takes no requests from other sites."

    given_key = request.path.split("/")[1]
    if not hmac.compare_digest(given_key.encode(errors="replace"), key.encode()):
        return "This address lacks the key, or is from an earlier run. Open the one that Unbuild printed."
    return None
