"""The `unbuild` command.

Each subcommand is a module of the same name, with `add_arguments(parser)` and `run(args)`. Only the module of the
subcommand that was asked for is imported, so that the command starts quickly.
"""

import argparse
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module

from unbuild import __version__
from unbuild.model.errors import InputError, printable
from unbuild.model.remedies import worded_by

from .terminal import ExitStatus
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
"""The purpose of each subcommand, in the order of the help."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or else with those of the process, and return its `ExitStatus`."""
    started = time.monotonic()
    if argv is None:
        argv = sys.argv[1:]
    if hasattr(sys.stdout, "reconfigure"):
        # A name that an old console cannot show must not end the command.
        sys.stdout.reconfigure(errors="replace")

    with worded_by(CommandWording()):
        try:
            args = _parse(list(argv))
            args.started = started
            status = args.run(args)
            sys.stdout.flush()
            return status
        except InputError as error:
            for fault in error.faults:
                print(f"error: {printable(fault)}", file=sys.stderr)
            return ExitStatus.BAD_INPUT
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            return ExitStatus.INTERRUPTED
        except BrokenPipeError:
            # The reader, such as `head`, has seen enough. The rest goes nowhere, or Python would fail on it at exit.
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, sys.stdout.fileno())
            return ExitStatus.SUCCESS


def _parse(words: list[str]) -> argparse.Namespace:
    """Return the options of the subcommand, with its function as `run`. Without a subcommand, argparse exits."""
    parser = argparse.ArgumentParser(
        prog="unbuild",
        description="Plans which products to take apart, how deep, how many and when, and what to order and build.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"unbuild {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".", allow_abbrev=False)

    if not words:
        return parser.parse_args(["--help"])
    name, *options = words
    if name not in COMMANDS:
        return parser.parse_args(words)

    module = import_module(f".{name}", __name__)
    command = commands.choices[name]
    module.add_arguments(command)
    command.set_defaults(run=module.run)
    # The main parser cannot take options between a subcommand's positional arguments. The subcommand's parser can.
    return command.parse_intermixed_args(options)
