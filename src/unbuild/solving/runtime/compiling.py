"""Numba, set up for this package. Only worker processes import it."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core.caching import FunctionCache

from . import code_cache

numba.config.CACHE_DIR = str(code_cache.folder())  # type: ignore[attr-defined]


class _ForgivingCache(FunctionCache):
    """What cannot be loaded is compiled again, and what cannot be saved is used all the same."""

    all_saved = True

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's own method first imports all that it needs to compile, which takes longer than the loading.
            return self._load_overload(signature, context)
        except Exception:  # a damaged file can raise anything when it is unpickled
            with contextlib.suppress(OSError), code_cache.locked():
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            with code_cache.locked():
                code_cache.unseal()
                super().save_overload(signature, result)
        except Exception:
            _ForgivingCache.all_saved = False


def compiled(function: Callable[..., Any], in_order: bool = False, **options: Any) -> Any:
    """Each function is cached by itself, so a first run that ends while compiling still leaves less for the next.

    Reference counting is off to save time, and so these functions cannot allocate arrays. Sums are taken in any
    order that is quick, unless they are to be `in_order`.
    """
    options |= {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}
    liberties = {"nsz", "contract"} if in_order else {"nsz", "contract", "reassoc"}
    dispatcher: Any = numba.njit(fastmath=liberties, **options)(function)
    try:
        dispatcher._cache = _ForgivingCache(function)
    except RuntimeError:  # there is nowhere to write
        _ForgivingCache.all_saved = False
    return dispatcher


def seal_cache() -> bool:
    """For when every function has been called. False if some could not be saved."""
    if _ForgivingCache.all_saved:
        code_cache.seal()
    return _ForgivingCache.all_saved


# For functions that only compiled ones call. They compile sooner without a way in from Python.
inner = partial(compiled, no_cpython_wrapper=True)
inlined = partial(inner, forceinline=True)
