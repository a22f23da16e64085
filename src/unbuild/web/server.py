"""Serves the page on the loopback address, until Ctrl-C."""

import contextlib
import gc
import logging
import secrets
import signal
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from flask import Flask
from waitress.server import create_server

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding
from unbuild.model.schema import MAX_BYTES

from .app import create_application
from .server_state import ServerState

THREADS = 8
"""Enough that a slow reading in one tab does not hold up the others."""

COLLECT_EVERY = 20_000
"""New objects between garbage collections. At the usual 700, those take a quarter of the time for a large edit."""

KEY_BYTES = 18
"""The random bytes in the key. That is a secret part of the page's address, which keeps other local users out."""

ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
"""The signals that end the server. No system has all of them."""


def serve(path: Path | None, port: int, announce: Callable[[str], None]) -> None:
    """Run the server until it is interrupted, and then delete its files.

    `path` is a problem to open at once. `announce` gets the page's full address, as soon as that can be opened.
    """
    # Waitress warns of queues, and of tabs that were closed.
    logging.getLogger("waitress").setLevel(logging.CRITICAL)
    gc.set_threshold(COLLECT_EVERY)

    with _ended_by_signals(), tempfile.TemporaryDirectory(prefix="unbuild-", ignore_cleanup_errors=True) as folder:
        state = ServerState(Path(folder))
        first_page = ""
        if path:
            workspace = state.new_workspace()
            workspace.inputs.open_named(path)
            state.workspaces[workspace.number] = workspace  # The first request reads its files.
            first_page = f"problems/{workspace.number}/data"

        key = secrets.token_urlsafe(KEY_BYTES)
        server = _listen(create_application(state, key), port)
        with contextlib.closing(state), contextlib.closing(server):
            announce(f"http://127.0.0.1:{server.effective_port}/{key}/{first_page}")
            server.run()


def _listen(app: Flask, port: int) -> Any:
    """Return a waitress server that listens on this port, or on any free one if the port is 0."""
    try:
        return create_server(
            app,
            host="127.0.0.1",
            port=port,
            threads=THREADS,
            # Waitress refuses a longer body by its stated length, before it takes any of it.
            max_request_body_size=MAX_BYTES,
        )
    except OSError as error:
        message = f"port {port} cannot be used ({error.strerror}); choose another, or leave it out"
        raise InputError(Finding("port-not-usable", message)) from None


@contextlib.contextmanager
def _ended_by_signals() -> Iterator[None]:
    """Leave the block quietly on Ctrl-C, or when the terminal is closed. A second signal cannot cut that short."""
    signals = [getattr(signal, name) for name in ENDING_SIGNALS if hasattr(signal, name)]

    def interrupt(*_: object) -> None:
        for number in signals:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    earlier_handlers = {}
    for number in signals:
        earlier_handlers[number] = signal.signal(number, interrupt)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
