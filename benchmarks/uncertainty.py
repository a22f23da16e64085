"""The speed of simulation, and hedged plans beside simple safety-stock rules on the same fresh futures."""

import argparse
import sys
import tempfile
from pathlib import Path

from overheads import measure_command

import unbuild
from unbuild.model.problem import arrays_of

EXAMPLE = Path(__file__).parent.parent / "examples" / "laptops"

DEMAND_CV = 0.3
"""The coefficient of variation of demand."""

FUTURES = 20_000
"""Every plan is played through the same so many futures."""

SEED = 1
"""The seed of those futures. Hedging draws its own from another."""

PERIODS_OF_COVER = (0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1)
"""The safety stocks that are tried, in periods of mean demand."""


def with_safety_stock(problem: unbuild.Problem, periods_of_cover: float) -> unbuild.Problem:
    """Make each item keep so many periods of its mean demand in stock, and forbid it to plan to lose any."""
    means = arrays_of(problem).demand.mean(axis=1).tolist()
    mean_demand = dict(zip(problem.items, means, strict=True))
    tables = problem.to_tables()
    for row in tables["items"]:
        row["safety_stock"] = round(periods_of_cover * mean_demand[row["item"]])
        row["shortage_cost"] = None
    return unbuild.Problem.from_tables(**tables)


def compare_hedging() -> None:
    """Print the expected cost and the fill rate of each way of planning."""
    problem = unbuild.read(EXAMPLE, defaults={"shortage_cost": 40})
    plans = {
        "plan for the mean": unbuild.solve(problem).plan,
        "hedged": unbuild.hedge(problem, demand_cv=DEMAND_CV, time_limit=30).plan,
    }
    for cover in PERIODS_OF_COVER:
        result = unbuild.solve(with_safety_stock(problem, cover))
        plans[f"safety stock of {cover} periods"] = result.plan

    # A safety stock is there to be used, so each rule's orders are played on the problem without it.
    for name, plan in plans.items():
        simulation = unbuild.simulate(problem, plan, demand_cv=DEMAND_CV, futures=FUTURES, seed=SEED)
        _, upper_end = simulation.interval
        margin = upper_end - simulation.mean_cost
        print(f"{name:30} {simulation.mean_cost:8,.0f} +- {margin:.0f}, fill rate {simulation.fill_rate:.1%}")


def measure_simulation(path: Path | None) -> None:
    """Print the time and memory of `unbuild simulate`, on this problem or else on a generated one."""
    problem = unbuild.read(path) if path else unbuild.generate("plant", items=200, periods=26)
    with tempfile.TemporaryDirectory() as folder:
        problem_file = Path(folder, "problem.json")
        plan_file = Path(folder, "plan.json")
        unbuild.write(problem, problem_file)
        unbuild.write(unbuild.solve(problem), plan_file)
        command = [sys.executable, "-m", "unbuild", "simulate", problem_file, plan_file, "--cv", str(DEMAND_CV)]
        print(measure_command(*command))


def main() -> None:
    """Measure the simulation's speed, and then compare the plans."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", nargs="?", type=Path, help="to time the simulation on (default: a generated plant)")
    measure_simulation(parser.parse_args().problem)
    compare_hedging()


if __name__ == "__main__":
    main()
