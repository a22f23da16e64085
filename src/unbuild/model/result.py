"""What solving returns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from .errors import amount
from .evaluator import Evaluation, Ledger, ledger_behind
from .findings import Finding, as_finding, texts_of
from .parsing.periods import Label
from .plan import Entry, Plan
from .problem import Problem

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "no_plan"]
Baseline = Callable[[], tuple[str, float] | None]
Rules = Callable[[], dict[str, float]]
_DEEDS = {
    "orders": "take apart",
    "builds": "build",
    "supplier_orders": "order",
    "purchases": "buy",
    "disposals": "scrap",
}
_DEEDS |= {"shortages": "lose demand for", "backlog": "keep waiting for"}


@dataclass(frozen=True)
class Progress:
    """The best checked cost and the best proved bound so far. What is unknown is None."""

    cost: float | None
    bound: float | None
    gap: float | None
    seconds: float


@dataclass(frozen=True)
class Shortfall:
    """`item` misses its "demand", "safety_stock" or "max_stock" (the `kind`) by `quantity` in `period`."""

    item: str
    period: Label
    quantity: float
    kind: str
    earliest: Label | None
    message: str


@dataclass(frozen=True)
class Remedy:
    """A change to one kind of limit that lessens the shortfall, and whether it is `enough` to allow a plan."""

    limit: str
    subjects: tuple[str, ...]
    changes: tuple[dict[str, Any], ...]
    enough: bool
    message: str


@dataclass(frozen=True)
class Explanation:
    """Why there is no plan."""

    message: str
    shortfalls: tuple[Shortfall, ...] = ()
    remedies: tuple[Remedy, ...] = ()
    chain: tuple[str, ...] = ()

    def lines(self, most: int = 8) -> list[str]:
        lines = [self.message, *(shortfall.message for shortfall in self.shortfalls[:most])]
        if len(self.shortfalls) > most:
            lines.append(f"... and {len(self.shortfalls) - most:,} more shortfalls.")
        return lines + [remedy.message for remedy in self.remedies]


@dataclass(frozen=True)
class Change:
    """A quantity that differs from an earlier plan's. `list` is the plan's list; there is a `reason` if it had to."""

    list: str
    item: str
    detail: str | None
    period: Label
    before: float
    after: float
    reason: str | None = None

    def line(self) -> str:
        what = f"{_DEEDS[self.list]} {self.item}" + f" ({self.detail})" * bool(self.detail)
        reason = f", as {self.reason}" * bool(self.reason)
        return f"{what} in period {self.period}: {amount(self.before)} -> {amount(self.after)}{reason}"


@dataclass(frozen=True)
class Hedge:
    """A hedged plan and the plan for the mean, both played through the same futures by the rule of `simulate`.

    With `sampled` futures they are fresh ones, and `gain_interval` is the 95% confidence interval. Otherwise they
    are the user's scenarios, and `bound` can be a proved bound on `programme_cost`, the two-stage programme's cost.
    """

    expected_cost: float
    mean_plan_expected_cost: float
    gain: float
    gain_interval: tuple[float, float]
    futures: int
    sampled: bool
    comparable: bool = True  # False if the plan for the mean has shortfalls without a price, which its cost leaves out
    programme_cost: float | None = None
    bound: float | None = None

    def lines(self) -> list[str]:
        over = f"{self.futures:,} fresh futures" if self.sampled else f"the {self.futures} scenarios"
        low, high = map(amount, self.gain_interval)
        gain = amount(self.gain) + f" (95% confidence interval {low} to {high})" * self.sampled
        lines = [
            f"Expected cost over {over}: {amount(self.expected_cost)}, "
            f"against {amount(self.mean_plan_expected_cost)} for the plan for the mean."
        ]
        if not self.comparable:
            lines.append("The two cannot be compared: the plan for the mean falls short or overflows, at no price.")
        elif self.gain_interval[0] > 0:
            lines.append(f"Hedging gains {gain}.")
        else:
            lines.append(f"Hedging shows no gain here: the difference is {gain}.")
        if self.programme_cost is not None and self.bound is not None:
            proof = (
                "which is proved optimal"
                if self.bound >= self.programme_cost
                else f"and cannot be less than {amount(self.bound)}"
            )
            lines.append(f"The two-stage programme's expected cost is {amount(self.programme_cost)}, {proof}.")
        return lines


@dataclass(frozen=True, eq=False)
class Result:
    """A checked plan, or the reason that there is none. What is unknown is None."""

    status: Status
    method: str
    seconds: float
    problem: Problem = field(repr=False)
    plan: Plan | None = None
    bound: float | None = None
    explanation: Explanation | None = None
    _warnings: tuple[Finding, ...] = ()
    hedge: Hedge | None = None
    _evaluation: Evaluation | None = field(default=None, repr=False)
    _baseline: Baseline | None = field(default=None, repr=False)
    _rules: Rules | None = field(default=None, repr=False)
    changes: tuple[Change, ...] | None = None  # against the earlier plan, if there is one

    @property
    def warnings(self) -> tuple[str, ...]:
        """The problem's warnings, and then those from planning."""
        return texts_of(self._warnings)

    @property
    def cost(self) -> float | None:
        return self._evaluation.cost if self._evaluation else None

    @property
    def costs(self) -> dict[str, float] | None:
        return dict(self._evaluation.costs) if self._evaluation else None

    @property
    def stock(self) -> tuple[Entry, ...]:
        return self._evaluation.stock if self._evaluation else ()

    @property
    def gap(self) -> float | None:
        """The most that the cost can lie above the optimum, as a share of the cost."""
        return relative_gap(self.cost, self.bound)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, cost {self.cost}, bound {self.bound}>"


def with_evaluation(
    result: Result, evaluation: Evaluation, baseline: Baseline | None = None, rules: Rules | None = None
) -> Result:
    """The result with the figures of its checked plan. The alternatives are worked out only if asked for."""
    return replace(result, _evaluation=evaluation, _baseline=baseline, _rules=rules)


def result_warnings(result: Result) -> tuple[Finding, ...]:
    """Return the result's warnings as data."""
    return result._warnings


def result_with_warnings(result: Result, warnings: Iterable[Finding | str]) -> Result:
    """Return the same result with these warnings in place of its own."""
    return replace(result, _warnings=tuple(map(as_finding, warnings)))


def without_alternatives(result: Result) -> Result:
    """For an answer that cannot wait for them."""
    return replace(result, _baseline=None, _rules=None)


def ledger_of(result: Result) -> Ledger | None:
    """None where there is no plan."""
    return ledger_behind(result._evaluation) if result._evaluation else None


def baseline_of(result: Result) -> tuple[str, float] | None:
    """The name and cost of the simple alternative."""
    return result._baseline() if result._baseline else None


def rules_of(result: Result) -> dict[str, float]:
    """What each of the usual rules would cost, the cheapest first."""
    return result._rules() if result._rules else {}


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    return 0 if bound >= cost else (cost - bound) / (abs(cost) or abs(bound))
