"""Simulation against cases worked out analytically, hedged plans, and the same figures on any workers."""

import math

import numpy as np
import pytest
from distributed import LocalCluster
from problems import EXAMPLES, opened, random_tables, small

import unbuild
from unbuild.solving.network.network import Network
from unbuild.uncertainty.futures import Futures
from unbuild.uncertainty.recovery import count_usable
from unbuild.uncertainty.simulator import Intent, Simulator


def with_scenarios(problem, chances, **flows):
    """`flows` gives, for demand or returns, one item's quantities by scenario and period."""
    tables = problem.to_tables() | {
        "scenarios": [{"scenario": f"s{n}", "probability": p} for n, p in enumerate(chances)]
    }
    for table, (item, grid) in flows.items():
        tables[table] = [
            {"item": item, "period": t, "quantity": q, "scenario": f"s{n}"}
            for n, row in enumerate(grid)
            for t, q in enumerate(row, 1)
        ]
    return unbuild.Problem.from_tables(**tables)


def newsvendor(**part):
    return small("A>B:1", {"B": [100]}, items={"B": {"holding_cost": 1, "shortage_cost": 9} | part})


def order(quantity):
    return unbuild.Plan.from_tables(orders=[{"item": "A", "period": 1, "quantity": quantity}])


@pytest.mark.parametrize("seed", range(80))
def test_with_no_uncertainty_the_cost_is_the_plans(seed):
    problem = unbuild.Problem.from_tables(**random_tables(seed, items=7, periods=4))
    result = unbuild.solve(problem, gap=0.3, time_limit=60)
    if result.plan is None:
        assert result.status in ("infeasible", "unbounded")
        return
    simulation = unbuild.simulate(problem, result.plan)
    assert simulation.costs == pytest.approx(result.costs, abs=1e-6)
    assert simulation.interval == pytest.approx((result.cost, result.cost), abs=1e-6)


def test_a_row_without_a_scenario_belongs_to_all_and_plain_planning_uses_the_mean():
    tables = with_scenarios(newsvendor(), [0.25, 0.75], demand=("B", [[40], [80]])).to_tables()
    tables["demand"].append({"item": "B", "period": 1, "quantity": 5})
    result = unbuild.solve(unbuild.Problem.from_tables(**tables))
    assert opened(result) == {"A": 75}
    assert "the plan is for the mean of 2 scenarios" in result.warnings[0]


def test_scenarios_are_played_exactly():
    problem = with_scenarios(newsvendor(), [0.5, 0.5], demand=("B", [[60], [140]]))
    simulation = unbuild.simulate(problem, order(100))
    assert (simulation.mean_cost, simulation.interval, simulation.percentiles[5], simulation.percentiles[95]) == (
        300,
        (300, 300),
        140,
        460,
    )
    assert vars(simulation.items[0]) == {
        "item": "B",
        "fill_rate": 0.8,
        "chance_short": 0.5,
        "mean_short": 20,
        "mean_short_cost": 180,
    }


def test_an_order_is_cut_to_what_is_on_hand():
    problem = with_scenarios(
        small("A>B:1", {"B": [5]}, items={"B": {"purchase_cost": 10}}), [0.5, 0.5], returns=("A", [[2], [8]])
    )
    assert unbuild.simulate(problem, order(5)).costs == {"setup": 0, "operation": 3.5, "holding": 0, "purchase": 15}


@pytest.mark.parametrize(
    ("part", "extra"),
    [
        ({"purchase_cost": 3}, 6),
        ({"shortage_cost": 2, "purchase_cost": 3}, 4),
        ({"backlog_cost": 1, "shortage_cost": 5}, 2),
        ({}, 0),
    ],
)
def test_a_shortfall_goes_the_cheapest_way_allowed(part, extra):
    problem = with_scenarios(
        small("A>B:1", {"B": [0, 0]}, items={"B": part}), [0.5, 0.5], demand=("B", [[7, 3], [3, 7]])
    )
    plan = unbuild.Plan.from_tables(orders=[{"item": "A", "period": t, "quantity": 5} for t in (1, 2)])
    simulation = unbuild.simulate(problem, plan)
    assert simulation.mean_cost == 10 + extra / 2
    assert bool(simulation.warnings) == (not part)


