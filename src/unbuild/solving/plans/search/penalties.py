"""What a broken rule costs in the search. It rises while the rule is broken, and falls while it is not."""

import numpy as np

from . import tuning


class Penalties:
    """For each unit: of `overload` by resource and period, and of `other` broken rules.

    With builds they are kept *apart*: each period of a resource has its own, which settles near what its time is worth.
    A missing part can stop a costly unit, and a penalty high enough for that would freeze all loads.
    """

    def __init__(self, shape: tuple[int, int], scale: float, least_other: float | None) -> None:
        """`scale` is a typical setup cost. The penalties are apart if there is a least one for the other rules."""
        self._scale, self._apart, self._least_other = scale, least_other is not None, least_other or 0.0
        first = scale * (tuning.FIRST_PENALTY_APART if self._apart else tuning.FIRST_PENALTY)
        self.overload, self.other = np.full(shape, first), max(first, self._least_other)
        self._lenient, self._broken_for, self._patience = (self.overload, self.other), 0, tuning.PATIENCE

    def adjust(self, overloaded: np.ndarray, others_broken: bool, strict: bool) -> None:
        """After a step. If `strict`, they only rise, and all together."""
        together = strict or not self._apart
        broken = others_broken or (together and overloaded.any())
        self._broken_for = self._broken_for + 1 if broken else 0
        if broken:
            factor = tuning.PENALTY_UP_FAST if strict or self._broken_for > self._patience else tuning.PENALTY_UP
        else:
            factor = 1 if strict else tuning.PENALTY_DOWN if together else tuning.OVERLOAD_DOWN
        by_period = factor if together else np.where(overloaded, tuning.OVERLOAD_UP, tuning.OVERLOAD_DOWN)
        least, most = (self._scale * share for share in tuning.PENALTY_RANGE)
        self.overload = np.clip(self.overload * by_period, least, most)
        self.other = float(np.clip(self.other * factor, max(least, self._least_other), most))
        if not strict:
            self._lenient = (self.overload, self.other)

    def relent(self) -> None:
        """Back to where they were before they were strict."""
        (self.overload, self.other), self._patience = self._lenient, tuning.PATIENCE

    def firm_up(self) -> None:
        """For a start that is nearly sound, and should stay so."""
        firm, self._patience = self._scale * tuning.FIRM_PENALTY, tuning.FIRM_PATIENCE
        self.overload, self.other = np.full(self.overload.shape, firm), max(firm, self._least_other)

    def tighten(self) -> None:
        """So that a sound plan stays sound."""
        self.overload = np.maximum(self.overload, self.other)
