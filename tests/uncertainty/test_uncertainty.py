"""Simulation against cases worked out analytically, hedged plans, and the same figures on any workers."""

import math

import numpy as np
import pytest
from distributed import LocalCluster
from problems import EXAMPLES, opened, random_tables, small
from processes import is_under_wine

import unbuild
from unbuild.model.problem import arrays_of
from unbuild.model.result import ledger_of
from unbuild.solving.network.network import Network
from unbuild.uncertainty.futures import SIMULATING, Futures
from unbuild.uncertainty.recovery import count_usable
from unbuild.uncertainty.simulator import Intent, Simulator


def with_scenarios(problem, probabilities, table, item, quantities):
    """Replace the demand or the returns by one item's `quantities`, which run by scenario and then by period."""
    tables = problem.to_tables()
    tables["scenarios"] = []
    tables[table] = []
    for number, probability in enumerate(probabilities):
        name = f"s{number}"
        tables["scenarios"].append({"scenario": name, "probability": probability})
        for period, quantity in enumerate(quantities[number], 1):
            tables[table].append({"item": item, "period": period, "quantity": quantity, "scenario": name})
    return unbuild.Problem.from_tables(**tables)


def newsvendor(**terms):
    """Make a problem of one period, in which a unit of B costs 1 to get, 1 if it is left over, and 9 if it is short."""
    part = {"holding_cost": 1, "shortage_cost": 9} | terms
    return small("A>B:1", {"B": [100]}, items={"B": part})


def plan_to_open(*quantities):
    """Make the plan that takes so many of A apart, in period 1, 2 and so on."""
    orders = [{"item": "A", "period": t, "quantity": quantity} for t, quantity in enumerate(quantities, 1)]
    return unbuild.Plan.from_tables(orders=orders)


# Simulation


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
    tables = with_scenarios(newsvendor(), [0.25, 0.75], "demand", "B", [[40], [80]]).to_tables()
    tables["demand"].append({"item": "B", "period": 1, "quantity": 5})
    result = unbuild.solve(unbuild.Problem.from_tables(**tables))
    assert opened(result) == {"A": 75}
    assert "the plan is for the mean of 2 scenarios" in result.warnings[0]


def test_scenarios_are_played_exactly():
    problem = with_scenarios(newsvendor(), [0.5, 0.5], "demand", "B", [[60], [140]])
    simulation = unbuild.simulate(problem, plan_to_open(100))
    assert simulation.mean_cost == 300
    assert simulation.interval == (300, 300)
    assert simulation.percentiles[5] == 140
    assert simulation.percentiles[95] == 460
    assert vars(simulation.items[0]) == {
        "item": "B",
        "fill_rate": 0.8,
        "chance_short": 0.5,
        "mean_short": 20,
        "mean_short_cost": 180,
    }


def test_an_order_is_cut_to_what_is_on_hand():
    plant = small("A>B:1", {"B": [5]}, items={"B": {"purchase_cost": 10}})
    problem = with_scenarios(plant, [0.5, 0.5], "returns", "A", [[2], [8]])
    simulation = unbuild.simulate(problem, plan_to_open(5))
    assert simulation.costs == {"setup": 0, "operation": 3.5, "holding": 0, "purchase": 15}


@pytest.mark.parametrize(
    ("prices", "shortfall_cost"),
    [
        ({"purchase_cost": 3}, 6),
        ({"shortage_cost": 2, "purchase_cost": 3}, 4),
        ({"backlog_cost": 1, "shortage_cost": 5}, 2),
        ({}, 0),
    ],
)
def test_a_shortfall_goes_the_cheapest_way_allowed(prices, shortfall_cost):
    plant = small("A>B:1", {"B": [0, 0]}, items={"B": prices})
    problem = with_scenarios(plant, [0.5, 0.5], "demand", "B", [[7, 3], [3, 7]])
    simulation = unbuild.simulate(problem, plan_to_open(5, 5))
    assert simulation.mean_cost == 10 + shortfall_cost / 2
    is_unpriced = not prices
    assert bool(simulation.warnings) == is_unpriced


def test_the_mean_for_exponential_demand():
    """With a variation of 1 the gamma is exponential, and a lot of q has a mean shortfall of 100 exp(-q / 100)."""
    shortfall = 100 * math.exp(-1.5)
    left_over = 50 + shortfall
    expected_cost = 150 + left_over + 9 * shortfall

    simulation = unbuild.simulate(newsvendor(), plan_to_open(150), demand_cv=1, futures=8000)

    low, high = simulation.interval
    assert abs(simulation.mean_cost - expected_cost) < high - low
    assert high - low < 30
    assert simulation.fill_rate == pytest.approx(1 - shortfall / 100, abs=0.02)


