"""When a run goes on past its time limit, and when it warns that it was cut off. The clock is a fake."""

import pytest

import unbuild
from unbuild.model.findings import Finding
from unbuild.solving import optimise as main_loop
from unbuild.solving.phases.tasks import Workers
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.legs import leg_announcer
from unbuild.solving.runtime.run import Run
from unbuild.solving.solver_input import SolverInput


class Search:
    """Stands in for the workers. Once in each leg, it takes the next of the `gains` off the cost, as a share."""

    def __init__(self, monkeypatch, gains, at=0.9):
        self.now = 0.0
        self.jobs = []
        self.announced = []
        self.at_the_end = lambda state: None
        self._gains = iter(gains)
        self._at = at
        monkeypatch.setattr(main_loop, "FIRST_PHASES", [])
        monkeypatch.setattr(main_loop, "MAIN_PHASES", [Workers()])
        monkeypatch.setattr(main_loop, "LAST_PHASES", [])
        monkeypatch.setattr(Workers, "run", self._run_a_leg)

    def _run_a_leg(self, state):
        self.jobs.append(state.tasks.job)
        self.now += self._at * state.run.left
        state.best.cost *= 1 - next(self._gains, 0)
        state.run.report(state.best)
        self.now += state.run.left
        self.at_the_end(state)

    def warnings(self, seconds=10, may_go_on=False, bound=0.0, is_side_question=False, gap=0.0):
        """Run the main loop from a plan that costs 100, and return the codes of its warnings."""
        given = SolverInput(unbuild.generate("plant", items=14, periods=6))
        self.best = Incumbent(given.net)
        self.best.offer(given.baseline.plan())
        self.best.cost = 100.0
        self.best.raise_bound(bound)
        run = Run(seconds, gap=gap, clock=lambda: self.now, announce_leg=self.announced.append if may_go_on else None)
        self.best = main_loop.optimise(self.best, run, None if is_side_question else given)
        return [warning.code for warning in run.warnings]


def test_a_run_goes_on_until_a_leg_gains_little(monkeypatch):
    search = Search(monkeypatch, [0.3, 0.05, 0.005, 0.3])
    assert search.warnings(may_go_on=True, bound=20) == []
    assert search.announced == [30, 70]
    assert [job.seconds for job in search.jobs] == [10, 20, 40]
    assert len({job.seed for job in search.jobs}) == 3
    assert search.best.bound == 20


def test_a_run_ends_after_five_minutes_and_says_that_more_would_pay(monkeypatch):
    search = Search(monkeypatch, [0.05] * 9)
    assert search.warnings(may_go_on=True) == ["still-improving"]
    assert search.now == 300


def test_a_time_limit_holds_and_a_longer_one_ends_the_warning(monkeypatch):
    search = Search(monkeypatch, [0.3], at=0.9)
    assert search.warnings(seconds=10) == ["still-improving"]
    assert search.now == 10
    assert Search(monkeypatch, [0.3], at=0.3).warnings(seconds=30) == []


@pytest.mark.parametrize("settings", [{"seconds": 2}, {"bound": 69.9}, {"is_side_question": True}])
def test_a_short_run_a_narrow_gap_and_a_side_question_have_no_warning(monkeypatch, settings):
    assert Search(monkeypatch, [0.3]).warnings(**settings) == []


def test_a_run_that_met_its_gap_does_not_go_on(monkeypatch):
    search = Search(monkeypatch, [0.3])
    assert search.warnings(may_go_on=True, bound=60, gap=0.2) == []
    assert search.now == 10


def test_a_run_that_is_stopped_does_not_go_on(monkeypatch):
    search = Search(monkeypatch, [0.3, 0.3])
    search.at_the_end = lambda state: state.run.interrupt.set()
    assert search.warnings(may_go_on=True) == ["still-improving"]
    assert search.announced == []


def test_a_search_that_came_too_late_gets_a_second_leg(monkeypatch):
    def warn_once(state):
        if not state.run.further_legs:
            state.run.warnings.append(Finding("search-too-late", "too late"))

    search = Search(monkeypatch, [])
    search.at_the_end = warn_once
    assert search.warnings(may_go_on=True, bound=90) == []
    assert search.announced == [30]


@pytest.mark.parametrize(("bound", "seconds"), [(20, 30), (90, 10)])
def test_a_first_leg_without_gain_is_followed_by_a_second_only_if_the_gap_is_wide(monkeypatch, bound, seconds):
    search = Search(monkeypatch, [])
    assert search.warnings(may_go_on=True, bound=bound) == []
    assert search.now == seconds


def test_a_run_with_a_wide_gap_goes_on_while_its_bound_rises(monkeypatch):
    bounds = iter([10, 20, 20.5])
    search = Search(monkeypatch, [])
    search.at_the_end = lambda state: state.best.raise_bound(next(bounds))
    search.warnings(may_go_on=True)
    assert search.now == 70


@pytest.mark.parametrize(("options", "may_go_on"), [([], True), (["--time-limit", 10], False)])
def test_the_command_goes_on_only_without_a_time_limit(cli, folder, monkeypatch, options, may_go_on):
    announcers = []

    def solve(problem, **settings):
        announcers.append(leg_announcer())
        return unbuild.solve(problem, **settings)

    monkeypatch.setattr("unbuild.cli.plan.solve", solve)
    path = folder(
        items="item,setup_cost|CORE,5|SEAL,",
        bom="parent,child,yield|CORE,SEAL,2",
        demand="item,period,quantity|SEAL,1,4",
    )
    assert cli("plan", path, *options).status == 0
    assert (announcers[0] is not None) == may_go_on
    assert leg_announcer() is None
