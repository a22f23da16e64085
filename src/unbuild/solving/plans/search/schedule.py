"""The task that searches: which cycles it runs, from where, how hot and for how long.

Effort is given in *sweeps*, each of which is one unit of work for each lot, so that it grows with the problem.

A *cycle* heats a plan and cools it; see `cooling`. A *dive* makes orders from the relaxation; see `diving`. A run is
*deterministic* if it must repeat exactly. It then counts the work done in place of reading the clock.
"""

from dataclasses import dataclass

import numpy as np

from unbuild.solving.plans.elite import Elite
from unbuild.solving.runtime.task import Job, Task

from .cooling import Cycles
from .diving import Diver, least_dive_seconds


@dataclass(frozen=True)
class SearchParams:
    """The lengths and temperatures of the search's cycles, and the time for its dives and neighbourhoods."""

    quick_sweeps: int = 60
    """The first cycle is this short, so that a fair plan comes at once."""
    quick_share: float = 0.04
    """The first cycle takes at most this share of the time limit, and so does one that settles lots."""
    shortest_cycle: float = 0.05
    """With fewer seconds left than this, no further cycle starts. No cycle is shortened to less than half of this."""
    ample_sweeps: int = 8_000
    """A cycle with fewer sweeps starts cooler, or it would not have the time to settle."""
    enough_sweeps: int = 40_000
    """After this many sweeps, a new cycle gains more than a longer one."""
    usual_sweeps: int = 3_000
    """Where there are dives, a cycle has this many sweeps."""
    usual_share: float = 0.08
    """Such a cycle takes this share of the time limit instead, if that is longer."""

    share_with_builds: float = 0.25
    """With builds it takes this share, since a setup can only move together with those of its parts."""
    deterministic_growth: int = 2
    """In a deterministic run, which has a gap to stop at, each cycle is longer than the last by this factor. The first
    cycles are short because the run ends as soon as a plan is good enough."""
    deterministic_share: float = 0.5
    """For the same reason, a cycle then takes at most this share of the deterministic time so far."""
    deterministic_allowance: float = 1.0
    """Whatever that share comes to, a cycle may take this many seconds of deterministic time."""

    another_turn_needs: float = 1.7
    """With less time left than this factor times the last turn's, the rest of the time goes to the best plan."""
    last_cycle_from: float = 1 / 2
    """After a cycle that takes more than this share of the time left, the next would not fit. So it takes all."""
    last_report_seconds: float = 0.03
    """This time is kept back from the last cycle, to send its plan."""
    last_report_seconds_per_cell: float = 1e-6
    """This much more time is kept back for each item and period."""

    least_temperature: float = 0.3
    """A cycle after a dive starts from here, as does the last. That puts right some setups, but keeps their pattern."""
    most_temperature: float = 1.0
    """Any other cycle draws a temperature between the least and this, as no one temperature suits all problems."""
    hotter_with_builds: int = 4
    """With builds a setup holds up more than its own cost: time on the line, and all its parts. Hence this factor."""
    dive_chance: float = 0.5
    """The chance that an ample cycle starts from a dive, and not from the best plan."""
    dive_share: float = 0.8
    """A dive takes at most this share of the time left. On a large problem, it is worth more than a long cycle."""

    most_cells_for_neighbourhoods: int = 2_000
    """If items x periods is more than this, the LPs of neighbourhoods are too slow."""
    settling_sweeps: int = 2_000
    """The orders from neighbourhoods then get a cycle of this many sweeps, to settle their whole lots."""
    settling_share: float = 0.1
    """While neighbourhoods go on, making plans of what they find takes this share of their time."""


DEFAULT_SEARCH = SearchParams()


