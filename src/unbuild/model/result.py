"""Defines what solving returns: a checked plan with its bound, or the reason that there is none."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from .errors import amount
from .evaluator import Evaluation, Ledger, ledger_behind
from .findings import Finding, texts_of
from .parsing.periods import Label
from .phase_records import PhaseRecord
from .plan import Plan
from .problem import Problem
from .records import Entry

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "no_plan"]

Baseline = Callable[[], tuple[str, float] | None]
"""Works out the name and cost of the simple alternative to a plan, if there is one."""
Rules = Callable[[], dict[str, float]]
"""Works out what each of the usual planning rules would cost, by its name."""

_VERB_OF_LIST = {
    "orders": "take apart",
    "builds": "build",
    "supplier_orders": "order",
    "purchases": "buy",
    "disposals": "scrap",
    "shortages": "lose demand for",
    "backlog": "keep waiting for",
}


@dataclass(frozen=True)
class Progress:
    """How far a solve has come. The `callback` of `unbuild.solve` gets one whenever there is news.

    Attributes
    ----------
    cost
        The cost of the best checked plan so far, or None if there is no plan yet.
    bound
        The best proved lower bound on the cost of any plan, or None if there is none yet.
    gap
        The most that the cost can lie above the optimum, as a share of the cost, or None if either figure is unknown.
    seconds
        The time since the solve started.

    Examples
    --------
    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "pump", "setup_cost": 30}, {"item": "seal"}],
    ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
    ...     demand=[{"item": "seal", "period": 1, "quantity": 10}],
    ... )
    >>> reports = []
    >>> result = unbuild.solve(problem, callback=reports.append)
    >>> print(f"{reports[-1].cost:g}")
    30
    """

    cost: float | None
    bound: float | None
    gap: float | None
    seconds: float


@dataclass(frozen=True)
class Shortfall:
    """An amount by which an item misses a requirement in one period."""

    item: str
    period: Label
    quantity: float
    kind: str
    """What is missed: "demand", "safety_stock", "max_stock", or a "firm" order."""
    earliest: Label | None
    """The first period in which the item can arrive, where that is what stands in the way."""
    message: str


@dataclass(frozen=True)
class Remedy:
    """A change to one kind of limit that lessens the shortfall."""

    limit: str
    """The kind of limit, such as "capacity"."""
    subjects: tuple[str, ...]
    """The items or resources whose limits change."""
    changes: tuple[dict[str, Any], ...]
    """Each has a "subject", a "period" and an "amount", and for an offer its "supplier"."""
    enough: bool
    """Whether this change alone allows a plan."""
    message: str


@dataclass(frozen=True)
class Explanation:
    """The reason that there is no plan, and what would help."""

    message: str
    shortfalls: tuple[Shortfall, ...] = ()
    remedies: tuple[Remedy, ...] = ()
    chain: tuple[str, ...] = ()
    """If profit has no limit, the items along the chain of operations that earns it."""

    def lines(self, most: int = 8) -> list[str]:
        """Return the explanation as lines of text, with a line for at most `most` of the shortfalls."""
        lines = [self.message]
        for shortfall in self.shortfalls[:most]:
            lines.append(shortfall.message)
        if len(self.shortfalls) > most:
            lines.append(f"... and {len(self.shortfalls) - most:,} more shortfalls.")
        for remedy in self.remedies:
            lines.append(remedy.message)
        return lines


@dataclass(frozen=True)
class Change:
    """A quantity that differs from an earlier plan's."""

    list: str
    """The name of the plan's list that holds the quantity, such as "orders"."""
    item: str
    detail: str | None
    """Words that tell the operation or offer from the item's others."""
    period: Label
    before: float
    after: float
    reason: str | None = None
    """Why the quantity had to change, if it had to."""

    def line(self) -> str:
        """Describe the change, as in "take apart PUMP in period 2: 10 -> 8"."""
        line = f"{_VERB_OF_LIST[self.list]} {self.item}"
        if self.detail:
            line += f" ({self.detail})"
        line += f" in period {self.period}: {amount(self.before)} -> {amount(self.after)}"
        if self.reason:
            line += f", as {self.reason}"
        return line


@dataclass(frozen=True)
class Hedge:
    """How a hedged plan compares with the plan for the mean, which is the one that `solve` makes for the forecast.

    A future is one way in which demand, returns and recovery may turn out. Both plans are played through the same
    futures, as `simulate` plays them.
    """

    expected_cost: float
    mean_plan_expected_cost: float
    gain: float
    """How much less the hedged plan is expected to cost."""
    gain_interval: tuple[float, float]
    """The 95% confidence interval of the gain, if the futures are sampled."""
    futures: int
    """How many futures were played."""
    sampled: bool
    """Whether the futures are freshly drawn. If not, they are the user's scenarios."""
    comparable: bool = True
    """False if the plan for the mean has shortfalls without a price, which its cost leaves out."""
    programme_cost: float | None = None
    """The cost of the two-stage programme: all scenarios share the orders, but not the purchases and losses."""
    bound: float | None = None
    """A proved lower bound on `programme_cost`."""

    def lines(self) -> list[str]:
        """Return the comparison as lines of text."""
        lines = [self._costs_line(), self._gain_line()]
        if self.programme_cost is not None and self.bound is not None:
            if self.bound >= self.programme_cost:
                proof = "which is proved optimal"
            else:
                proof = f"and cannot be less than {amount(self.bound)}"
            lines.append(f"The two-stage programme's expected cost is {amount(self.programme_cost)}, {proof}.")
        return lines

    def _costs_line(self) -> str:
        futures = f"the {self.futures} scenarios"
        if self.sampled:
            futures = f"{self.futures:,} fresh futures"
        return (
            f"Expected cost over {futures}: {amount(self.expected_cost)}, "
            f"against {amount(self.mean_plan_expected_cost)} for the plan for the mean."
        )

    def _gain_line(self) -> str:
        if not self.comparable:
            return "The two cannot be compared: the plan for the mean falls short or overflows, at no price."
        low, high = self.gain_interval
        gain = amount(self.gain)
        if self.sampled:
            gain += f" (95% confidence interval {amount(low)} to {amount(high)})"
        if low > 0:
            return f"Hedging gains {gain}."
        return f"Hedging shows no gain here: the difference is {gain}."


