"""Has a workbook's cells read in another process, since a bad file can make calamine end the process that it runs in.

That process is a plain subprocess, because `multiprocessing` would import the user's script again.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import weakref
from pathlib import Path
from typing import Any

_SERVER = Path(__file__).with_name("cell_server.py")


class ReaderFailed(Exception):
    """The cells could not be read. The `reason` is "password", "damaged", "died" or "not started"."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class CellReader:
    """A workbook that is open in another process. That process ends once this object is no longer used."""

    def __init__(self, data: bytes) -> None:
        self._process = _start_process()
        self._stop = weakref.finalize(self, _stop_process, self._process)
        self._failure: str | None = None
        self.sheet_names: list[str] = self._ask(data)

    def rows_of(self, sheet: str) -> list[Any]:
        """Return the rows of a sheet, from its cell A1 on. An empty row has no cells, and any other is a list."""
        return self._ask(sheet)

    def _ask(self, request: bytes | str) -> Any:
        """Send a request, and return its result. After one has failed, all further ones fail in the same way."""
        if self._failure is None:
            self._failure, result = self._exchange(request)
        if self._failure is not None:
            self._stop()
            raise ReaderFailed(self._failure)
        return result

    def _exchange(self, request: bytes | str) -> tuple[str | None, Any]:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            return "died", None


def _start_process() -> "subprocess.Popen[bytes]":
    """Start a Python that can import all that this one can. It skips `site`, which is slow and may print."""
    import_paths = os.pathsep.join(str(path) for path in sys.path if path)
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-S", str(_SERVER)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": import_paths},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        raise ReaderFailed("not started") from None


def _stop_process(process: "subprocess.Popen[bytes]") -> None:
    """Kill the process, close its pipes, and wait until it has ended."""
    process.kill()
    assert process.stdin and process.stdout
    with contextlib.suppress(OSError):  # A request may be left in the pipe.
        process.stdin.close()
    process.stdout.close()
    process.wait()
