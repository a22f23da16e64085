"""Numba, set up for this package. Only worker processes import it."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Numba misses a change to a function that another one calls, so the cache is named after all the compiled source.
_SOURCES = sorted([*Path(__file__).parent.glob("search/*.py"), Path(__file__).with_name("first_order.py")])
_VERSION = hashlib.sha256(b"".join(source.read_bytes() for source in _SOURCES)).hexdigest()[:16]
_HOME = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
numba.config.CACHE_DIR = os.path.join(_HOME, "unbuild", _VERSION)  # type: ignore[attr-defined]
_INLINED = ("_add", "uniform", "lot_before", "lot_after")


def compiled(function: Callable[..., Any]) -> Any:
    """Each function is cached by itself, so a first run that ends while compiling still leaves less for the next.

    Reference counting is off, which is several times faster here, and so these functions cannot allocate arrays.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    options["fastmath"] = {"reassoc", "nsz", "contract"}
    options["forceinline"] = function.__name__ in _INLINED
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is nowhere to write a cache
        return numba.njit(**options)(function)
