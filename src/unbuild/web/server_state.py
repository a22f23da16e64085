"""All that one run of the server holds: the problems that are open, their folders, and the one-time compiling."""

import itertools
import threading
import time
from pathlib import Path

from .jobs import Job, compiling
from .workspace import Workspace

CLOSING_SECONDS = 3  # for jobs to end their workers; these end by themselves once the server has gone


class Desk:
    def __init__(self, folder: Path) -> None:
        """The `folder` is its own, and is deleted with it."""
        self.folder, self.workspaces = folder, dict[int, Workspace]()
        self.downloads: dict[str, Path] = {}  # by their folders' names
        self._numbers, self._lock = itertools.count(1), threading.Lock()
        self._compiling: Job | None = None

    def compiling(self) -> Job:
        """The first call starts it."""
        with self._lock:
            self._compiling = self._compiling or compiling()
            return self._compiling

    def new_folder(self) -> Path:
        with self._lock:
            folder = self.folder / str(next(self._numbers))
        folder.mkdir()
        return folder

    def new_workspace(self) -> Workspace:
        """It is not among those that are open until it is `opened`."""
        folder = self.new_folder()
        return Workspace(int(folder.name), folder)

    def opened(self, workspace: Workspace) -> Workspace:
        workspace.read()
        self.workspaces[workspace.number] = workspace
        return workspace

    def close(self) -> None:
        jobs = [job for job in (self._compiling, *(own.job for own in list(self.workspaces.values()))) if job]
        for job in jobs:
            job.stop.set()
        deadline = time.monotonic() + CLOSING_SECONDS
        for job in jobs:
            job.join(max(deadline - time.monotonic(), 0))
