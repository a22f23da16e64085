"""What planning it all together saves against planning the builds first, and teardown and buying after."""

import argparse
from pathlib import Path
from typing import Any

import unbuild

EXAMPLE = Path(__file__).parent.parent / "examples" / "turbochargers"


def builds_alone(tables: dict[str, Any]) -> unbuild.Problem:
    """Every part is there when it is wanted, for nothing."""
    built = {row["item"] for row in tables["builds"]}
    items = [row if row["item"] in built else {"item": row["item"], "purchase_cost": 0} for row in tables["items"]]
    own = {
        name: [row for row in tables.get(name, []) if row["item"] in built] for name in ("demand", "routing", "firm")
    }
    kept = {name: tables[name] for name in ("periods", "builds", "capacity")}
    return unbuild.Problem.from_tables(items=items, **own, **kept)


def builds_first(problem: unbuild.Problem, seconds: float) -> unbuild.Result:
    """The builds are firm from when every supplier can deliver. Before that, parts might be lacking for them."""
    tables = problem.to_tables()
    plan = unbuild.solve(builds_alone(tables), time_limit=seconds).plan
    lots = {(build.item, build.period): build.quantity for build in plan.builds}
    later = problem.periods[max(row["lead_time"] for row in tables["suppliers"]) :]
    built = dict.fromkeys(row["item"] for row in tables["builds"])
    firm = [{"item": item, "period": t, "quantity": lots.get((item, t), 0)} for item in built for t in later]
    return unbuild.solve(
        unbuild.Problem.from_tables(**tables | {"firm": tables.get("firm", []) + firm}), time_limit=seconds
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="for the generated problem")
    parser.add_argument("--time-limit", type=float, default=10, help="for each solve")
    args = parser.parse_args()
    unbuild.prepare()
    generated = unbuild.generate("rebuilder", items=40, periods=12, seed=args.seed)
    print("| problem | builds first | its bound | together | saving |\n|---|--:|--:|--:|--:|")
    for name, problem in (
        ("examples/turbochargers", unbuild.read(EXAMPLE)),
        (f"rebuilder-40x12, seed {args.seed}", generated),
    ):
        apart, together = builds_first(problem, args.time_limit), unbuild.solve(problem, time_limit=args.time_limit)
        saving = 1 - together.cost / apart.cost
        print(f"| {name} | {apart.cost:,.0f} | {apart.bound:,.0f} | {together.cost:,.0f} | {saving:.1%} |")
