"""Lanes in processes of their own, because only a process can be stopped whatever it is doing.

They are plain subprocesses: `multiprocessing` would import the user's script again, or fork a threaded solver.
"""

import contextlib
import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from typing import Any

from unbuild.solving.roles import run_lane

from .task import Event, Lane


class Worker:
    def __init__(self, job: bytes, number: int, deadline: float, events: "queue.Queue[Event]") -> None:
        """`job` is pickled already, since its network's caches fill while another thread would be pickling it."""
        self._number, self._events = number, events
        self._outbox: queue.Queue[Any] = queue.Queue()
        self._outbox.put((job, number, time.time() + deadline - time.monotonic()))
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path))),
            "OPENBLAS_NUM_THREADS": "1",
        }
        home = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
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
            env=environment,
            start_new_session=True,  # Ctrl-C is for the parent, which then collects the result
        )
        self._threads = [threading.Thread(target=task, daemon=True) for task in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def tell(self, name: str, value: Any) -> None:
        """Sets the lane's hint or guide, unless it is behind with reading them."""
        if self._outbox.qsize() < 4:
            self._outbox.put((name, value))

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


def serve() -> None:
    """The worker's side. It ends as soon as its parent does, however that happens."""
    gc.set_threshold(100_000)  # compiling makes many small objects, and collecting them often slows it
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def send(event: Event) -> None:
        pickle.dump(event, pipe, pickle.HIGHEST_PROTOCOL)
        pipe.flush()

    def listen() -> None:
        try:
            while True:
                setattr(lane, *pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    job, number, deadline = pickle.load(sys.stdin.buffer)
    lane = Lane(number, deadline - time.time(), send)
    threading.Thread(target=listen, daemon=True).start()
    try:
        run_lane(pickle.loads(job), lane)
        lane.report("done")
    except Exception as error:
        lane.report("failed", f"{type(error).__name__}: {error}")
    os._exit(0)
