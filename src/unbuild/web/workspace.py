"""One problem that is open: its files, its plans and the job at work on it. It outlasts any tab."""

import threading
from collections.abc import Callable
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.reading.settings import is_settings

from .inputs import Inputs
from .jobs import Job
from .steps import Step
from .understanding import Understanding

MOST_STEPS = 50  # that can be undone; each holds a whole problem and its plan


class Workspace:
    """`revision` counts the changes, by which a tab knows that what it shows is old. Requests hold the `lock`."""

    def __init__(self, number: int, folder: Path) -> None:
        self.number, self.inputs, self.lock, self.revision = number, Inputs(folder), threading.RLock(), 0
        self.count_under_way = False
        self.steps: list[Step] = []
        self.setback: Step | None = None  # the last try, if it gave no plan
        self.failure = ""
        self.job: Job | None = None
        self.understanding = Understanding(self.inputs, False)
        self._stamp: list[tuple[Path, int, int]] = []

    @property
    def step(self) -> Step:
        """The plan in hand."""
        if not self.steps:
            raise InputError("There is no plan yet.")
        return self.steps[-1]

    @property
    def is_outdated(self) -> bool:
        """Whether the data have changed since that plan."""
        return bool(self.steps) and self.step.given is not self.understanding.given

    def read(self) -> None:
        self._stamp = self.inputs.stamp()
        self.understanding = found = Understanding(self.inputs, self.count_under_way)
        if self.steps and found.given == self.step.given:
            found.given = self.step.given
        if self.setback and self.setback.given != found.given:
            self.setback = None
        self.revision += 1

    def read_if_saved(self) -> None:
        if (stamp := self.inputs.stamp()) == self._stamp:
            return
        if is_settings(named := self.inputs.named) and named and stamp[:1] != self._stamp[:1]:
            try:
                self.inputs.open_named(named)
                self.failure = ""
            except InputError as error:
                self.failure = f"{error}. The settings are still as they were"
        self.read()

    def start(self, words: str, work: Callable[[Job], None]) -> None:
        self._make_idle()
        self.failure = ""
        self.job = Job(words, work, self._finished)

    def _make_idle(self) -> None:
        if self.job and not self.job.gives_way:
            raise InputError("Unbuild is still at work on this problem. Wait for it, or press Stop.")
        if self.job:
            self.job.stop.set()
        self.job = None

    def take(self, job: Job, step: Step, in_place: bool = False) -> None:
        """The views are worked out first, so that a plan that cannot be shown replaces none."""
        if step.result.plan and job is self.job:  # one that gave way must not hold up the next
            step.content  # noqa: B018
        with self.lock:
            if job is not self.job:
                return
            self.revision += job.gives_way  # it goes on, but the tabs are to show this
            if step.given is not self.understanding.given and step.given == self.understanding.given:
                self.understanding.given = step.given
            if step.result.plan:
                self.steps, self.setback = [*self.steps[: -1 if in_place else None], step][-MOST_STEPS:], None
            else:
                self.setback = step

    def undo(self) -> None:
        if len(self.steps) < 2:
            raise InputError("There is nothing to undo.")
        self._make_idle()
        self.steps.pop()
        self.dismiss()

    def dismiss(self) -> None:
        self.setback, self.failure = None, ""
        self.revision += 1

    def _finished(self, job: Job) -> None:
        with self.lock:
            if job is self.job:
                self.job, self.failure = None, job.failure
                self.revision += 1
