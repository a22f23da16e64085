"""Runs a task in a process of its own, because only a process can be stopped whatever it is doing.

The parent holds a `Worker`, and the child runs `serve`. They send each other pickled objects through the child's
standard input and output: first the work and then hints one way, and events the other.

Workers are plain subprocesses, since `multiprocessing` would import the user's script again, or fork a threaded solver.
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
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from unbuild.model.plan import Quantities

from .task import Event, Task

_NEW_PROCESS_GROUP = 0x200
"""The value of `subprocess.CREATE_NEW_PROCESS_GROUP`, which exists only on Windows."""

_THRIFTY_MALLOC = {"MALLOC_MMAP_THRESHOLD_": str(2 << 20), "MALLOC_TRIM_THRESHOLD_": str(16 << 20)}
"""With these settings glibc gives freed arrays back to the system at once. On a huge problem that saves a sixth."""

_QUICK_MALLOC = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(512 << 20)}
"""With these it keeps them for the next arrays. Fresh memory is slow, and would take a third of a round of cuts."""

_MOST_UNREAD_HINTS = 4
"""No more hints than this wait for a worker, as it would only skip the older ones."""

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""Compiling makes many small objects, and collecting them as often as Python does by default slows it."""


class _Assignment(NamedTuple):
    """The first message to a worker."""

    packed_work: bytes
    task_number: int
    deadline: float
    """This is by `time.time`, the only clock that two processes are sure to share."""


def pack_work(work: Callable[[Task], None]) -> bytes:
    """Pickle the work for any number of workers.

    A worker's own thread must not do this, since the caller could fill a network's caches while it is being pickled.
    """
    return pickle.dumps(work, pickle.HIGHEST_PROTOCOL)


class Worker:
    """A process that runs packed work as task `number` for so many `seconds`, and puts its reports in `events`.

    A worker that `saves_memory` is somewhat slower.
    """

    def __init__(
        self, work: bytes, number: int, seconds: float, events: "queue.Queue[Event]", saves_memory: bool = True
    ) -> None:
        self._number = number
        self._events = events
        self._outbox: queue.Queue[_Assignment | Quantities | None] = queue.Queue()
        self._outbox.put(_Assignment(work, number, time.time() + seconds))
        self._process = _start_process(saves_memory)
        # Either pipe can block, so each has a thread.
        self._threads = [
            threading.Thread(target=self._write_messages, daemon=True),
            threading.Thread(target=self._read_events, daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def send_hint(self, plan: Quantities) -> None:
        """Make a plan the task's `hint`, unless the worker is behind with reading them."""
        if self._outbox.qsize() < _MOST_UNREAD_HINTS:
            self._outbox.put(plan)

    def close(self) -> None:
        """Kill the process, and wait until it and both threads have ended."""
        self._process.kill()
        self._outbox.put(None)
        self._process.wait()
        for thread in self._threads:
            thread.join()

    def _write_messages(self) -> None:
        """Pass the outbox on to the process, until a None comes or the process has gone."""
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()

    def _read_events(self) -> None:
        """Pass the process's events on. If it dies, an event says so."""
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


def _start_process(saves_memory: bool) -> "subprocess.Popen[bytes]":
    """Start a Python that can import all that this one can, and that runs `serve`."""
    import_paths = os.pathsep.join(str(path) for path in sys.path if path)
    package_parent = str(Path(__file__).absolute().parents[__name__.count(".")])
    program = f"import sys; sys.path.append({package_parent!r}); from {__name__} import serve; serve()"
    malloc = _THRIFTY_MALLOC if saves_memory else _QUICK_MALLOC
    environment = malloc | os.environ | {"PYTHONPATH": import_paths, "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
        **apart_from_the_console(),
    )


def apart_from_the_console() -> dict[str, Any]:
    """Return the arguments of `Popen` that keep Ctrl-C from a worker. Only the parent is to get it."""
    if sys.platform == "win32":
        return {"creationflags": _NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def serve() -> None:
    """Do the work that the parent sends. The process ends as soon as its parent does, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    inbox, outbox = _take_over_the_pipes()

    def send(event: Event) -> None:
        pickle.dump(event, outbox, pickle.HIGHEST_PROTOCOL)
        outbox.flush()

    assignment: _Assignment = pickle.load(inbox)
    task = Task(assignment.task_number, assignment.deadline - time.time(), send)
    threading.Thread(target=_receive_hints, args=(inbox, task), daemon=True).start()
    try:
        with np.errstate(all="ignore"):
            work = pickle.loads(assignment.packed_work)
            work(task)
        task.report("done")
    except Exception as error:
        task.report("failed", f"{type(error).__name__}: {error}")
    os._exit(0)


def _take_over_the_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move the pipes from and to the parent off the standard streams, and return them.

    Libraries print to standard output. And on Windows, loading a library blocks for as long as another thread is
    reading standard input.
    """
    standard_input, standard_output, standard_error = range(3)
    inbox = os.fdopen(os.dup(standard_input), "rb")
    outbox = os.fdopen(os.dup(standard_output), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), standard_input)
    os.dup2(standard_error, standard_output)
    return inbox, outbox


def _receive_hints(inbox: BinaryIO, task: Task) -> None:
    """Keep the task's hint up to date. When the pipe closes the parent has gone, and so this process ends too."""
    try:
        while True:
            task.hint = pickle.load(inbox)
    finally:
        os._exit(0)