def test_the_mean_for_exponential_demand():
    """With a variation of 1 the gamma is exponential, and the mean shortfall is 100 exp(-q / 100)."""
    shortfall = 100 * math.exp(-1.5)
    simulation = unbuild.simulate(newsvendor(), order(150), demand_cv=1, futures=8000)
    low, high = simulation.interval
    assert abs(simulation.mean_cost - (150 + (50 + shortfall) + 9 * shortfall)) < high - low < 30
    assert simulation.fill_rate == pytest.approx(1 - shortfall / 100, abs=0.02)


def test_the_mean_for_recovery_unit_by_unit():
    problem = small("A>B:2@0.7", {"B": [7]}, items={"B": {"shortage_cost": 10}})
    shortfall = sum(math.comb(10, k) * 0.7**k * 0.3 ** (10 - k) * (7 - k) for k in range(7))
    simulation = unbuild.simulate(problem, order(5), recovery="drawn", futures=6000)
    assert simulation.mean_cost == pytest.approx(5 + 10 * shortfall, abs=0.35)


@pytest.mark.parametrize("pieces", [1, 40, 10**6])
def test_recovery_has_the_binomial_mean_and_variance(pieces):
    good = count_usable(np.full((1, 4000), float(pieces)), np.array([0.8]), (np.arange(4000)[None] + 0.5) / 4000)
    assert (good.mean(), good.var()) == pytest.approx((0.8 * pieces, 0.16 * pieces), rel=0.01)


def test_variation_by_item_keeps_the_forecast_as_its_mean():
    demand = (
        Futures(small("A>B:1 A>C:1", {"B": [50], "C": [2]}), {"B": 0.3}, 0, None, 0).draw(0, range(4000)).demand[:, 0]
    )
    assert (demand[1].mean(), demand[1].std()) == pytest.approx((50, 15), rel=0.04)
    assert set(demand[2]) == {2}


def test_the_rule_does_not_see_the_future():
    problem = unbuild.read(EXAMPLES / "battery-packs")
    net, source = Network.of(problem._arrays), Futures(problem, 0.5, 0.5, None, 0)
    batch, plan = source.draw(0, [0, 1]), unbuild.solve(problem, time_limit=0.5)._evaluation._books.plan
    for grid in batch:
        grid[:, :3, 1] = grid[:, :3, 0]
    player = Simulator(net, source.breakage, batch)
    for t in range(6):
        player.play(t, Intent.of(net, plan), t)
        assert (np.ptp(player.outcome.costs, axis=1).max() == 0) == (t < 3)


def test_replanning_uses_what_has_happened():
    problem = with_scenarios(
        small("A>B:1", {"B": [0, 0]}, items={"B": {"holding_cost": 1, "shortage_cost": 9}}),
        [0.5, 0.5],
        demand=("B", [[0, 10], [20, 10]]),
    )
    plan = unbuild.solve(problem).plan
    # Without demand in period 1, the fixed plan makes 10 too many in period 2, and holds them.
    assert (
        unbuild.simulate(problem, plan).mean_cost
        - unbuild.simulate(problem, plan, replan=True, time_limit=30, workers=1).mean_cost
        == (10 + 10) / 2
    )


@pytest.mark.parametrize("seed", [1, 3, 4, 6, 8, 9])
def test_replanning_without_uncertainty_keeps_the_optimum(seed):
    tables = random_tables(seed, items=6, periods=4)
    for row in tables["items"]:
        row |= {"shortage_cost": 30, "disposal_cost": 1, "safety_stock": 0, "backlog_cost": None}
    result = unbuild.solve(problem := unbuild.Problem.from_tables(**tables), time_limit=60)
    assert unbuild.simulate(problem, result.plan, replan=True, time_limit=30).mean_cost == pytest.approx(result.cost)


@pytest.mark.parametrize(
    "part", [{}, {"shortage_cost": 2}, {"shortage_cost": None, "purchase_cost": 4}, {"disposal_cost": 0}]
)
def test_the_newsvendor_quantity(part):
    """Demand is 10, 20, ..., 110. The answer is the first to reach the share (short - 1) / (short + over)."""
    problem = with_scenarios(newsvendor(**part), [1 / 11] * 11, demand=("B", [[n] for n in range(10, 120, 10)]))
    result = unbuild.hedge(problem, time_limit=60)
    short, over = part.get("purchase_cost") or part.get("shortage_cost", 9), part.get("disposal_cost", 1)
    expected = 10 * math.ceil(11 * (short - 1) / (short + over))
    assert opened(result) == {"A": expected}
    assert result.hedge.expected_cost == pytest.approx(result.hedge.programme_cost) == result.hedge.bound
    assert (result.bound, result.gap) == (None, None)
    assert unbuild.evaluate(problem, result.plan).cost == result.cost


