"""The speed of simulation, and hedged plans beside simple safety-stock rules on the same fresh futures."""

import argparse
import sys
import tempfile
from pathlib import Path

from overheads import watched

import unbuild
from unbuild.model.problem import arrays_of

CV, FUTURES, SEED = 0.3, 20_000, 1


def with_safety_stock(problem: unbuild.Problem, periods_of_cover: float) -> unbuild.Problem:
    """Each item keeps so many periods of its mean demand, and may not plan to lose any."""
    tables, means = (
        problem.to_tables(),
        dict(zip(problem.items, arrays_of(problem).demand.mean(axis=1).tolist(), strict=True)),
    )
    for row in tables["items"]:
        row |= {"safety_stock": round(periods_of_cover * means[row["item"]]), "shortage_cost": None}
    return unbuild.Problem.from_tables(**tables)


def hedging() -> None:
    problem = unbuild.read(Path(__file__).parent.parent / "examples" / "laptops", defaults={"shortage_cost": 40})
    plans = {
        "plan for the mean": unbuild.solve(problem).plan,
        "hedged": unbuild.hedge(problem, demand_cv=CV, time_limit=30).plan,
    }
    # A safety stock is there to be used, so each rule's orders are played on the problem without it.
    plans |= {
        f"safety stock of {n} periods": unbuild.solve(with_safety_stock(problem, n)).plan
        for n in (0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1)
    }
    for name, plan in plans.items():
        played = unbuild.simulate(problem, plan, demand_cv=CV, futures=FUTURES, seed=SEED)
        print(
            f"{name:30} {played.mean_cost:8,.0f} +- {played.interval[1] - played.mean_cost:.0f}, "
            f"fill rate {played.fill_rate:.1%}"
        )


def speed(path: Path | None) -> None:
    problem = unbuild.read(path) if path else unbuild.generate("plant", items=200, periods=26)
    with tempfile.TemporaryDirectory() as folder:
        unbuild.write(problem, saved := Path(folder, "problem.json"))
        unbuild.write(unbuild.solve(problem), plan := Path(folder, "plan.json"))
        print(watched(sys.executable, "-m", "unbuild", "simulate", saved, plan, "--cv", str(CV)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", nargs="?", type=Path, help="to time the simulation on (default: a generated plant)")
    speed(parser.parse_args().problem)
    hedging()
