"""All that one run of the server holds: the problems that are open, their folders, and the one-time compiling.

Each open problem is a `Workspace`, with its files and its plans.
"""

import itertools
import threading
import time
from pathlib import Path

from .jobs import Job, start_compiling
from .workspace import Workspace

CLOSING_SECONDS = 3
"""How long the jobs get to end their workers. Any worker that is left ends by itself once the server has gone."""


class ServerState:
    """What the server keeps between requests. Its files are in `folder`, which is deleted when the server ends."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.workspaces: dict[int, Workspace] = {}
        self.downloads: dict[str, Path] = {}  # by the names of their folders
        self._numbers = itertools.count(1)
        self._lock = threading.Lock()
        self._compiling: Job | None = None

    def compiling_job(self) -> Job:
        """Return the job that compiles the search. The first call starts it."""
        with self._lock:
            if self._compiling is None:
                self._compiling = start_compiling()
            return self._compiling

    def new_folder(self) -> Path:
        """Make an empty folder, whose name is a number that no other has."""
        with self._lock:
            number = next(self._numbers)
        folder = self.folder / str(number)
        folder.mkdir()
        return folder

    def new_workspace(self) -> Workspace:
        """Make a workspace with a folder of its own. It is not listed among the open problems yet."""
        folder = self.new_folder()
        return Workspace(int(folder.name), folder)

    def open_workspace(self, workspace: Workspace) -> None:
        """Read a workspace's files, and list it among the open problems."""
        workspace.read()
        self.workspaces[workspace.number] = workspace

    def close(self) -> None:
        """Tell every job to stop, and wait a little for them to do so."""
        jobs = self._jobs()
        for job in jobs:
            job.stop.set()

        deadline = time.monotonic() + CLOSING_SECONDS
        for job in jobs:
            job.join(max(deadline - time.monotonic(), 0))

    def _jobs(self) -> list[Job]:
        jobs = [self._compiling]
        for workspace in list(self.workspaces.values()):
            jobs.append(workspace.job)
        return [job for job in jobs if job is not None]
