"""unbuild serve"""

import threading
import webbrowser
from argparse import ArgumentParser, Namespace
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.web.server import serve

LAST_PORT = 65_535


def arguments(parser: ArgumentParser) -> None:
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
    if not 0 <= args.port <= LAST_PORT:
        raise InputError(f"--port must be from 0 to {LAST_PORT}, got {args.port}")
    if args.input and not args.input.exists():
        raise InputError(f"{args.input}: there is no such file or folder; leave it out to choose one on the page")

    def announce(address: str) -> None:
        print(f"Unbuild is at {address}\nLeave this window open while you work. Ctrl-C ends it.", flush=True)
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(args.input, args.port, announce)
    return 0
