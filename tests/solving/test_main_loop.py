"""Which phases run, and what each worker does with its time. A fake clock stands in for all long work."""

from dataclasses import dataclass

import numpy as np
import pytest
from problems import ROOT, small

import unbuild
from unbuild.solving import optimise as main_loop
from unbuild.solving import strategy
from unbuild.solving.bounds import prover
from unbuild.solving.bounds.methods import BoundingMethod, Stage
from unbuild.solving.phases.base import Phase, Tasks
from unbuild.solving.phases.tasks import ProofInThisProcess, Workers
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.run import Run
from unbuild.solving.runtime.task import Event, Job, Task
from unbuild.solving.solver_input import SolverInput


class FakeClock:
    """A clock that moves only when a test moves it."""

    def __init__(self):
        self.now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def idle_main_phases(monkeypatch, clock):
    """Make the main phases use up their time and find nothing."""

    def use_its_moment(self, state):
        clock.now += min(self.seconds, max(state.run.left, 0))

    def use_all_the_time(self, state):
        clock.now += state.run.left

    monkeypatch.setattr(ProofInThisProcess, "run", use_its_moment)
    monkeypatch.setattr(Workers, "run", use_all_the_time)


def optimise(problem, run):
    given = SolverInput(problem)
    return main_loop.optimise(Incumbent(given.net, given.checked_cost), run, given)


def phases_of(problem, run):
    optimise(problem, run)
    return [phase.name for phase in run.phases]


def small_plant():
    return unbuild.generate("plant", items=40, periods=12)


def tiny_plant():
    return unbuild.generate("plant", items=14, periods=6, products=3, seed=3)


LAST_TOUCHES = ["exact completion", "usual rules"]


def test_the_shortcuts_alone_settle_a_tiny_problem_of_the_papers_kind(clock):
    problem = small("A>B:2", {"B": [4, 6]})
    assert phases_of(problem, Run(10, clock=clock)) == ["shortcuts"]


@pytest.mark.usefixtures("idle_main_phases")
class TestChoiceOfPhases:
    def test_a_small_problem_is_tried_in_this_process_before_workers_start(self, clock):
        run = Run(10, clock=clock)
        phases = phases_of(small_plant(), run)
        assert phases == ["shortcuts", "baseline", "proof in this process", "workers", "quick bound", *LAST_TOUCHES]
        workers = run.phases[3]
        assert workers.started == 0.7
        assert workers.seconds == pytest.approx(9.3)

    def test_a_large_problem_goes_straight_to_the_workers(self, clock):
        problem = unbuild.generate("plant", items=200, periods=26)
        assert phases_of(problem, Run(10, clock=clock)) == ["baseline", "quick bound", "workers", "usual rules"]

    def test_no_worker_is_started_without_the_time_for_one(self, clock):
        phases = phases_of(small_plant(), Run(0.75, clock=clock))
        assert "proof in this process" in phases
        assert "workers" not in phases

    def test_a_run_whose_time_is_up_still_has_a_plan_and_a_bound(self, clock):
        run = Run(10, clock=clock)
        clock.now = 10.2
        best = optimise(small_plant(), run)
        assert [phase.name for phase in run.phases[:2]] == ["baseline", "quick bound"]
        assert -np.inf < best.bound < best.cost < np.inf

    def test_a_gap_that_the_first_phases_meet_ends_the_run(self, clock):
        phases = phases_of(small_plant(), Run(10, gap=0.999, clock=clock))
        assert "proof in this process" not in phases
        assert "workers" not in phases
        assert clock.now == 0

    def test_an_interrupt_skips_the_workers_and_the_exact_completion(self, clock):
        run = Run(10, clock=clock)
        run.interrupt.set()
        phases = phases_of(small_plant(), run)
        assert not {"workers", "exact completion"} & set(phases)

    def test_only_a_problem_with_builds_is_planned_by_mrp(self, clock):
        rebuilder = unbuild.generate("rebuilder", items=40, periods=12)
        assert "MRP" in phases_of(rebuilder, Run(10, clock=clock))
        assert "MRP" not in phases_of(small_plant(), Run(10, clock=clock))

    def test_method_exact_takes_no_shortcuts(self, clock):
        problem = small("A>B:2", {"B": [4, 6]})
        assert "shortcuts" not in phases_of(problem, Run(10, exact=True, clock=clock))

    def test_too_few_returns_are_seen_before_any_task_starts(self, clock):
        problem = small("A>B:1", {"B": [5]}, returns={"A": [1]})
        assert phases_of(problem, Run(10, exact=True, clock=clock))[-1] == "supply check"

    def test_a_phase_is_added_by_listing_it(self, monkeypatch, clock):
        @dataclass(frozen=True)
        class BuyEverything(Phase):
            name = "buy everything"

            def is_due(self, state):
                return True

            def run(self, state):
                clock.now += 2
                state.best.offer(complete_plan(state.net, np.zeros(state.net.max_lot.shape)))

        monkeypatch.setattr(main_loop, "FIRST_PHASES", [BuyEverything()])
        run = Run(10, clock=clock)
        optimise(small_plant(), run)
        record = run.phases[0]
        assert record.name == "buy everything"
        assert record.seconds == 2
        assert record.cost < np.inf


