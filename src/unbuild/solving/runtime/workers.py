"""Tasks in processes of their own, because only a process can be stopped whatever it is doing.

They are plain subprocesses: `multiprocessing` would import the user's script again, or fork a threaded solver.
"""

import contextlib
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from . import tuning
from .task import Event, Task

_NEW_PROCESS_GROUP = 0x200  # as subprocess has it on Windows
# Left to itself, glibc keeps the room of freed arrays of up to 32 MB, which on a large problem adds a sixth.
_THRIFTY_MALLOC = {"MALLOC_MMAP_THRESHOLD_": str(2 << 20), "MALLOC_TRIM_THRESHOLD_": str(16 << 20)}


def packed(work: Callable[[Task], None]) -> bytes:
    """Once for all workers, and not in their threads: a network's caches could fill while it is being pickled."""
    return pickle.dumps(work, pickle.HIGHEST_PROTOCOL)


class Worker:
    """Runs packed work as task `number`, until the `deadline` on the monotonic clock. Its reports go to `events`."""

    def __init__(self, work: bytes, number: int, deadline: float, events: "queue.Queue[Event]") -> None:
        self._number, self._events = number, events
        self._outbox: queue.Queue[Any] = queue.Queue()
        self._outbox.put((work, number, time.time() + deadline - time.monotonic()))
        paths = os.pathsep.join(filter(None, map(str, sys.path)))
        home = str(Path(__file__).absolute().parents[__name__.count(".")])
        self._process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-c",
                f"import sys; sys.path.append({home!r}); from {__name__} import serve; serve()",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=_THRIFTY_MALLOC | os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            **apart_from_the_console(),
        )
        self._threads = [threading.Thread(target=task, daemon=True) for task in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def tell(self, hint: Any) -> None:
        """Sets the task's hint, unless it is behind with reading them."""
        if self._outbox.qsize() < tuning.MOST_UNREAD:
            self._outbox.put(hint)

    def close(self) -> None:
        self._process.kill()
        self._outbox.put(None)
        self._process.wait()
        for thread in self._threads:
            thread.join()

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            while True:
                try:
                    event = pickle.load(pipe)
                except (EOFError, OSError, pickle.UnpicklingError):
                    event = Event(self._number, 0.0, "failed", "it ended unexpectedly")
                self._events.put(event)
                if event.kind in ("done", "failed"):
                    return


def apart_from_the_console() -> dict[str, Any]:
    """Ctrl-C is for the parent, which then collects the result."""
    return {"creationflags": _NEW_PROCESS_GROUP} if sys.platform == "win32" else {"start_new_session": True}


def serve() -> None:
    """The worker's side. It ends as soon as its parent does, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # compiling makes many small objects, and collecting them often slows it
    # The pipes are moved off the standard streams. Libraries print to the one, and on Windows, loading a library
    # blocks for as long as another thread is reading the other.
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def send(event: Event) -> None:
        pickle.dump(event, outbox, pickle.HIGHEST_PROTOCOL)
        outbox.flush()

    def listen() -> None:
        try:
            while True:
                task.hint = pickle.load(inbox)
        finally:
            os._exit(0)

    work, number, deadline = pickle.load(inbox)
    task = Task(number, deadline - time.time(), send)
    threading.Thread(target=listen, daemon=True).start()
    try:
        with np.errstate(all="ignore"):
            pickle.loads(work)(task)
        task.report("done")
    except Exception as error:
        task.report("failed", f"{type(error).__name__}: {error}")
    os._exit(0)
