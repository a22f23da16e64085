"""Learning which moves pay on the problem at hand.

Moves are drawn from a *menu*, in which each stands in proportion to its *merit*: what it has gained for its work. There
are too many moves to judge one by one, so each kind is judged by itself, and within a kind each bit of the mode.
"""

from dataclasses import dataclass

import numpy as np

from .metropolis import GAIN, WORK
from .moves import KINDS, MODE_BITS

_N_MODES = 1 << MODE_BITS

_BITS = ((np.arange(_N_MODES)[:, None] >> np.arange(MODE_BITS)) & 1).astype(float)
"""By mode and bit: 1 where the mode has that bit on."""


@dataclass(frozen=True)
class MenuParams:
    """How quickly and how firmly the search learns which moves pay."""

    size: int = 4096
    """The number of entries from which a move is drawn."""
    even_share: float = 0.15
    """This share of the moves is spread evenly over the kinds, so that none is forgotten."""
    memory: float = 0.97
    """This share of the record is kept at each step, since what pays changes with the temperature."""
    prior_work: int = 200
    """This much work, at the average gain, is added to each record, so that nothing is judged by a few tries."""
    least_bit_chance: float = 0.05
    """Each bit of the mode has at least this chance of being on, and of being off."""


DEFAULT_MENU = MenuParams()


class MoveLearner:
    """Keeps a record of what each move has gained, and draws up the menu for each step.

    Attributes
    ----------
    record
        The WORK and the GAIN of each move. The compiled search adds to it.
    """

    def __init__(self, params: MenuParams = DEFAULT_MENU) -> None:
        self._params = params
        self.record = np.zeros((KINDS * _N_MODES, 2))

    def next_menu(self) -> np.ndarray:
        """Let the record fade a little, and return a menu that has each move in proportion to its chance."""
        params = self._params
        self.record *= params.memory
        chances = self._kind_chances() * self._mode_chances()  # by kind and mode; flattened, that is by move
        # Evenly spaced points fall into the moves' cumulative chances, so a move with a chance of 1% gets 1% of them.
        quantiles = (np.arange(params.size) + 0.5) / params.size
        return np.searchsorted(np.cumsum(chances)[:-1], quantiles)

    def _kind_chances(self) -> np.ndarray:
        """Return a column with the chance of each kind of move."""
        even_share = self._params.even_share
        merit = self._merits(np.ones((_N_MODES, 1)))
        return (1 - even_share) * merit / merit.sum() + even_share / KINDS

    def _mode_chances(self) -> np.ndarray:
        """Return the chance of each mode, by kind of move. It is the product of the chances of the mode's bits.

        With the merits `on` and `off` of the moves that have a bit on and off, the bit is on with the chance
        on^2 / (on^2 + off^2). Squaring favours the better of the two more firmly.
        """
        least = self._params.least_bit_chance
        on = self._merits(_BITS) ** 2
        off = self._merits(1 - _BITS) ** 2
        chance_on = np.clip(on / (on + off), least, 1 - least)[:, None]
        return np.where(_BITS > 0, chance_on, 1 - chance_on).prod(axis=2)

    def _merits(self, sets_of_modes: np.ndarray) -> np.ndarray:
        """Return the merit by kind of move and set of modes. Each set is a column, with a 1 for each of its modes."""
        record = self.record.reshape(KINDS, _N_MODES, 2)
        work = record[:, :, WORK]
        gain = record[:, :, GAIN]
        prior_work = self._params.prior_work
        prior_gain = prior_work * (gain.sum() + 1e-12) / (work.sum() + 1)  # above 0 even at the first step
        return (gain @ sets_of_modes + prior_gain) / (work @ sets_of_modes + prior_work)
