"""Numba, set up for this package. Only worker processes import it.

It offers three decorators: `compiled` for a function that Python calls, and `inner` and `inlined` for functions that
only compiled ones call.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache

from . import code_cache

numba.config.CACHE_DIR = str(code_cache.folder())  # type: ignore[attr-defined]

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # A division by zero gives infinity, and so needs no check.
    "error_model": "numpy",
    # Reference counting costs time. Without it, compiled functions cannot allocate arrays.
    "_nrt": False,
    # These two leave out steps of compiling that nothing here needs.
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}


class _ForgivingCache(FunctionCache):
    """Numba's cache of one function, made never to fail.

    Code that cannot be loaded is compiled again, and code that cannot be saved is used all the same.
    """

    all_saved = True
    """Whether every function that this process has compiled could be saved."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's public method first imports all that it needs to compile, which takes longer than the loading.
            return self._load_overload(signature, context)
        except Exception:  # A damaged file can raise anything when it is unpickled.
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
    """Compile a function with Numba when it is first called. The function must not allocate arrays.

    Each function is cached by itself, so a first run that ends while compiling still leaves less for the next to do.
    The compiler may take a sum in any order that is quick, unless `in_order` is set. Other `options` go to Numba.
    """
    fastmath = {"nsz", "contract"}
    if not in_order:
        fastmath.add("reassoc")
    dispatcher: Any = numba.njit(fastmath=fastmath, **options, **_OPTIONS)(function)
    try:
        dispatcher._cache = _ForgivingCache(function)
    except RuntimeError:  # There is nowhere to write.
        _ForgivingCache.all_saved = False
    return dispatcher


def inner(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that only compiled ones call. Without a way in from Python, it compiles sooner."""
    return compiled(function, no_cpython_wrapper=True, **options)


def inlined(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a small function into each compiled function that calls it."""
    return inner(function, forceinline=True, **options)


def seal_cache() -> bool:
    """Mark the cache as complete, once every function has been called. Return False if some could not be saved."""
    if _ForgivingCache.all_saved:
        code_cache.seal()
    return _ForgivingCache.all_saved
