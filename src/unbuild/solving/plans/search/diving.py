"""Orders from the relaxation, by pushing its setups to 0 or 1 a little at a time.

A setup of cost f that stands at Z is made to cost f x (1 + push x (1 - 2 Z)), and the LP is solved on from where it
was. As the push grows, likely setups become certain and the others fade, while the lots and the cuts adapt around
them. Those that are left are then forced, and the lots are solved once more at their true costs.
"""

import copy
from collections.abc import Callable, Iterator

import numpy as np

from unbuild.solving.formulation.first_order.rounds import Rounds
from unbuild.solving.formulation.linear import NONE
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.network import Network
from unbuild.solving.plans.neighbourhoods import Neighbourhoods
from unbuild.solving.plans.rounding import round_with_carry
from unbuild.solving.runtime.task import Task

from . import tuning


class Diver:
    """`now` is the clock that its time is measured by."""

    def __init__(self, net: Network, task: Task, now: Callable[[], float], rng: np.random.Generator) -> None:
        self.formulation = formulation = StockBalance(net)
        self._relaxed, self._now, self._rng = Rounds(formulation, formulation.model, task), now, rng
        has_setup = formulation.setups != NONE
        self._setups, self._lots = formulation.setups[has_setup], formulation.grids["order"][has_setup]
        self._dives, self._round_seconds = 0, 0.0
        self.is_hurried = False  # such a dive is the only one, and keeps no copy of the relaxation

    @staticmethod
    def seconds_needed(net: Network) -> float:
        """Nominally, for the hastiest dive that is worth making."""
        return tuning.DIVE_SECONDS_PER_CELL * net.demand.size

    def neighbourhoods(self) -> Neighbourhoods:
        """With the cuts found so far."""
        lp = self._relaxed
        for _ in range(tuning.AGGREGATING_ROUNDS):
            lp.cut(aggregating=True)
            lp.converge(tuning.AGGREGATING_ITERATIONS)
        model = lp.model._replace(rows=lp.model.rows.select(lp.in_use))
        return Neighbourhoods(self.formulation, model, lp.x, lp.task, self._rng)

    def dive(self, seconds: float, scale: float) -> np.ndarray:
        """Each stage takes fewer rounds if time is short. `scale` is a typical setup cost."""
        relaxing, pushing, forcing, end = (self._now() + share * seconds for share in (*tuning.DIVE_STAGES, 1))
        lp, self._dives = self._relaxed, self._dives + 1
        for _ in self._progress(tuning.RELAXING_ROUNDS if self._dives == 1 else 1, relaxing):
            lp.converge()
            lp.cut()
        self.is_hurried = self._dives == 1 and lp.count < tuning.RELAXING_ROUNDS
        lp = lp if self.is_hurried else copy.copy(lp)
        stakes = np.maximum(lp.base.cost[self._setups], tuning.LEAST_STAKE * scale)
        # Later dives would repeat the first but for this.
        even = 0.5 + self._rng.normal(0, tuning.DIVE_NOISE * (self._dives > 1), len(stakes))
        for done in self._progress(tuning.PUSHING_ROUNDS, pushing):
            push = tuning.LAST_PUSH * done * 2 * (even - lp.x[self._setups])
            self._solve_on(lp, lp.base.cost[self._setups] + stakes * push)
        if self._now() + tuning.LEAST_FORCING_ROUNDS * self._round_seconds < forcing:
            self._force(lp, np.maximum(stakes, scale), forcing)
            runs = lp.x[self._lots] > 0.5
        else:
            runs = lp.x[self._setups] > tuning.HURRIED_FROM
        return round_with_carry(self.formulation.orders(self._with_setups_fixed(lp, runs, end)))

    def _progress(self, rounds: int, until: float) -> Iterator[float]:
        """The share of a stage that is done after each round: by count or by the clock, whichever is further."""
        started, done, count = self._now(), 0.0, 0
        while done < 1 and not self._relaxed.task.stopped():
            count += 1
            by_clock = (self._now() + tuning.ROUND_AHEAD * self._round_seconds - started) / max(until - started, 1e-9)
            yield (done := min(max(count / rounds, by_clock), 1))
            self._round_seconds = (self._now() - started) / count

    @property
    def _iterations(self) -> int:
        return tuning.HURRIED_ITERATIONS if self.is_hurried else tuning.DIVE_ITERATIONS

    def _solve_on(self, lp: Rounds, setup_costs: np.ndarray) -> None:
        cost = lp.base.cost.copy()
        cost[self._setups] = setup_costs
        lp.model = lp.model._replace(cost=cost)
        lp.converge(self._iterations)
        if lp.count % tuning.CUTS_EVERY == 0:
            lp.cut()

    def _force(self, lp: Rounds, stakes: np.ndarray, until: float) -> None:
        """A setup that is rewarded and still does not reach 1 cannot, so it is turned round."""
        wanted = given_up = np.zeros(len(stakes), bool)
        for number, done in enumerate(self._progress(tuning.FORCING_ROUNDS, until)):
            setups = lp.x[self._setups]
            if number and number % tuning.TURNED_EVERY == 0:
                given_up = given_up | (wanted & (setups < tuning.REACHED))
            wanted = (setups > tuning.WANTED_FROM) & ~given_up
            self._close(lp, setups < tuning.FADED)
            self._solve_on(lp, np.where(wanted, -stakes, stakes) * tuning.LAST_FORCE**done)

    def _with_setups_fixed(self, lp: Rounds, runs: np.ndarray, until: float) -> np.ndarray:
        """The cuts then add nothing but time."""
        lower = lp.base.lower.copy()
        lower[self._setups[runs]] = 1
        lp.model = lp.model._replace(cost=lp.base.cost, lower=lower)
        self._close(lp, ~runs)
        lp.drop_cuts()
        for _ in self._progress(tuning.LAST_ROUNDS, until):
            lp.converge(self._iterations)
        return lp.x

    def _close(self, lp: Rounds, closed: np.ndarray) -> None:
        upper = lp.model.upper.copy()
        upper[self._setups[closed]] = upper[self._lots[closed]] = 0
        lp.model = lp.model._replace(upper=upper)
