"""The few best patterns of setups seen so far, which are improved in turn and guide each other."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .neighbourhoods import Neighbourhoods, Solution
from .rounding import round_with_carry


@dataclass(frozen=True)
class EliteParams:
    """Which solutions the elite takes in and keeps."""

    size: int = 5
    """The number of members. Each guides the others' neighbourhoods, and further members would be poor guides."""
    near_relaxation_chance: float = 0.3
    """The chance in each turn of a newcomer near the relaxation. The annealer's plans alone are too much alike."""


DEFAULT_ELITE = EliteParams()


class Elite:
    """A small pool of good solutions, no two of which have the same setups."""

    def __init__(
        self, neighbourhoods: Neighbourhoods, rng: np.random.Generator, params: EliteParams = DEFAULT_ELITE
    ) -> None:
        self._neighbourhoods = neighbourhoods
        self._rng = rng
        self._params = params
        self._members: list[Solution] = []
        self._local_optimum: Solution | None = None  # the best member, once its neighbourhoods have no more to give
        self._least_cost_returned = np.inf

    def better_orders(self, latest: np.ndarray, best: np.ndarray, goes_on: Callable[[], bool]) -> np.ndarray | None:
        """Take in the setups of the search's latest and best orders, and improve one member of the elite.

        The best member is improved, unless it is a local optimum already. Then the solution made from the latest orders
        is improved instead. Returns the improved solution's orders if it is cheaper than any returned before, and
        otherwise None. The orders may be infeasible, if they had to be rounded.
        """
        neighbourhoods = self._neighbourhoods
        from_latest = neighbourhoods.with_setups_of(latest)
        newcomers = [from_latest, neighbourhoods.with_setups_of(best)]
        if not self._members or self._rng.random() < self._params.near_relaxation_chance:
            newcomers.append(neighbourhoods.near_the_relaxation())
        members = self._select_members(newcomers)
        if not members:
            return None

        best_member = members[0]
        start = best_member
        if from_latest is not None and best_member is self._local_optimum:
            start = from_latest
        guides = [member for member in members if member is not start]
        found = neighbourhoods.improve(start, guides, goes_on)
        self._members = [*guides, found]

        had_time_to_finish = goes_on()
        if had_time_to_finish and found.cost <= best_member.cost:
            self._local_optimum = found
        if found.cost >= self._least_cost_returned:
            return None
        self._least_cost_returned = found.cost
        x = neighbourhoods.with_whole_lots(found)
        return round_with_carry(neighbourhoods.formulation.orders(x))

    def _select_members(self, newcomers: list[Solution | None]) -> list[Solution]:
        """Return the cheapest of the newcomers and members, in order. Of two with the same setups, a member stays."""
        by_setups = {}
        for solution in [*newcomers, *self._members]:  # the members come last, and so overwrite the newcomers
            if solution is not None:
                by_setups[solution.setups.tobytes()] = solution
        ranked = sorted(by_setups.values(), key=lambda solution: solution.cost)
        return ranked[: self._params.size]