def test_a_small_problem_that_is_proved_here_needs_no_workers(clock):
    run = Run(10, clock=clock)
    best = optimise(tiny_plant(), run)
    assert best.within(0.0)
    assert run.phases[-1].name == "proof in this process"
    assert run.phases[-1].gains["simplex method"].bound > 0


@pytest.mark.parametrize(("workers", "searches_start", "trees_wait"), [(2, 1, False), (1, 5, True)])
def test_searches_join_a_tiny_problem_whose_trees_take_long(monkeypatch, clock, workers, searches_start, trees_wait):
    calls = []

    class FakePool:
        def start(self, tasks):
            calls.append(("start", clock.now, list(tasks)))

        def wait_for(self, tasks):
            calls.append(("wait", clock.now, list(tasks)))

        def record_waiting_events(self):
            pass

    def trees_of_six_seconds(self):
        for _ in range(6):
            clock.now += 1
            yield

    monkeypatch.setattr(Tasks, "pool", FakePool())
    monkeypatch.setattr(prover.Prover, "needs_only_trees", True)
    monkeypatch.setattr(prover.Prover, "grow_trees", trees_of_six_seconds)
    optimise(tiny_plant(), Run(10, workers=workers, clock=clock))
    assert calls[0] == ("start", searches_start, [1])
    assert (("wait", searches_start, [1]) in calls) == trees_wait


def test_a_bounding_method_is_added_by_listing_it(monkeypatch):
    @dataclass(frozen=True)
    class NoCostIsNegative(BoundingMethod):
        name = "no cost is negative"
        stage = Stage.ESTIMATE

        def suits(self, subproblem, job):
            return True

        def steps(self, subproblem, budget):
            subproblem.raise_bound(0.0)
            yield

    monkeypatch.setattr(prover, "METHODS", [NoCostIsNegative()])
    events = []
    prover.Prover(job_for(cores=2), Task(0, 10, events.append)).relax()
    assert events == [Event(0, 0.0, "bound", 0.0, "no cost is negative")]


def job_for(cores, deterministic=False, exact=False):
    net = SolverInput(tiny_plant()).net
    return Job(net, None, exact, deterministic, seed=0, seconds=12, cores=cores)


@pytest.fixture
def turns_of(monkeypatch, clock):
    """Give the turns that a task takes, and how long each lasts. Relaxing takes a second, and the rest never ends."""
    turns = []

    def take_turn(name, task, most_seconds=np.inf):
        seconds = 0
        while seconds < most_seconds and not task.stopped():
            clock.now += 1
            task.work(1)
            seconds += 1
        turns.append((name, seconds))

    class FakeSearch:
        def __init__(self, job, task):
            self.task = task

        def run(self):
            take_turn("search", self.task)

    monkeypatch.setattr(prover.Prover, "relax", lambda self: take_turn("relax", self.task, most_seconds=1))
    monkeypatch.setattr(prover.Prover, "branch", lambda self: take_turn("branch", self.task))
    monkeypatch.setattr("unbuild.solving.plans.search.schedule.Search", FakeSearch)

    def run(job, task_number=0):
        task = Task(task_number, job.seconds, lambda event: None, clock=clock)
        strategy.run_task(job, True, task)
        return [turn for turn in turns if turn[1] > 0]

    return run


def test_with_two_cores_the_proving_task_only_proves(turns_of):
    assert turns_of(job_for(cores=2)) == [("relax", 1), ("branch", 11)]


def test_a_single_core_proves_for_half_the_time_and_then_searches(turns_of):
    assert turns_of(job_for(cores=1)) == [("relax", 1), ("branch", 5), ("search", 6)]


def test_a_single_core_with_a_gap_to_stop_at_searches_before_it_branches(turns_of):
    turns = turns_of(job_for(cores=1, deterministic=True))
    assert turns == [("relax", 1), ("search", 4), ("branch", 5), ("search", 2)]


def test_method_exact_never_searches(turns_of):
    assert turns_of(job_for(cores=1, exact=True)) == [("relax", 1), ("branch", 11)]


def test_a_searching_task_ends_when_it_has_had_ample_time(turns_of):
    job = job_for(cores=2)
    assert job.search_seconds < job.seconds
    assert turns_of(job, task_number=1) == [("search", np.ceil(job.search_seconds))]


def test_the_manual_names_the_phases_in_their_order():
    manual = (ROOT / "docs" / "solving.md").read_text(encoding="utf-8")
    pseudocode = manual.split("```")[1]
    position = 0
    for phase in main_loop.FIRST_PHASES + main_loop.MAIN_PHASES + main_loop.LAST_PHASES:
        position = pseudocode.find(f"{phase.name}:", position)
        assert position >= 0, phase.name
        position += 1