class Search:
    """Looks for good plans for a job until its task is stopped, and reports each better one to the task."""

    def __init__(self, job: Job, task: Task, params: SearchParams = DEFAULT_SEARCH) -> None:
        self._job = job
        self._task = task
        self._params = params
        self._rng = np.random.default_rng([job.seed, task.number])
        self._cycles = Cycles(job, task, self._rng)
        self._diver: Diver | None = None  # made for the first dive
        self._elite: Elite | None = None  # made for the first neighbourhoods
        self._settling_cycle_seconds = min(self._seconds_for(params.settling_sweeps), params.quick_share * job.seconds)
        self._seconds_to_settle = 2 * self._settling_cycle_seconds  # with the search for whole lots before the cycle
        self._next_settling = 0.0
        self._cycle_seconds = max(params.shortest_cycle, self._seconds_for(params.quick_sweeps))  # of the latest cycle

    def run(self) -> None:
        """Run a quick cycle, which gives a fair plan at once. Then take turns until the time is up.

        A *turn* is a cycle from a dive or from the best plan, followed on a small problem by neighbourhoods.
        """
        self._quick_cycle()
        dives_pay = self._dives_pay()
        turn_seconds = 0.0

        while self._has_time_for_a_cycle():
            started = self._cycles.now()
            is_last_turn = self._is_last_turn(turn_seconds)
            may_dive = dives_pay and not is_last_turn and not self._has_dived_in_a_hurry()
            seconds = self._next_cycle_seconds(may_dive)

            if may_dive and self._chooses_to_dive(seconds):
                self._cycle_from_a_dive(seconds)
            elif is_last_turn:
                self._last_cycle(seconds)
            else:
                self._cycle_from_the_best_plan(seconds)

            if self._neighbourhoods_pay():
                self._solve_neighbourhoods(self._cycles.now() - started)
            turn_seconds = self._cycles.now() - started

    # What the search does

    def _quick_cycle(self) -> None:
        """Run a short, cool cycle from the best plan so far."""
        seconds = min(self._cycle_seconds, self._params.quick_share * self._job.seconds)
        self._cycles.settle_lots(self._cycles.best_orders(), seconds)

    def _cycle_from_a_dive(self, seconds: float) -> None:
        """Dive, and run a cycle that keeps the pattern of the dive's setups."""
        cycles = self._cycles
        if self._diver is None:
            self._diver = Diver(cycles.main_annealer.net, self._task, cycles.now, self._rng)
        dive_seconds = self._params.dive_share * self._seconds_to_share_out()
        start = self._diver.dive(dive_seconds, cycles.annealer.typical_setup_cost)
        self._cycle(start, self._params.least_temperature, seconds, nearly_feasible=True)

    def _cycle_from_the_best_plan(self, seconds: float) -> None:
        """Heat the best plan to a random temperature, and let it cool."""
        temperature = self._rng.uniform(self._params.least_temperature, self._params.most_temperature)
        self._cycle(self._cycles.best_orders(), temperature, seconds, nearly_feasible=False)

    def _last_cycle(self, seconds: float) -> None:
        """Run a cycle that keeps the pattern of the best plan's setups."""
        self._cycle(self._cycles.best_orders(), self._params.least_temperature, seconds, nearly_feasible=True)

    def _cycle(self, start: np.ndarray, temperature: float, seconds: float, nearly_feasible: bool) -> None:
        """Run a cycle, with its length fitted to the time left and its temperature to its length."""
        self._cycle_seconds = self._fit_to_the_time_left(seconds)
        # A cycle that is too short to settle from the full temperature starts cooler.
        sweeps = self._cycle_seconds / self._cycles.seconds_per_sweep
        temperature *= min(1.0, np.sqrt(sweeps / self._params.ample_sweeps))
        if self._cycles.has_builds:
            temperature *= self._params.hotter_with_builds
            nearly_feasible = False  # So much heat breaks many rules at once.
        self._cycles.run(start, temperature, self._cycle_seconds, nearly_feasible=nearly_feasible)

    def _solve_neighbourhoods(self, seconds_of_the_cycle: float) -> None:
        """Let the elite improve a plan's setups, until it has gained nothing for as long as the cycle took.

        Now and then, and at the end, the best setups are made into a plan.
        """
        cycles = self._cycles
        if self._task.seconds_left < self._seconds_to_settle:
            return
        if self._elite is None:
            self._elite = Elite(cycles.net, cycles.annealer.best_cost, self._task, self._rng)

        least_cost = np.inf
        last_gain = cycles.now()
        for cost in self._elite.improvements(cycles.annealer.orders, cycles.best_orders()):
            if cost < least_cost:
                least_cost = cost
                last_gain = cycles.now()
            has_stalled = cycles.now() > last_gain + seconds_of_the_cycle
            if has_stalled or self._task.stopped() or self._task.seconds_left < self._seconds_to_settle:
                break
            if cycles.now() > self._next_settling:
                started = cycles.now()
                self._settle_the_elites_best()
                last_gain += cycles.now() - started
        self._settle_the_elites_best()

    def _settle_the_elites_best(self) -> None:
        """If the elite has better setups, find whole lots for them, and settle those in a cool cycle."""
        assert self._elite is not None
        params = self._params
        cycles = self._cycles
        started = cycles.now()
        orders = self._elite.better_orders()
        if orders is None:
            return
        cycles.settle_lots(orders, self._settling_cycle_seconds)
        seconds = cycles.now() - started
        self._seconds_to_settle = 2 * seconds  # the next may well take longer
        self._next_settling = cycles.now() + seconds / params.settling_share

    # What it chooses

    def _has_time_for_a_cycle(self) -> bool:
        return self._task.seconds_left > self._params.shortest_cycle and not self._task.stopped()

    def _dives_pay(self) -> bool:
        """Tell whether the search dives at all. It does not on the paper's model, or without the time for it."""
        if self._cycles.reduction.cumulative:
            return False
        return self._seconds_to_share_out() > least_dive_seconds(self._cycles.net)

    def _has_dived_in_a_hurry(self) -> bool:
        return self._diver is not None and self._diver.is_hurried

    def _chooses_to_dive(self, seconds: float) -> bool:
        """Decide whether a cycle of this length starts from a dive. The first that may dive always does.

        Heating the best plan pays only with the time to cool it slowly, or with neighbourhoods to follow.
        """
        if self._diver is None:
            return True
        is_short = seconds < self._seconds_for(self._params.ample_sweeps)
        if is_short and self._elite is None:
            return True
        return self._rng.random() < self._params.dive_chance

    def _is_last_turn(self, turn_seconds: float) -> bool:
        """Tell whether there is too little time for another turn like the one before.

        A run that must repeat cannot go by the time left, and neighbourhoods can use any amount of it.
        """
        if self._job.deterministic or self._elite is not None:
            return False
        return self._task.seconds_left < self._params.another_turn_needs * turn_seconds

    def _neighbourhoods_pay(self) -> bool:
        """Tell whether to solve neighbourhoods. They follow a first dive, and need a small network.

        With suppliers, what whole packs cost outweighs what neighbourhoods gain with fractions.
        """
        if self._diver is None or self._cycles.priced_annealer is not None:
            return False
        return self._cycles.net.demand.size <= self._params.most_cells_for_neighbourhoods

    # How long it takes

    def _seconds_for(self, sweeps: int) -> float:
        return sweeps * self._cycles.seconds_per_sweep

    def _seconds_to_share_out(self) -> float:
        """Return the time left or, in a run that must repeat and so cannot go by that, the whole time limit."""
        if self._job.deterministic:
            return self._job.seconds
        return self._task.seconds_left

    def _next_cycle_seconds(self, may_dive: bool) -> float:
        """Return the length wanted for the next cycle. Without dives to make room for, it is as long as it may be."""
        params = self._params
        if self._job.deterministic:
            return self._cycle_seconds * params.deterministic_growth
        if not may_dive:
            return np.inf
        search_seconds = min(self._job.seconds, self._job.search_seconds)
        share = params.share_with_builds if self._cycles.has_builds else params.usual_share
        return max(self._seconds_for(params.usual_sweeps), share * search_seconds)

    def _fit_to_the_time_left(self, seconds: float) -> float:
        """Shorten a cycle to what pays, or stretch it to all the time left if the rest would not do for another."""
        params = self._params
        enough = self._seconds_for(params.enough_sweeps)
        seconds_left = self._task.seconds_left
        seconds = min(seconds, enough)
        if self._job.deterministic:
            share_of_time_so_far = params.deterministic_share * self._task.deterministic_time
            seconds = min(seconds, max(params.deterministic_allowance, share_of_time_so_far))
        elif seconds > params.last_cycle_from * seconds_left:
            n_cells = self._cycles.net.demand.size
            for_the_report = params.last_report_seconds + params.last_report_seconds_per_cell * n_cells
            seconds = seconds_left - for_the_report
        return max(seconds, params.shortest_cycle / 2)
