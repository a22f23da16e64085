"""`unbuild prepare` compiles the search now, so that no later command has to wait for that."""

from argparse import ArgumentParser, Namespace

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Place
from unbuild.solving.preparation import prepare
from unbuild.solving.runtime import code_cache

from . import terminal
from .progress import compiling_line
from .terminal import ExitStatus


def add_arguments(parser: ArgumentParser) -> None:
    """Add nothing, since this command takes no arguments."""


def run(args: Namespace) -> int:
    """Compile the search unless that is done already, and say where it is kept."""
    if not code_cache.is_ready():
        with compiling_line():
            prepare()
    if code_cache.is_stand_in():
        message = (
            "cannot be written or is full, so compiled code is not kept there; "
            "set NUMBA_CACHE_DIR to a folder that can be written and has room"
        )
        place = Place(str(code_cache.home().parent))
        raise InputError(Finding("compiled-code-not-kept", message, at=place))
    terminal.show([f"The search is compiled, and kept in {code_cache.folder()}."])
    return ExitStatus.SUCCESS
