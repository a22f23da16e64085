"""Scenarios of findings that come after the reading."""

from scenario import File, Scenario, Task

import unbuild


def hedge(problem, **arguments):
    unbuild.hedge(problem, futures=20, time_limit=0.5, workers=1, **arguments)


def hedge_varying_demand(problem):
    hedge(problem, demand_cv=0.3)


def freeze(problem, start=None):
    plan = unbuild.read_plan(start) if start else None
    unbuild.solve(problem, freeze=1, start=plan, workers=1)


HEDGE = "plan --hedge --futures 20 --time-limit 0.5 --workers 1"

SCENARIOS = [
    Scenario("nothing-to-hedge", task=Task(HEDGE, hedge), then={"demand_cv": "hedge-needs-shortfall-price"}),
    Scenario("hedge-needs-shortfall-price", task=Task(HEDGE + " --demand-cv 0.3", hedge_varying_demand)),
    Scenario(
        "earlier-plan-needed",
        task=Task("plan --freeze 1 --workers 1", freeze),
        fill={"start": File("item,period,quantity|CORE,1,5")},
    ),
]