def test_the_mean_for_recovery_unit_by_unit():
    problem = small("A>B:2@0.7", {"B": [7]}, items={"B": {"shortage_cost": 10}})
    shortfall = 0
    for usable in range(7):
        probability = math.comb(10, usable) * 0.7**usable * 0.3 ** (10 - usable)
        shortfall += probability * (7 - usable)

    simulation = unbuild.simulate(problem, plan_to_open(5), recovery="drawn", futures=6000)

    assert simulation.mean_cost == pytest.approx(5 + 10 * shortfall, abs=0.35)


@pytest.mark.parametrize("pieces", [1, 40, 10**6])
def test_recovery_has_the_binomial_mean_and_variance(pieces):
    evenly_spread_luck = (np.arange(4000)[None] + 0.5) / 4000
    usable = count_usable(np.full((1, 4000), float(pieces)), np.array([0.8]), evenly_spread_luck)
    assert usable.mean() == pytest.approx(0.8 * pieces, rel=0.01)
    assert usable.var() == pytest.approx(0.16 * pieces, rel=0.01)


def test_variation_by_item_keeps_the_forecast_as_its_mean():
    problem = small("A>B:1 A>C:1", {"B": [50], "C": [2]})
    futures = Futures(problem, demand_cv={"B": 0.3}, returns_cv=0, recovery=None, seed=0)
    batch = futures.draw(SIMULATING, range(4000))
    _, demand_for_b, demand_for_c = batch.demand[:, 0]
    assert demand_for_b.mean() == pytest.approx(50, rel=0.04)
    assert demand_for_b.std() == pytest.approx(15, rel=0.04)
    assert set(demand_for_c) == {2}


def test_the_rule_does_not_see_the_future():
    """Two futures that are alike for three periods must cost the same for just so long."""
    problem = unbuild.read(EXAMPLES / "battery-packs")
    net = Network.of(arrays_of(problem))
    result = unbuild.solve(problem, time_limit=0.5)
    intent = Intent.of(net, ledger_of(result).plan)
    futures = Futures(problem, demand_cv=0.5, returns_cv=0.5, recovery=None, seed=0)
    batch = futures.draw(SIMULATING, [0, 1])
    for grid in batch:
        grid[:, :3, 1] = grid[:, :3, 0]

    simulator = Simulator(net, futures.breakage, batch)
    for t in range(6):
        simulator.play(t, intent, column=t)
        cost_the_same = np.ptp(simulator.outcome.costs, axis=1).max() == 0
        assert cost_the_same == (t < 3)


def test_replanning_uses_what_has_happened():
    plant = small("A>B:1", {"B": [0, 0]}, items={"B": {"holding_cost": 1, "shortage_cost": 9}})
    problem = with_scenarios(plant, [0.5, 0.5], "demand", "B", [[0, 10], [20, 10]])
    plan = unbuild.solve(problem).plan

    fixed = unbuild.simulate(problem, plan)
    replanned = unbuild.simulate(problem, plan, replan=True, time_limit=30, workers=1)

    # Without demand in period 1, the fixed plan makes 10 too many in period 2, and holds them.
    assert fixed.mean_cost - replanned.mean_cost == (10 + 10) / 2


@pytest.mark.parametrize("seed", [1, 3, 4, 6, 8, 9])
def test_replanning_without_uncertainty_keeps_the_optimum(seed):
    tables = random_tables(seed, items=6, periods=4)
    for row in tables["items"]:
        row |= {"shortage_cost": 30, "disposal_cost": 1, "safety_stock": 0, "backlog_cost": None}
    problem = unbuild.Problem.from_tables(**tables)
    result = unbuild.solve(problem, time_limit=60)
    simulation = unbuild.simulate(problem, result.plan, replan=True, time_limit=30)
    assert simulation.mean_cost == pytest.approx(result.cost)


# Hedging


@pytest.mark.parametrize(
    ("terms", "short", "over"),
    [
        ({}, 9, 1),
        ({"shortage_cost": 2}, 2, 1),
        ({"shortage_cost": None, "purchase_cost": 4}, 4, 1),
        ({"disposal_cost": 0}, 9, 0),
    ],
)
def test_the_newsvendor_quantity(terms, short, over):
    """Demand is 10, 20, ..., 110. The answer is the first to reach the share (short - 1) / (short + over)."""
    demands = [[quantity] for quantity in range(10, 120, 10)]
    problem = with_scenarios(newsvendor(**terms), [1 / 11] * 11, "demand", "B", demands)
    expected = 10 * math.ceil(11 * (short - 1) / (short + over))

    result = unbuild.hedge(problem, time_limit=60)

    assert opened(result) == {"A": expected}
    programme_cost = pytest.approx(result.hedge.programme_cost)
    assert result.hedge.expected_cost == programme_cost
    assert result.hedge.bound == programme_cost
    assert result.bound is None
    assert result.gap is None
    assert unbuild.evaluate(problem, result.plan).cost == result.cost


