"""What a simulation returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from unbuild.model.result import Result
from unbuild.model.schema import FORMAT


@dataclass(frozen=True)
class Risk:
    """One item with demand. A shortfall is one beyond the plan's own, whether it is then bought, lost or late."""

    item: str
    fill_rate: float  # the share of demand served in its own period
    chance_short: float
    mean_short: float
    mean_short_cost: float


@dataclass(frozen=True, eq=False)
class Simulation:
    """`interval` is the 95% confidence interval of `mean_cost`. `items` has those most at risk first."""

    futures: int
    sampled: bool
    replan: bool
    plan_cost: float
    mean_cost: float
    interval: tuple[float, float]
    percentiles: dict[int, float]
    costs: dict[str, float]
    fill_rate: float
    items: tuple[Risk, ...] = field(repr=False)
    warnings: tuple[str, ...]
    _result: Result = field(repr=False)
    _costs: np.ndarray = field(repr=False)
    _weights: np.ndarray = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        public = {key: value for key, value in vars(self).items() if key[0] != "_"}
        return {"format": FORMAT} | public | {"items": [vars(risk) for risk in self.items]}


def plan_played(simulation: Simulation) -> Result:
    return simulation._result


def costs_by_future(simulation: Simulation) -> tuple[np.ndarray, np.ndarray]:
    """With their probabilities."""
    return simulation._costs, simulation._weights


def half_width(values: np.ndarray) -> float:
    """Of the 95% confidence interval of a mean, with Student's t from its series (and a table, for few values)."""
    free = len(values) - 1
    t = {1: 12.706, 2: 4.303, 3: 3.182}.get(
        free, 1.95996 + 2.3723 / free + 2.8225 / free**2 + 2.5558 / free**3 + 1.6 / free**4
    )
    return float(t * values.std(ddof=1) / np.sqrt(len(values)))
