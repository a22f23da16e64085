"""`unbuild serve` starts the local page, and opens it in the browser."""

import threading
import webbrowser
from argparse import ArgumentParser, Namespace
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Place
from unbuild.web.server import serve

from .terminal import ExitStatus

LAST_PORT = 65_535
"""TCP has no higher port."""


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    parser.add_argument(
        "input",
        nargs="?",
        type=Path,
        metavar="INPUT",
        help="a workbook, a folder of CSV files, a JSON file or a settings file; it is read again whenever it is saved",
    )
    parser.add_argument("--port", type=int, default=0, help="default: any that is free")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: Namespace) -> int:
    """Serve the page until the user presses Ctrl-C."""
    if not 0 <= args.port <= LAST_PORT:
        raise InputError(Finding("bad-port", f"--port must be from 0 to {LAST_PORT}, got {args.port}"))
    if args.input and not args.input.exists():
        message = "there is no such file or folder; leave it out to choose one on the page"
        raise InputError(Finding("no-input-to-serve", message, at=Place(str(args.input))))

    def announce(address: str) -> None:
        print(f"Unbuild is at {address}")
        print("Leave this window open while you work. Ctrl-C ends it.", flush=True)
        if not args.no_browser:
            # Opening some browsers waits until they are closed, so it must not hold up the server.
            opener = threading.Thread(target=webbrowser.open, args=(address,), daemon=True)
            opener.start()

    serve(args.input, args.port, announce)
    return ExitStatus.SUCCESS
