"""What a simulation returns, and the confidence interval that it states."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from unbuild.model.result import Result
from unbuild.model.schema import FORMAT

_T_FOR_FEW_VALUES = {1: 12.706, 2: 4.303, 3: 3.182}
"""The 97.5% quantile of Student's t, for the degrees of freedom at which its series is too rough."""


@dataclass(frozen=True)
class Risk:
    """How one item with demand fares over the futures.

    Only units that are short beyond what the plan foresaw count as a shortfall. They count whether they are then
    bought, lost or late.
    """

    item: str
    fill_rate: float
    """The share of its demand that is served in its own period."""
    chance_short: float
    """The probability of a shortfall in any period."""
    mean_short: float
    """The mean number of units short."""
    mean_short_cost: float
    """The mean cost of those shortfalls."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """What a plan costs, and how well it serves demand, over many futures."""

    futures: int
    """How many futures were played."""
    sampled: bool
    """Whether the futures were drawn. If not, they are the problem's scenarios, and the figures are exact."""
    replan: bool
    """Whether the rest of the horizon was solved again in each period."""
    plan_cost: float
    """The plan's cost if all comes as forecast."""
    mean_cost: float
    """The mean cost over the futures."""
    interval: tuple[float, float]
    """The 95% confidence interval of `mean_cost`."""
    percentiles: dict[int, float]
    """The 5th, 25th, 50th, 75th and 95th percentile of the cost."""
    costs: dict[str, float]
    """The mean cost of each kind."""
    fill_rate: float
    """The share of all demand that is served in its own period."""
    items: tuple[Risk, ...] = field(repr=False)
    """The items with demand, those most at risk first."""
    warnings: tuple[str, ...]
    """The problem's warnings, and then those from simulating."""
    _result: Result = field(repr=False)
    _costs: np.ndarray = field(repr=False)
    _weights: np.ndarray = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the simulation as the JSON of `unbuild simulate` has it."""
        record: dict[str, Any] = {"format": FORMAT}
        for name, value in vars(self).items():
            if not name.startswith("_"):
                record[name] = value
        record["items"] = [vars(risk) for risk in self.items]
        return record


def plan_played(simulation: Simulation) -> Result:
    """Return the plan that was simulated, as a result with its figures for the forecast."""
    return simulation._result


def costs_by_future(simulation: Simulation) -> tuple[np.ndarray, np.ndarray]:
    """Return the cost of each future, and the probability of each."""
    return simulation._costs, simulation._weights


def half_width(values: np.ndarray) -> float:
    """Return half the width of the 95% confidence interval for the mean of a sample."""
    quantile = _student_quantile(len(values) - 1)
    return float(quantile * values.std(ddof=1) / np.sqrt(len(values)))


def _student_quantile(degrees: int) -> float:
    """Return the 97.5% quantile of Student's t, from its series in the degrees of freedom."""
    if degrees in _T_FOR_FEW_VALUES:
        return _T_FOR_FEW_VALUES[degrees]
    return 1.95996 + 2.3723 / degrees + 2.8225 / degrees**2 + 2.5558 / degrees**3 + 1.6 / degrees**4
