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

from . import tuning

_CHOSEN = "UNBUILD_COMPILED_CODE"  # in the environment, by which a process tells its workers of a stand-in folder
_SEAL = "complete.json"
_SOLVING = Path(__file__).absolute().parent.parent
_COMPILED_SOURCES = ("formulation/first_order/*.py", "plans/search/*.py", "runtime/compiling.py")


def home() -> Path:
    """Where the code should be kept. Numba misses a change to a function that another calls, so the name covers all."""
    sources = [path for pattern in _COMPILED_SOURCES for path in sorted(_SOLVING.glob(pattern))]
    compilers = [Path(spec.origin) for name in ("numba", "numpy") if (spec := find_spec(name)) and spec.origin]
    facts = [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in sources + compilers]
    version = hashlib.sha256(repr((facts, sys.version, _processor())).encode()).hexdigest()[:16]
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir(), "unbuild", version)


def folder() -> Path:
    """The home or, if that cannot be written, a temporary folder for as long as this process lasts."""
    if _CHOSEN not in os.environ and not _has_room(home()):
        use_stand_in()
    return Path(os.environ.get(_CHOSEN) or home())


def use_stand_in() -> None:
    with contextlib.suppress(OSError):
        os.environ[_CHOSEN] = stand_in = tempfile.mkdtemp(prefix="unbuild-")
        atexit.register(shutil.rmtree, stand_in, ignore_errors=True)
        shutil.copytree(home(), stand_in, dirs_exist_ok=True, copy_function=shutil.copyfile)
        for path in (Path(stand_in), *Path(stand_in).rglob("*")):
            path.chmod(0o700)


def is_stand_in() -> bool:
    return _CHOSEN in os.environ


def is_ready() -> bool:
    """Whether all is compiled. A folder that no longer matches its seal is emptied."""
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
    with contextlib.suppress(OSError), locked():
        draft = folder() / f"{_SEAL}.draft"
        draft.write_text(json.dumps(_checksums()))
        draft.replace(folder() / _SEAL)


def unseal() -> None:
    (folder() / _SEAL).unlink(missing_ok=True)


def discard() -> None:
    with contextlib.suppress(OSError), locked():
        for path in folder().iterdir():
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
        unseal()


def locked() -> contextlib.AbstractContextManager[object]:
    """Held only while files are written, and never while compiling. It raises an OSError if it cannot be had."""
    from filelock import FileLock

    return FileLock(folder() / "lock", timeout=10)


def _checksums() -> dict[str, str]:
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder().glob("*/*.nb[ic]")}


def _has_room(path: Path) -> bool:
    try:
        path.mkdir(parents=True, exist_ok=True)
        return os.access(path, os.W_OK) and shutil.disk_usage(path).free > tuning.CACHE_BYTES
    except OSError:
        return False


def _processor() -> str:
    """Code is compiled for one kind of processor, and a home folder may be shared by several."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as facts:
        return next((line for line in facts if line.startswith(("flags", "Features"))), "")
    return platform.machine() + os.environ.get("PROCESSOR_IDENTIFIER", "")
