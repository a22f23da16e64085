"""The few best patterns of setups seen so far, which are improved in turn and guide each other."""

from collections.abc import Callable

import numpy as np

from . import tuning
from .neighbourhoods import Neighbourhoods, Solution


class Elite:
    def __init__(self, neighbourhoods: Neighbourhoods, rng: np.random.Generator) -> None:
        self._neighbourhoods, self._rng = neighbourhoods, rng
        self._members: list[Solution] = []
        self._settled: Solution | None = None  # the best, once its neighbourhoods have nothing more to give
        self._least_given = np.inf

    def better_orders(self, latest: np.ndarray, best: np.ndarray, goes_on: Callable[[], bool]) -> np.ndarray | None:
        """Takes in the setups of these orders, and improves the best member or, if that is settled, the latest."""
        near = self._neighbourhoods
        newcomers = [newest := near.with_setups_of(latest), near.with_setups_of(best)]
        if not self._members or self._rng.random() < tuning.NEAR_RELAXATION_CHANCE:
            newcomers.append(near.near_the_relaxation())
        distinct = {own.runs.tobytes(): own for own in (*newcomers, *self._members) if own}
        members = sorted(distinct.values(), key=lambda own: own.cost)[: tuning.ELITE_SIZE]
        if not members:
            return None
        start = newest if newest and members[0] is self._settled else members[0]
        others = [own for own in members if own is not start]
        self._members = [*others, found := near.improved(start, others, goes_on)]
        if goes_on() and found.cost <= members[0].cost:
            self._settled = found
        if found.cost >= self._least_given:
            return None
        self._least_given = found.cost
        return near.whole_orders(found)
