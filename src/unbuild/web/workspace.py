"""One problem that is open: its files, its plans and the job at work on it. It outlasts any tab."""

import threading
from collections.abc import Callable
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding
from unbuild.reading.settings import is_settings

from .inputs import FileStamp, Inputs
from .jobs import Job
from .steps import Step
from .understanding import Understanding

MOST_STEPS = 50
"""The most plans that are kept for undoing. Each holds a whole problem and its plan."""


class Workspace:
    """One open problem.

    Where the data are equal to those of a plan, both share one `PlanBasis`, so that `is` tells whether they changed.

    Attributes
    ----------
    number
        Names the workspace in addresses.
    lock
        Is held by a request for as long as it lasts, and by a job while it hands in its outcome.
    revision
        Counts the changes. By it, a tab knows that what it shows is old.
    count_under_way
        Whether what is under way from last week's plan is added to the receipts.
    steps
        The plans so far. The last is the current plan, and undoing goes back to the others.
    setback
        The last try, if it gave no plan.
    failure
        What went wrong in the last job or in reading the settings again, or a blank.
    understanding
        The last reading of the files.
    """

    def __init__(self, number: int, folder: Path) -> None:
        self.number = number
        self.inputs = Inputs(folder)
        self.lock = threading.RLock()
        self.revision = 0
        self.count_under_way = False
        self.steps: list[Step] = []
        self.setback: Step | None = None
        self.failure = ""
        self.job: Job | None = None
        self.understanding = Understanding(self.inputs, count_under_way=False)
        self._stamps: list[FileStamp] = []

    @property
    def last_step(self) -> Step | None:
        """The step of the current plan, or None if there is no plan yet."""
        if not self.steps:
            return None
        return self.steps[-1]

    @property
    def step(self) -> Step:
        """The step of the current plan, for a request that cannot do without one."""
        if not self.steps:
            raise InputError(Finding("no-plan-yet", "There is no plan yet."))
        return self.steps[-1]

    @property
    def is_outdated(self) -> bool:
        """Whether the data have changed since the current plan was made."""
        if not self.steps:
            return False
        return self.step.basis is not self.understanding.basis

    def read(self) -> None:
        """Read the files again. A setback is forgotten if it was for other data."""
        self._stamps = self.inputs.stamps()
        self.understanding = Understanding(self.inputs, self.count_under_way)
        if self.steps:
            self._share_basis_with(self.step)
        if self.setback and self.setback.basis != self.understanding.basis:
            self.setback = None
        self.revision += 1

    def read_if_saved(self) -> None:
        """Read the files again if any that is read in place has been saved since the last reading."""
        stamps = self.inputs.stamps()
        if stamps == self._stamps:
            return

        named_path = self.inputs.named_path
        named_was_saved = stamps[:1] != self._stamps[:1]
        if named_path and is_settings(named_path) and named_was_saved:
            try:
                self.inputs.open_named(named_path)
                self.failure = ""
            except InputError as error:
                self.failure = f"{error}. The settings are still as they were"
        self.read()

    def start_job(self, description: str, work: Callable[[Job], None]) -> None:
        """Start a job, unless another is at work that does not give way."""
        self._make_idle()
        self.failure = ""
        self.job = Job(description, work, self._finish_job)

    def accept(self, job: Job, step: Step, replaces_last: bool = False) -> None:
        """Take a job's outcome as the current plan, or as the setback. That of a job that gave way is ignored."""
        # The views are worked out first, so that a plan that cannot be shown replaces no other. A job that gave way
        # skips this, as it must not hold up the next.
        if step.result.plan and job is self.job:
            _ = step.content

        with self.lock:
            if job is not self.job:
                return
            if job.gives_way:
                self.revision += 1  # The job goes on, but the tabs are to show this step now.
            self._share_basis_with(step)
            if not step.result.plan:
                self.setback = step
                return

            earlier_steps = self.steps
            if replaces_last:
                earlier_steps = self.steps[:-1]
            self.steps = [*earlier_steps, step][-MOST_STEPS:]
            self.setback = None

    def undo(self) -> None:
        """Go back to the plan before the current one."""
        if len(self.steps) < 2:
            raise InputError(Finding("nothing-to-undo", "There is nothing to undo."))
        self._make_idle()
        self.steps.pop()
        self.dismiss()

    def dismiss(self) -> None:
        """Forget the setback and the failure."""
        self.setback = None
        self.failure = ""
        self.revision += 1

    def _share_basis_with(self, step: Step) -> None:
        """If the data are equal to those of a step, let them be the very same object."""
        basis = self.understanding.basis
        if basis is not step.basis and basis == step.basis:
            self.understanding.basis = step.basis

    def _make_idle(self) -> None:
        """Stop a job that gives way, and refuse the request if any other job is at work."""
        if self.job is None:
            return
        if not self.job.gives_way:
            message = "Unbuild is still at work on this problem. Wait for it, or press Stop."
            raise InputError(Finding("job-at-work", message))
        self.job.stop.set()
        self.job = None

    def _finish_job(self, job: Job) -> None:
        with self.lock:
            if job is self.job:
                self.job = None
                self.failure = job.failure
                self.revision += 1