def test_the_newsvendor_quantity_from_samples():
    result = unbuild.hedge(newsvendor(), demand_cv=1, time_limit=60, gap=0.001)
    assert opened(result)["A"] == pytest.approx(-100 * math.log(1 - 0.8), rel=0.1)
    assert (result.hedge.sampled, result.hedge.bound, result.bound) == (True, None, None)
    assert result.hedge.gain_interval[0] > 0


def test_no_gain_is_called_no_gain():
    problem = with_scenarios(newsvendor(shortage_cost=3), [0.3, 0.4, 0.3], demand=("B", [[90], [100], [110]]))
    assert "no gain" in unbuild.hedge(problem).hedge.lines()[1]


def test_a_shortfall_without_a_price_gets_a_clear_message():
    with pytest.raises(unbuild.InputError, match="B can fall short, and a shortfall has no price"):
        unbuild.hedge(small("A>B:1", {"B": [5]}), demand_cv=0.3)
    covered = unbuild.hedge(with_scenarios(small("A>B:1", {"B": [5]}), [0.9, 0.1], demand=("B", [[5], [25]])))
    assert opened(covered) == {"A": 25}
    assert "B has no price for a shortfall" in covered.warnings[0]
    with pytest.raises(unbuild.InputError, match="B can fall short"):
        unbuild.hedge(with_scenarios(small("A>B:1", {"B": [5]}, {"A": [9]}), [0.9, 0.1], demand=("B", [[5], [25]])))


def test_the_commands(cli, tmp_path):
    unbuild.write(newsvendor(), problem := tmp_path / "p.json")
    hedged = cli(
        "plan", problem, "--hedge", "--demand-cv", "B=30%", "--gap", 0.01, "--json", "-o", tmp_path / "plan.json"
    ).json
    played = cli("simulate", problem, tmp_path / "plan.json", "--demand-cv", 0.3, "--json").json
    assert played["mean_cost"] == pytest.approx(hedged["hedge"]["expected_cost"], rel=0.06)
    assert played["mean_cost"] != hedged["hedge"]["expected_cost"]
    assert "Items most at risk" in cli("simulate", problem, tmp_path / "plan.json", "--cv", 0.3).out
    for words in (["--cv", "x"], ["--cv", "Q=1"], ["--cv", "-1"], ["--futures", "0"]):
        assert cli("simulate", problem, tmp_path / "plan.json", *words).status == 2
    assert cli("plan", problem, "--cv", 0.3).status == cli("plan", problem, "--hedge").status == 2


@pytest.fixture(scope="module")
def study():
    problem = unbuild.read(EXAMPLES / "battery-packs")
    plan = unbuild.solve(problem, time_limit=0.5).plan

    def run(**where):
        return unbuild.simulate(problem, plan, demand_cv=0.3, returns_cv=0.3, futures=6000, seed=3, **where).to_dict()

    return run, run(workers=1)


def test_any_number_of_workers_gives_the_same_figures(study):
    run, alone = study
    assert run(workers=2) == alone


def test_a_dask_cluster_gives_the_local_result_also_when_a_worker_is_stopped(study):
    run, alone = study
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        assert run(scheduler=address) == alone
        problem = small("A>B:1", {"B": [5]})
        assert unbuild.compare(problem, "demand+20%", "demand*2", scheduler=address) == unbuild.compare(
            problem, "demand+20%", "demand*2", workers=1
        )
        nanny, heard = next(iter(cluster.workers.values())), []

        def stop_one(done, _total):
            if not heard:
                nanny.auto_restart = False
                nanny.status = type(nanny.status).closing_gracefully
                nanny.process.process.kill()
            heard.append(done)

        assert run(scheduler=address, callback=stop_one) == alone
        assert heard[0] < heard[-1]
        assert len(cluster.scheduler.workers) == 1