def test_the_newsvendor_quantity_from_samples():
    result = unbuild.hedge(newsvendor(), demand_cv=1, time_limit=60, gap=0.001)
    assert opened(result)["A"] == pytest.approx(-100 * math.log(1 - 0.8), rel=0.1)
    assert result.hedge.sampled
    assert result.hedge.bound is None
    assert result.bound is None
    least_gain, _ = result.hedge.gain_interval
    assert least_gain > 0


def test_no_gain_is_called_no_gain():
    problem = with_scenarios(newsvendor(shortage_cost=3), [0.3, 0.4, 0.3], "demand", "B", [[90], [100], [110]])
    assert "no gain" in unbuild.hedge(problem).hedge.lines()[1]


def test_sampled_futures_need_a_price_for_a_shortfall():
    with pytest.raises(unbuild.InputError, match="B can fall short, and a shortfall has no price"):
        unbuild.hedge(small("A>B:1", {"B": [5]}), demand_cv=0.3)


def test_scenarios_without_a_price_for_a_shortfall_are_all_covered():
    problem = with_scenarios(small("A>B:1", {"B": [5]}), [0.9, 0.1], "demand", "B", [[5], [25]])
    result = unbuild.hedge(problem)
    assert opened(result) == {"A": 25}
    assert "B has no price for a shortfall" in result.warnings[0]


def test_scenarios_that_cannot_all_be_covered_need_a_price_for_a_shortfall():
    plant = small("A>B:1", demand={"B": [5]}, returns={"A": [9]})
    problem = with_scenarios(plant, [0.9, 0.1], "demand", "B", [[5], [25]])
    with pytest.raises(unbuild.InputError, match="B can fall short"):
        unbuild.hedge(problem)


def test_the_commands(cli, tmp_path):
    problem = tmp_path / "p.json"
    plan = tmp_path / "plan.json"
    unbuild.write(newsvendor(), problem)

    hedged = cli("plan", problem, "--hedge", "--demand-cv", "B=30%", "--gap", 0.01, "--json", "-o", plan).json
    played = cli("simulate", problem, plan, "--demand-cv", 0.3, "--json").json

    # The two commands play different futures, so their figures are close and not equal.
    expected_cost = hedged["hedge"]["expected_cost"]
    assert played["mean_cost"] == pytest.approx(expected_cost, rel=0.06)
    assert played["mean_cost"] != expected_cost
    assert "Items most at risk" in cli("simulate", problem, plan, "--cv", 0.3).out

    for bad_option in (["--cv", "x"], ["--cv", "Q=1"], ["--cv", "-1"], ["--futures", "0"]):
        assert cli("simulate", problem, plan, *bad_option).status == 2
    assert cli("plan", problem, "--cv", 0.3).status == 2
    assert cli("plan", problem, "--hedge").status == 2


# Workers and clusters


@pytest.fixture(scope="module")
def battery_plan():
    problem = unbuild.read(EXAMPLES / "battery-packs")
    return unbuild.solve(problem, time_limit=0.5)


def simulated_figures(result, **where):
    """Simulate a result's plan, always with the same futures, on the workers or the cluster given."""
    settings = {"demand_cv": 0.3, "returns_cv": 0.3, "futures": 6000, "seed": 3}
    return unbuild.simulate(result.problem, result.plan, **settings, **where).to_dict()


@pytest.fixture(scope="module")
def figures_on_one_core(battery_plan):
    return simulated_figures(battery_plan, workers=1)


def test_any_number_of_workers_gives_the_same_figures(battery_plan, figures_on_one_core):
    assert simulated_figures(battery_plan, workers=2) == figures_on_one_core


def kill_for_good(nanny):
    """Kill the process of a Dask worker, and keep its nanny from starting another."""
    nanny.auto_restart = False
    nanny.status = type(nanny.status).closing_gracefully
    nanny.process.process.kill()


@pytest.mark.skipif(is_under_wine(), reason="Dask's own clock never finishes starting under Wine")
def test_a_dask_cluster_gives_the_local_result_also_when_a_worker_is_stopped(battery_plan, figures_on_one_core):
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        assert simulated_figures(battery_plan, scheduler=address) == figures_on_one_core

        problem = small("A>B:1", {"B": [5]})
        on_cluster = unbuild.compare(problem, "demand+20%", "demand*2", scheduler=address)
        on_one_core = unbuild.compare(problem, "demand+20%", "demand*2", workers=1)
        assert on_cluster == on_one_core

        nanny = next(iter(cluster.workers.values()))
        progress = []

        def stop_one_worker(done, _total):
            if not progress:
                kill_for_good(nanny)
            progress.append(done)

        figures = simulated_figures(battery_plan, scheduler=address, callback=stop_one_worker)
        assert figures == figures_on_one_core
        assert progress[0] < progress[-1]
        assert len(cluster.scheduler.workers) == 1
