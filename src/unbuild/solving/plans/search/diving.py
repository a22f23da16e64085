"""A *dive* finds orders in the relaxation, by pushing its setups to 0 or 1 a little at a time. It has four stages.

1. Relaxing solves the LP and adds cuts, in rounds.
2. Pushing adds stake x push x 2 x (neutral - Z) to the cost of a setup whose value in the LP is Z, and solves the LP on
   from where it was. A setup's *stake* is its own cost, or a least amount, and the *neutral* value is about a half. As
   the push grows, likely setups become certain and the others fade, while the lots and the cuts adapt around them.
3. Forcing drives the setups that are still fractional to 0 or 1, by far larger rewards and costs.
4. With the setups fixed, the lots are solved once more at their true costs.
"""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from unbuild.solving.formulation.first_order.rounds import Rounds
from unbuild.solving.formulation.linear import NONE
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.network import Network
from unbuild.solving.plans.rounding import round_with_carry
from unbuild.solving.runtime.task import Task

_HALF_A_UNIT = 0.5
"""A fractional lot counts as running if it is above this, and so nearer to one unit than to none."""


@dataclass(frozen=True)
class DiveParams:
    """How a dive shares out its time, and how hard it pushes. Z is the fractional value of a setup."""

    least_seconds_per_cell: float = 5e-5
    """With fewer seconds than this for each item and period, there are too few rounds to dive."""
    relaxed_by: float = 0.38
    """Relaxing is to end when this share of the dive's time has gone."""
    pushed_by: float = 0.72
    """Pushing is to end when this share of the dive's time has gone."""
    forced_by: float = 0.86
    """Forcing is to end when this share of the dive's time has gone."""
    rounds_ahead: float = 1.3
    """A round is its stage's last if the time left in the stage is less than this factor times a round's usual time."""

    relaxing_rounds: int = 12
    """The most rounds of relaxing. In this stage as in the next two, more gain little."""
    pushing_rounds: int = 16
    """The most rounds of pushing."""
    forcing_rounds: int = 6
    """The most rounds of forcing."""
    least_forcing_rounds: int = 3
    """Without the time for this many rounds, there is no forcing."""
    last_rounds: int = 12
    """The most rounds with the setups fixed, for the lots to settle at their true costs."""
    iterations: int = 120
    """The iterations of the first-order method in each round after relaxing."""
    cuts_every: int = 2
    """New cuts take longer than iterations, so pushing and forcing look for them once in this many rounds."""

    last_push: float = 1.5
    """The push in the last round, in setup costs. A push above 1 rewards a setup that is nearly whole."""
    last_force: int = 64
    """The reward or cost in the last round of forcing, in setup costs."""
    least_stake: float = 0.1
    """A setup that only takes time or has a least lot is pushed as if it had this share of a typical setup cost."""
    noise: float = 0.15
    """In later dives, the Z at which a setup is neither pushed nor pulled is drawn with this spread around a half."""
    wanted_from: float = 0.3
    """A setup above this Z is forced to 1."""
    ruled_out_below: float = 0.003
    """A setup below this Z is fixed at 0 for the rest of the dive."""
    given_up_below: float = 0.9
    """A wanted setup that stays below this Z is given up."""
    give_up_every: int = 2
    """Forcing looks for setups to give up once in this many rounds."""
    kept_without_forcing: float = 0.1
    """Where there is no forcing, each setup above this Z is kept."""


DEFAULT_DIVE = DiveParams()


def least_dive_seconds(net: Network, params: DiveParams = DEFAULT_DIVE) -> float:
    """Estimate the time of the hastiest dive that is worth making."""
    return params.least_seconds_per_cell * net.demand.size


