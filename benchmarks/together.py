"""What planning it all together saves against planning the builds first, and teardown and buying after."""

import argparse
from pathlib import Path
from typing import Any

import unbuild

EXAMPLE = Path(__file__).parent.parent / "examples" / "turbochargers"


def builds_alone(tables: dict[str, Any]) -> unbuild.Problem:
    """Make a problem of the builds alone, in which every part is there when it is wanted, for nothing."""
    built = {row["item"] for row in tables["builds"]}
    items = []
    for row in tables["items"]:
        if row["item"] in built:
            items.append(row)
        else:
            items.append({"item": row["item"], "purchase_cost": 0})

    def rows_of_built_items(table: str) -> list[dict[str, Any]]:
        return [row for row in tables.get(table, []) if row["item"] in built]

    return unbuild.Problem.from_tables(
        items=items,
        demand=rows_of_built_items("demand"),
        routing=rows_of_built_items("routing"),
        firm=rows_of_built_items("firm"),
        periods=tables["periods"],
        builds=tables["builds"],
        capacity=tables["capacity"],
    )


def plan_builds_first(problem: unbuild.Problem, seconds: float) -> unbuild.Result:
    """Plan the builds alone, make them firm, and then plan the rest.

    The builds are firm only from when every supplier can deliver. Before that, parts might be lacking for them.
    """
    tables = problem.to_tables()
    build_plan = unbuild.solve(builds_alone(tables), time_limit=seconds).plan
    lots = {(build.item, build.period): build.quantity for build in build_plan.builds}

    longest_lead_time = max(row["lead_time"] for row in tables["suppliers"])
    built = dict.fromkeys(row["item"] for row in tables["builds"])
    firm = tables.setdefault("firm", [])
    for item in built:
        for period in problem.periods[longest_lead_time:]:
            firm.append({"item": item, "period": period, "quantity": lots.get((item, period), 0)})
    return unbuild.solve(unbuild.Problem.from_tables(**tables), time_limit=seconds)


def main() -> None:
    """Print a Markdown table that compares both ways on an example and on a generated problem."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="for the generated problem")
    parser.add_argument("--time-limit", type=float, default=10, help="for each solve")
    args = parser.parse_args()

    unbuild.prepare()
    problems = {
        "examples/turbochargers": unbuild.read(EXAMPLE),
        f"rebuilder-40x12, seed {args.seed}": unbuild.generate("rebuilder", items=40, periods=12, seed=args.seed),
    }
    print("| problem | builds first | its bound | together | saving |")
    print("|---|--:|--:|--:|--:|")
    for name, problem in problems.items():
        apart = plan_builds_first(problem, args.time_limit)
        together = unbuild.solve(problem, time_limit=args.time_limit)
        saving = 1 - together.cost / apart.cost
        print(f"| {name} | {apart.cost:,.0f} | {apart.bound:,.0f} | {together.cost:,.0f} | {saving:.1%} |")


if __name__ == "__main__":
    main()
