"""unbuild prepare"""

from argparse import ArgumentParser, Namespace

from unbuild.model.errors import InputError
from unbuild.solving.preparation import prepare
from unbuild.solving.runtime import code_cache

from . import common
from .progress import compiling_line


def arguments(parser: ArgumentParser) -> None:
    """It has none."""


def run(args: Namespace) -> int:
    if not code_cache.is_ready():
        with compiling_line():
            prepare()
    if code_cache.is_stand_in():
        raise InputError(
            f"{code_cache.home().parent}: cannot be written or is full, so compiled code is not kept there; "
            "set NUMBA_CACHE_DIR to a folder that can be written and has room"
        )
    common.show([f"The search is compiled, and kept in {code_cache.folder()}."])
    return 0
