"""Numba, set up for this package. Only worker processes import it."""

import hashlib
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba

# Numba misses a change to a function that another one calls, so the cache is named after all the compiled source.
_HERE = Path(__file__).parent.parent
_SOURCES = [
    _HERE / "bounds" / "first_order.py",
    *(_HERE / "plans" / "search" / f"{name}.py" for name in ("state", "pricing", "repair", "moves")),
]
_VERSION = hashlib.sha256(b"".join(source.read_bytes() for source in _SOURCES)).hexdigest()[:16]
_HOME = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
numba.config.CACHE_DIR = os.path.join(_HOME, "unbuild", _VERSION)  # type: ignore[attr-defined]


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Each function is cached by itself, so a first run that ends while compiling still leaves less for the next.

    Reference counting is off to save time, and so these functions cannot allocate arrays.
    """
    options |= {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}
    options["fastmath"] = {"reassoc", "nsz", "contract"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is nowhere to write a cache
        return numba.njit(**options)(function)


# For functions that only compiled ones call. They compile sooner without a way in from Python.
inner = partial(compiled, no_cpython_wrapper=True)
inlined = partial(inner, forceinline=True)
