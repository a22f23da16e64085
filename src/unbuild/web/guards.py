"""Only this user's own page gets an answer: not another user of the machine, and not another site in their browser."""

import hmac

from flask import Flask, Response, request

_HOSTS = ("127.0.0.1", "localhost")
_HEADERS = {
    # Plotly writes styles of its own into the page.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # the address holds the key
    "X-Content-Type-Options": "nosniff",
}


def guard(app: Flask, key: str) -> None:
    @app.before_request
    def refuse_strangers() -> Response | None:
        host, port = request.headers.get("Host"), request.environ["SERVER_PORT"]
        if host not in [f"{name}:{port}".removesuffix(":80") for name in _HOSTS]:
            return _refusal("This page answers only under the address that Unbuild printed.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return _refusal("This page takes no requests from other sites.")
        if not hmac.compare_digest(request.path.split("/")[1].encode(errors="replace"), key.encode()):
            return _refusal("This address lacks the key, or is from an earlier run. Open the one that Unbuild printed.")
        return None

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response


def _refusal(message: str) -> Response:
    return Response(message + "\n", 403, mimetype="text/plain")
