"""An answer has a warning if its workers were too slow to search. A fake clock and fake workers stand in for them."""

import pytest

import unbuild
from unbuild.solving import process_pool
from unbuild.solving.phases.base import Tasks
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.run import Run
from unbuild.solving.runtime.task import SEARCH_ACTIVITY, Event
from unbuild.solving.solver_input import SolverInput


class SlowMachine:
    """Has a clock that moves only when a test moves it, and workers that report only what a test gives them."""

    def __init__(self, monkeypatch, seconds, **settings):
        self.now = 0.0
        self.run = Run(seconds, clock=lambda: self.now, **settings)
        given = SolverInput(unbuild.generate("plant", items=14, periods=6))
        self._plan = given.baseline.plan(self.run.overdue)
        self._tasks = Tasks(Incumbent(given.net, given.checked_cost), self.run)
        monkeypatch.setattr(process_pool, "Worker", self._start_worker)
        self._tasks.pool.start([0, 1])

    def _start_worker(self, work, number, seconds, events, saves_memory):
        self._events = events
        return self

    def send_hint(self, plan):
        """Ignore a hint, as a worker may."""

    def close(self):
        """Stand in for killing a worker."""

    def report(self, event, at):
        self.now = at
        self._events.put(event)
        self._tasks.pool.record_waiting_events()

    def report_plan(self, activity, at):
        self.report(Event(1, 0.0, "plan", self._plan, activity), at)

    def warnings_at(self, end):
        self.now = end
        self._tasks.close()
        return [warning.code for warning in self.run.warnings]


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    monkeypatch.setattr(process_pool.code_cache, "is_ready", lambda: True)


def test_workers_that_report_nothing_are_warned_of(monkeypatch):
    assert SlowMachine(monkeypatch, 5).warnings_at(5) == ["search-too-late"]


@pytest.mark.parametrize(
    ("activity", "at", "expected"),
    [
        (SEARCH_ACTIVITY, 1, []),
        (SEARCH_ACTIVITY, 4.9, ["search-too-late"]),
        ("simplex method", 1, ["search-too-late"]),
    ],
)
def test_only_a_search_that_came_in_time_spares_the_warning(monkeypatch, activity, at, expected):
    machine = SlowMachine(monkeypatch, 5)
    machine.report_plan(activity, at)
    machine.report_plan(activity, 5)
    assert machine.warnings_at(5) == expected


def test_a_run_that_is_too_short_for_a_search_has_no_warning(monkeypatch):
    assert SlowMachine(monkeypatch, 1).warnings_at(1) == []


def test_a_method_without_a_search_has_no_warning(monkeypatch):
    assert SlowMachine(monkeypatch, 5, exact=True).warnings_at(5) == []


def test_a_run_that_ended_before_its_limit_has_no_warning(monkeypatch):
    assert SlowMachine(monkeypatch, 5).warnings_at(2) == []


def test_a_failed_worker_has_only_its_own_warning(monkeypatch):
    machine = SlowMachine(monkeypatch, 5)
    machine.report(Event(1, 0.0, "failed", "it ended unexpectedly"), at=1)
    assert machine.warnings_at(5) == ["worker-failed"]
