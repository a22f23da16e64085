"""What a violated rule costs in the search. The penalty rises while a rule is violated, and falls while none is.

With builds, some rule is violated at nearly every step. The penalty would then soon bar every move. So there it
stays below a *ceiling*, which rises slowly through a cycle. Only the strict steps at the cycle's end may pass that.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class PenaltyParams:
    """How the penalty starts and moves. It is given for each unit, as a share of a typical setup cost."""

    first_ceiling: float = 1
    """The ceiling at the start of a cycle. The penalty starts there."""
    last_ceiling: float = 30
    """The ceiling rises geometrically, and would reach this at the end of the cycle."""
    least: float = 1e-3
    """The penalty never falls below this."""
    most: float = 1e6
    """The penalty never rises above this."""
    rise: float = 1.16
    """The penalty rises by this factor after a step that ends infeasible, and falls by it after any other."""
    strict_rise: float = 1.6
    """The factor after a strict step that ends infeasible."""


DEFAULT_PENALTY = PenaltyParams()


class Penalty:
    """The cost of each unit by which a rule is violated. `value` is that cost at present.

    If a piece takes less than one unit of time, give that time as the `smallest_unit`. The penalty is raised to suit.
    """

    def __init__(
        self, typical_setup_cost: float, smallest_unit: float = 1.0, params: PenaltyParams = DEFAULT_PENALTY
    ) -> None:
        self._scale = typical_setup_cost / min(smallest_unit, 1.0)
        self._params = params
        self.value = self._ceiling(share_done=0)

    def start_cycle(self) -> None:
        """Put the penalty where a cycle starts."""
        self.value = self._ceiling(share_done=0)

    def keep_feasible(self) -> None:
        """Set the penalty so high that no move violates a rule."""
        self.value = self._scale * self._params.most

    def adjust(self, is_violated: bool, strict: bool) -> None:
        """Raise or lower the penalty after a step. If the step was `strict`, the penalty can only rise."""
        params = self._params
        if is_violated:
            self.value *= params.strict_rise if strict else params.rise
        elif not strict:
            self.value /= params.rise
        self.value = min(max(self.value, self._scale * params.least), self._scale * params.most)

    def keep_below_ceiling(self, share_done: float) -> None:
        """Lower the penalty to the ceiling of a cycle of which this share is done."""
        self.value = min(self.value, self._ceiling(share_done))

    def _ceiling(self, share_done: float) -> float:
        params = self._params
        return self._scale * params.first_ceiling * (params.last_ceiling / params.first_ceiling) ** share_done
