"""The folder that keeps compiled code from one run to the next.

Once all is compiled, the folder is *sealed* with a list of its files' checksums. So any process can tell in a moment,
and without Numba, whether the code is ready, and a file that was damaged since is never loaded.
"""

import atexit
import contextlib
import hashlib
import json
import os
import platform
import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import platformdirs

_STAND_IN_VARIABLE = "UNBUILD_COMPILED_CODE"
"""By this environment variable, a process tells its workers of a folder that stands in for the usual one."""

_SEAL = "complete.json"
_SOLVING = Path(__file__).absolute().parent.parent
_COMPILED_SOURCES = ("formulation/first_order/*.py", "plans/search/*.py", "runtime/compiling.py")

_BYTES_NEEDED = 20_000_000
"""This much free space holds the compiled code several times over."""

_LOCK_SECONDS = 10
"""The lock is held only while a file is written, so a longer wait means that something is wrong."""


def home() -> Path:
    """Return the folder in which the compiled code should be kept.

    Numba misses a change to a function that another one calls. So the folder's name is a hash of all that the code
    depends on: the sources, the compiler, the version of Python and the processor.
    """
    files = []
    for pattern in _COMPILED_SOURCES:
        files += sorted(_SOLVING.glob(pattern))
    for library in ("numba", "numpy"):
        spec = find_spec(library)
        if spec and spec.origin:
            files.append(Path(spec.origin))
    stamps = [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in files]
    fingerprint = repr((stamps, sys.version, _processor()))
    version = hashlib.sha256(fingerprint.encode()).hexdigest()[:16]
    caches = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()
    return Path(caches, "unbuild", version)


def folder() -> Path:
    """Return the folder in use. That is the `home` or, if that cannot be written, a temporary stand-in."""
    if not is_stand_in() and not _has_room(home()):
        use_stand_in()
    return Path(os.environ.get(_STAND_IN_VARIABLE) or home())


def use_stand_in() -> None:
    """Switch to a temporary copy of the `home`, which lasts as long as this process."""
    with contextlib.suppress(OSError):
        stand_in = Path(tempfile.mkdtemp(prefix="unbuild-"))
        os.environ[_STAND_IN_VARIABLE] = str(stand_in)
        atexit.register(shutil.rmtree, stand_in, ignore_errors=True)
        shutil.copytree(home(), stand_in, dirs_exist_ok=True, copy_function=shutil.copyfile)
        # The copied folders have the permissions of the originals, which may be why those could not be written.
        for path in (stand_in, *stand_in.rglob("*")):
            path.chmod(0o700)


def is_stand_in() -> bool:
    """Tell whether the compiled code is in a temporary folder, and so will not be kept."""
    return _STAND_IN_VARIABLE in os.environ


def is_ready() -> bool:
    """Tell whether all is compiled. A folder that no longer matches its seal is emptied."""
    try:
        sealed = (folder() / _SEAL).read_bytes()
    except OSError:
        return False
    with contextlib.suppress(OSError, ValueError):
        if json.loads(sealed) == _checksums():
            return True
    discard()
    return False


def seal() -> None:
    """Record the checksums of the compiled files, which marks the folder as complete."""
    with contextlib.suppress(OSError), locked():
        draft = folder() / f"{_SEAL}.draft"
        draft.write_text(json.dumps(_checksums()))
        draft.replace(folder() / _SEAL)


def unseal() -> None:
    """Mark the folder as incomplete."""
    (folder() / _SEAL).unlink(missing_ok=True)


def discard() -> None:
    """Delete all the compiled code."""
    with contextlib.suppress(OSError), locked():
        for path in folder().iterdir():
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
        unseal()


def locked() -> contextlib.AbstractContextManager[object]:
    """Return the lock that a process holds while it writes in the folder, but never while it compiles.

    Entering it raises an `OSError` if the lock cannot be had.
    """
    from filelock import FileLock

    return FileLock(folder() / "lock", timeout=_LOCK_SECONDS)


def _checksums() -> dict[str, str]:
    """Return the checksum of each of Numba's index and code files, by name."""
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder().glob("*/*.nb[ic]")}


def _has_room(path: Path) -> bool:
    """Tell whether a folder can be made and written, and has enough free space."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        return os.access(path, os.W_OK) and shutil.disk_usage(path).free > _BYTES_NEEDED
    except OSError:
        return False


def _processor() -> str:
    """Describe the kind of processor. Code is compiled for one kind, and several may share a home folder."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as cpu_info:
        for line in cpu_info:
            if line.startswith(("flags", "Features")):
                return line
        return ""
    return platform.machine() + os.environ.get("PROCESSOR_IDENTIFIER", "")
