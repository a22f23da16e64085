"""What a violated rule costs in the search. The penalty rises while the rule is violated, and falls while it is not."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class PenaltyParams:
    """How the penalties start and move. A penalty is given for each unit, as a share of a typical setup cost."""

    first: float = 0.1
    """The penalty at the start."""
    first_if_separate: float = 0.5
    """The penalty at the start if there are builds. It is higher, as a load then holds up more than its setups."""
    least: float = 1e-3
    """No penalty falls below this."""
    most: float = 1e6
    """No penalty rises above this."""
    rise: float = 1.15
    """The factor after a step that ends infeasible."""
    fall: float = 0.85
    """The factor after a step that ends feasible. With these two factors, about half of the steps end feasible."""
    fast_rise: float = 1.6
    """The factor after an infeasible step that is strict, or that comes when patience has run out."""
    patience: int = 20
    """The number of infeasible steps in a row after which the penalties rise fast."""
    nearly_feasible: float = 1
    """The penalty for a nearly feasible start, which should stay so."""
    nearly_feasible_patience: int = 60
    """The patience for such a start, whose last violations need a careful remedy."""
    separate_rise: float = 1.1
    """The factor on a separate penalty after a step that violates its period of its resource."""
    separate_fall: float = 0.98
    """The factor on a separate penalty after any other step. So about one step in six ends overloaded there."""


DEFAULT_PENALTIES = PenaltyParams()


class Penalties:
    """The penalties on each unit of violation. Without builds, they all move together.

    With builds they are *separate*: each period of a resource has its own, which settles near what its time is worth.
    A missing part can stop a costly build, and one common penalty that high would let no move overload a resource.

    Parameters
    ----------
    shape
        The numbers of resources and of periods.
    typical_setup_cost
        The scale of all penalties.
    least_other
        The least that `other` may be. The penalties are separate unless this is None.

    Attributes
    ----------
    overload
        The penalty on overload, by resource and period.
    other
        The penalty on violating any other rule.
    """

    overload: np.ndarray
    other: float

    def __init__(
        self,
        shape: tuple[int, int],
        typical_setup_cost: float,
        least_other: float | None,
        params: PenaltyParams = DEFAULT_PENALTIES,
    ) -> None:
        self._shape = shape
        self._scale = typical_setup_cost
        self._are_separate = least_other is not None
        self._least_other = least_other or 0.0
        self._params = params
        self._patience = params.patience
        self._n_infeasible_steps = 0  # in a row

        if self._are_separate:
            self._set_all(params.first_if_separate)
        else:
            self._set_all(params.first)
        self._remember()

    def adjust(self, is_overloaded: np.ndarray, others_violated: bool, strict: bool) -> None:
        """Raise or lower the penalties after a step. If it was `strict`, they only rise, and all together."""
        params = self._params
        move_together = strict or not self._are_separate
        if others_violated or (move_together and is_overloaded.any()):
            self._n_infeasible_steps += 1
        else:
            self._n_infeasible_steps = 0

        factor = self._factor(strict)
        if move_together:
            overload = self.overload * factor
        else:
            overload = self.overload * np.where(is_overloaded, params.separate_rise, params.separate_fall)
        least = self._scale * params.least
        most = self._scale * params.most
        self.overload = np.clip(overload, least, most)
        self.other = float(np.clip(self.other * factor, max(least, self._least_other), most))
        if not strict:
            self._remember()

    def relax(self) -> None:
        """Put the penalties back to where they were before any strict steps."""
        self.overload = self._lenient_overload
        self.other = self._lenient_other
        self._patience = self._params.patience

    def keep_nearly_feasible(self) -> None:
        """Set the penalties high enough that a nearly feasible start stays so."""
        self._set_all(self._params.nearly_feasible)
        self._patience = self._params.nearly_feasible_patience

    def tighten(self) -> None:
        """Make overload at least as dear as other violations, so that a feasible plan stays feasible."""
        self.overload = np.maximum(self.overload, self.other)

    def _factor(self, strict: bool) -> float:
        """Return the factor on `other` after the step just taken."""
        params = self._params
        if self._n_infeasible_steps > 0:
            if strict or self._n_infeasible_steps > self._patience:
                return params.fast_rise
            return params.rise
        if strict:
            return 1
        if self._are_separate:
            return params.separate_fall
        return params.fall

    def _set_all(self, share_of_setup_cost: float) -> None:
        penalty = self._scale * share_of_setup_cost
        self.overload = np.full(self._shape, penalty)
        self.other = max(penalty, self._least_other)

    def _remember(self) -> None:
        """Note the present penalties as those that `relax` goes back to.

        `overload` needs no copy, since it is always replaced and never changed in place.
        """
        self._lenient_overload = self.overload
        self._lenient_other = self.other