class Diver:
    """Dives from one relaxation, as often as asked. `now` is the clock that its time is measured by.

    Attributes
    ----------
    is_hurried
        Whether the first dive had too little time to finish relaxing. Such a dive keeps no copy of the relaxation, and
        so must be the only one.
    """

    def __init__(
        self,
        net: Network,
        task: Task,
        now: Callable[[], float],
        rng: np.random.Generator,
        params: DiveParams = DEFAULT_DIVE,
    ) -> None:
        self._task = task
        self._now = now
        self._rng = rng
        self._params = params
        self._formulation = StockBalance(net)
        self._relaxation = Rounds(self._formulation, base=self._formulation.model, task=task)

        has_setup = self._formulation.setups != NONE
        self._setup_columns = self._formulation.setups[has_setup]
        self._lot_columns = self._formulation.grids["order"][has_setup]
        self._n_dives = 0
        self._seconds_per_round = 0.0
        self.is_hurried = False

    def dive(self, seconds: float, typical_setup_cost: float) -> np.ndarray:
        """Return whole orders, which may be infeasible. Each stage takes fewer rounds if the seconds are short."""
        params = self._params
        started = self._now()
        self._n_dives += 1

        lp = self._relax(until=started + params.relaxed_by * seconds)
        stakes = np.maximum(lp.base.cost[self._setup_columns], params.least_stake * typical_setup_cost)
        self._push(lp, stakes, until=started + params.pushed_by * seconds)

        forced_by = started + params.forced_by * seconds
        if self._now() + params.least_forcing_rounds * self._seconds_per_round < forced_by:
            # Pushing only shifts the true costs. Forcing replaces them, with at least a typical setup cost at stake.
            forcing_stakes = np.maximum(stakes, typical_setup_cost)
            self._force(lp, forcing_stakes, until=forced_by)
            # A rewarded setup may go to 1 even if it has no lot, so now the lots tell which setups are needed.
            is_set_up = lp.x[self._lot_columns] > _HALF_A_UNIT
        else:
            is_set_up = lp.x[self._setup_columns] > params.kept_without_forcing

        self._solve_for_lots(lp, is_set_up, until=started + seconds)
        return round_with_carry(self._formulation.orders(lp.x))

    def _relax(self, until: float) -> Rounds:
        """Solve the relaxation, or take it one round further for a later dive. Returns the LP to dive in."""
        lp = self._relaxation
        is_first_dive = self._n_dives == 1
        n_rounds = self._params.relaxing_rounds if is_first_dive else 1
        for _ in self._rounds(n_rounds, until):
            lp.converge()
            lp.cut()
        self.is_hurried = is_first_dive and lp.n_rounds_done < n_rounds
        if self.is_hurried:
            return lp
        # The dive changes costs, bounds and cuts, and the relaxation must stay as it is for the next dive. A shallow
        # copy will do, since `Rounds` and this class always replace the LP's arrays, and never write into them.
        return copy.copy(lp)

    def _push(self, lp: Rounds, stakes: np.ndarray, until: float) -> None:
        """Make likely setups cheaper and unlikely ones dearer, a little more in each round."""
        params = self._params
        # Without noise, later dives would repeat the first.
        noise = params.noise if self._n_dives > 1 else 0.0
        neutral = 0.5 + self._rng.normal(loc=0, scale=noise, size=len(stakes))
        for share_done in self._rounds(params.pushing_rounds, until):
            push = params.last_push * share_done
            shift = push * 2 * (neutral - lp.x[self._setup_columns])
            self._solve_on(lp, setup_costs=lp.base.cost[self._setup_columns] + stakes * shift)

    def _force(self, lp: Rounds, stakes: np.ndarray, until: float) -> None:
        """Reward the wanted setups and charge the others, far more in each round.

        A setup that is rewarded and still does not reach 1 cannot do so, and is charged from then on.
        """
        params = self._params
        is_wanted = np.zeros(len(stakes), bool)
        is_given_up = np.zeros(len(stakes), bool)
        for number, share_done in enumerate(self._rounds(params.forcing_rounds, until)):
            setups = lp.x[self._setup_columns]
            if number > 0 and number % params.give_up_every == 0:
                is_given_up |= is_wanted & (setups < params.given_up_below)
            is_wanted = (setups > params.wanted_from) & ~is_given_up
            self._rule_out(lp, setups < params.ruled_out_below)
            self._solve_on(lp, np.where(is_wanted, -stakes, stakes) * params.last_force**share_done)

    def _solve_for_lots(self, lp: Rounds, is_set_up: np.ndarray, until: float) -> None:
        """Fix the setups, and solve the LP at its true costs. The cuts are dropped, as they then add only time."""
        lower = lp.base.lower.copy()
        lower[self._setup_columns[is_set_up]] = 1
        lp.model = lp.model._replace(cost=lp.base.cost, lower=lower)
        self._rule_out(lp, ~is_set_up)
        lp.drop_cuts()
        for _ in self._rounds(self._params.last_rounds, until):
            lp.converge(self._params.iterations)

    def _rounds(self, most_rounds: int, until: float) -> Iterator[float]:
        """Yield once for each round of a stage: the share of the stage that will be done after that round.

        The share goes by the count of rounds or by the clock, whichever is further.
        """
        started = self._now()
        seconds = max(until - started, 1e-9)
        count = 0
        share_done = 0.0
        while share_done < 1 and not self._task.stopped():
            count += 1
            seconds_used = self._now() + self._params.rounds_ahead * self._seconds_per_round - started
            share_done = min(max(count / most_rounds, seconds_used / seconds), 1)
            yield share_done
            self._seconds_per_round = (self._now() - started) / count

    def _solve_on(self, lp: Rounds, setup_costs: np.ndarray) -> None:
        """Take the LP one round further with these setup costs."""
        cost = lp.base.cost.copy()
        cost[self._setup_columns] = setup_costs
        lp.model = lp.model._replace(cost=cost)
        lp.converge(self._params.iterations)
        if lp.n_rounds_done % self._params.cuts_every == 0:
            lp.cut()

    def _rule_out(self, lp: Rounds, is_ruled_out: np.ndarray) -> None:
        """Fix the setups in this mask, and their lots, at 0."""
        upper = lp.model.upper.copy()
        upper[self._setup_columns[is_ruled_out]] = 0
        upper[self._lot_columns[is_ruled_out]] = 0
        lp.model = lp.model._replace(upper=upper)
