"""The -o option, and the writing of the files that it names."""

import contextlib
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from unbuild.model.errors import InputError, faults_of
from unbuild.model.findings import Finding
from unbuild.writing.atomic import check_target
from unbuild.writing.json_files import JsonObject, dumps
from unbuild.writing.outputs import Content, save

from . import terminal
from .inputs import input_files


def add_arguments(parser: ArgumentParser, help_text: str, required: bool = False) -> None:
    """Add -o, which may be given several times."""
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        required=required,
        help=help_text,
    )


def check(args: Namespace, endings: Sequence[str]) -> None:
    """Refuse any output that could not be written. This comes first, so that no time is spent on planning in vain."""
    for path in args.output:
        check_target(path, endings, input_files(args))


def save_all(content: Content, paths: Sequence[Path]) -> None:
    """Write the content to each path. One that fails is reported only after the others are written."""
    with saving(content, paths):
        pass


@contextlib.contextmanager
def saving(content: Content, paths: Sequence[Path]) -> Iterator[None]:
    """Write the content to each path, run the block, and only then raise the faults of any path that failed.

    The block shows the result. In this way, a full disk loses neither the summary nor the other outputs.
    """
    faults: list[Finding] = []
    for path in paths:
        try:
            saved = save(content, path)
        except InputError as error:
            faults += faults_of(error)
        else:
            terminal.warn(saved.warnings)
            terminal.report_written(saved.path)
    yield
    if faults:
        raise InputError(*faults)


def print_json(content: JsonObject) -> None:
    """Print JSON on standard output."""
    sys.stdout.write(dumps(content))
