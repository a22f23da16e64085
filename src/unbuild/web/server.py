"""Serves the page on loopback, until Ctrl-C."""

import contextlib
import gc
import logging
import secrets
import signal
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from waitress.server import create_server

from unbuild.model.errors import InputError
from unbuild.model.schema import MAX_BYTES

from .app import application
from .server_state import Desk

THREADS = 8  # so that a slow reading in one tab does not hold up the others
COLLECT_EVERY = 20_000  # new objects; at the usual 700, collecting takes a quarter of the answer to a large edit
_ENDINGS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def serve(path: Path | None, port: int, announce: Callable[[str], None]) -> None:
    """`path` is a problem to open at once. `announce` gets the page's full address, once that can be opened."""
    logging.getLogger("waitress").setLevel(logging.CRITICAL)  # it warns of queues, and of tabs that were closed
    gc.set_threshold(COLLECT_EVERY)
    with _ended_by_signals(), tempfile.TemporaryDirectory(prefix="unbuild-", ignore_cleanup_errors=True) as folder:
        desk, key, page = Desk(Path(folder)), secrets.token_urlsafe(18), ""
        if path:
            workspace = desk.new_workspace()
            workspace.inputs.open_named(path)
            desk.workspaces[workspace.number] = workspace  # the first request reads it
            page = f"problems/{workspace.number}/data"
        try:
            # Waitress refuses a longer body by its stated length, before it takes any of it.
            server = create_server(
                application(desk, key), host="127.0.0.1", port=port, threads=THREADS, max_request_body_size=MAX_BYTES
            )
        except OSError as error:
            raise InputError(
                f"port {port} cannot be used ({error.strerror}); choose another, or leave it out"
            ) from None
        with contextlib.closing(desk), contextlib.closing(server):
            announce(f"http://127.0.0.1:{server.effective_port}/{key}/{page}")
            server.run()


@contextlib.contextmanager
def _ended_by_signals() -> Iterator[None]:
    """Closing the terminal is as good as Ctrl-C. A second signal does not cut the tidying short."""

    def end(*_: object) -> None:
        for number in _ENDINGS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    earlier = {number: signal.signal(number, end) for number in _ENDINGS}
    try:
        with contextlib.suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