@dataclass(frozen=True, eq=False)
class Result:
    """A checked plan, or the reason that there is none. `solve`, `repair` and `hedge` each return one.

    Attributes
    ----------
    status
        "optimal" or "feasible" if there is a plan. Otherwise "infeasible" if it is proved that no plan keeps every
        rule, "unbounded" if profit has no limit, or "no_plan" if none was found in time.
    method
        The name of the method that was used.
    seconds
        How long the planning took.
    problem
        The problem that was planned.
    plan
        The plan, or None if there is none.
    cost
        The plan's total cost, or None without a plan.
    costs
        The plan's cost by kind, or None without a plan.
    stock
        The plan's closing stocks that are not 0, each with its `item`, `period` and `quantity`.
    bound
        A proved lower bound on the cost of any plan, or None if none is known.
    gap
        The most that the cost can lie above the optimum, as a share of the cost, or None if that is not known.
    explanation
        Why there is no plan, with its `message`, `shortfalls` and `remedies`, or None.
    hedge
        The expected costs of a hedged plan, or None for any other.
    changes
        The quantities that differ from the earlier plan's, or None if there was no earlier plan.
    warnings
        The problem's warnings, and then those from planning.

    Examples
    --------
    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "pump", "setup_cost": 30}, {"item": "seal", "holding_cost": 1}],
    ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
    ...     demand=[{"item": "seal", "period": 2, "quantity": 10}],
    ... )
    >>> result = unbuild.solve(problem)
    >>> result.status, result.cost
    ('optimal', 30)
    >>> result.plan.orders
    (Order(item='pump', operation=None, period=2, quantity=5),)
    """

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
    changes: tuple[Change, ...] | None = None
    _phases: tuple[PhaseRecord, ...] = field(default=(), repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The problem's warnings, and then those from planning."""
        return texts_of(self._warnings)

    @property
    def cost(self) -> float | None:
        """The plan's total cost, or None without a plan."""
        if self._evaluation is None:
            return None
        return self._evaluation.cost

    @property
    def costs(self) -> dict[str, float] | None:
        """The plan's cost by kind, or None without a plan."""
        if self._evaluation is None:
            return None
        return dict(self._evaluation.costs)

    @property
    def stock(self) -> tuple[Entry, ...]:
        """The plan's closing stocks that are not 0."""
        if self._evaluation is None:
            return ()
        return self._evaluation.stock

    @property
    def gap(self) -> float | None:
        """The most that the cost can lie above the optimum, as a share of the cost."""
        return relative_gap(self.cost, self.bound)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, cost {self.cost}, bound {self.bound}>"


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    """Return how far a cost lies above a bound, as a share of the cost, or of the bound if the cost is 0."""
    if cost is None or bound is None:
        return None
    if bound >= cost:
        return 0
    reference = abs(cost) or abs(bound)
    return (cost - bound) / reference


# The rest is for the package's other folders. These are functions, so that a Result offers only what is promised.


def with_evaluation(
    result: Result, evaluation: Evaluation, baseline: Baseline | None = None, rules: Rules | None = None
) -> Result:
    """Return a copy of the result with the figures of its checked plan.

    `baseline` and `rules` price simpler ways of planning. They are not called until `baseline_of` or `rules_of` is.
    """
    return replace(result, _evaluation=evaluation, _baseline=baseline, _rules=rules)


def result_warnings(result: Result) -> tuple[Finding, ...]:
    """Return the result's warnings as data."""
    return result._warnings


def result_with_warnings(result: Result, warnings: Iterable[Finding]) -> Result:
    """Return the same result with these warnings in place of its own."""
    return replace(result, _warnings=tuple(warnings))


def phases_of(result: Result) -> tuple[PhaseRecord, ...]:
    """Return the phases of the solver that led to the result."""
    return result._phases


def with_phases(result: Result, phases: Iterable[PhaseRecord]) -> Result:
    """Return the result with the records of the solver's phases."""
    return replace(result, _phases=tuple(phases))


def ledger_of(result: Result) -> Ledger | None:
    """Return the ledger of the result's plan, or None if there is no plan."""
    if result._evaluation is None:
        return None
    return ledger_behind(result._evaluation)


def baseline_of(result: Result) -> tuple[str, float] | None:
    """Work out the name and cost of the simple alternative to the plan, if there is one."""
    if result._baseline is None:
        return None
    return result._baseline()


def rules_of(result: Result) -> dict[str, float]:
    """Work out what each of the usual planning rules would cost, the cheapest first."""
    if result._rules is None:
        return {}
    return result._rules()
