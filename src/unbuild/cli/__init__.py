"""The `unbuild` command. Each subcommand is a module with `arguments(parser)` and `run(args)`."""

import argparse
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module

from unbuild import __version__
from unbuild.model.errors import InputError, printable
from unbuild.model.remedies import worded_by

from .wording import CommandWording

COMMANDS = {
    "serve": "plan in the browser",
    "plan": "find the cheapest plan",
    "check": "check a problem, or price a plan",
    "roll": "write next period's problem, as it is once a plan's first periods have passed",
    "why": "trace an item's units through a plan",
    "compare": "compare what-if changes, or two plans",
    "simulate": "play a plan through many futures",
    "init": "write a workbook to fill in",
    "convert": "write a problem in another format, or its model for another solver",
    "generate": "make a random problem",
    "prepare": "do the one-time compiling now",
    "bench": "run the experiment of the paper",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 on success, 2 for bad input, 3 when there is no plan or the plan checked breaks a rule."""
    started, words = time.monotonic(), list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="unbuild",
        description="Plans which products to take apart, how deep, how many and when, and what to order and build.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"unbuild {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".", allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f".{name}", __name__)
            module.arguments(command)
            command.set_defaults(run=module.run, started=started)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        # Subparsers cannot take options between their positional arguments; a command's own parser can.
        args = (
            commands.choices[words[0]].parse_intermixed_args(words[1:])
            if words[:1] and words[0] in COMMANDS
            else parser.parse_args(words or ["--help"])
        )
        with worded_by(CommandWording()):
            status = args.run(args)
        sys.stdout.flush()
        return status
    except InputError as error:
        with worded_by(CommandWording()):
            for fault in error.faults:
                print(f"error: {printable(fault)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
