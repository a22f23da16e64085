"""Gathers what the views of a plan show."""

from collections import defaultdict
from typing import Any

import numpy as np

from unbuild.analysis import wording
from unbuild.analysis.drivers import drivers
from unbuild.analysis.levels import levels_of
from unbuild.analysis.stock_cards import card_lines, unit_values
from unbuild.analysis.work import AVERAGE, rests_on_averages, this_period
from unbuild.model.errors import listing
from unbuild.model.evaluator import Ledger
from unbuild.model.operations import BUILD, OFFER, TEARDOWN
from unbuild.model.problem import arrays_of, item_index, item_names
from unbuild.model.result import Result, ledger_of
from unbuild.model.wording import VERBS, pieces, subject_of, to_act_on, unit_of
from unbuild.uncertainty.outcomes import Simulation, costs_by_future

from .flow import flows

MOST_DRIVERS = 10
MOST_PATTERNS = 6
MOST_FUTURES = 5_000  # in the histogram


def content_of(result: Result) -> dict[str, Any]:
    """What the templates take. Its "data" is for the scripts."""
    problem, ledger = result.problem, ledger_of(result)
    content = {
        "result": result,
        "names": item_names(problem),
        "size": wording.size(problem),
        "supply": wording.supply_rule(problem),
        "risk": None,
        "title": "Remanufacturing plan" if BUILD in arrays_of(problem).op_kind else "Disassembly plan",
    }
    if ledger:
        content |= _plan_sections(result, ledger) | {"data": _data(ledger) | {"costs": result.costs, "futures": None}}
    return content


def with_risk(content: dict[str, Any], risk: Simulation | None) -> dict[str, Any]:
    """`risk` is a simulation of that plan, for a section of its own."""
    return content | {"risk": risk, "data": content["data"] | {"futures": _futures(risk)}} if risk else content


def _futures(risk: Simulation) -> dict[str, list[float]]:
    costs, weights = (values[:MOST_FUTURES] for values in costs_by_future(risk))
    return {"costs": costs.round(2).tolist(), "weights": weights.tolist()}


def _plan_sections(result: Result, ledger: Ledger) -> dict[str, Any]:
    data, plan, codes = ledger.data, ledger.plan, ledger.problem.items
    demand, lost = data.demand.sum(), plan.shortages.sum()
    late = np.minimum(plan.backlog, data.demand - plan.shortages).sum()
    bought = ledger.purchases * ~data.on_order[:, None]

    def largest(units: dict[int, float]) -> list[tuple[str, str]]:
        items = [i for i in sorted(units, key=lambda i: -units[i]) if to_act_on(ledger.problem, i, units[i])]
        return [(pieces(ledger.problem, i, units[i]), codes[i]) for i in items]

    work = defaultdict(list)
    for job in this_period(ledger):
        work[job.section].append(job)
    causes = drivers(ledger)
    spent = [
        grid.sum(axis=1) for kind, grid in ledger.cost_grids().items() if kind in ("purchase", "shortage", "backlog")
    ]
    bought = bought + ledger.by_item(ledger.lots_of(OFFER) * data.op_pack[:, None])
    outside = np.sum([np.zeros(data.n_items), *spent], axis=0) * ~data.on_order
    dearest = [item for item in np.argsort(-outside, kind="stable")[:MOST_DRIVERS] if outside[item] > 0]
    return {
        "work": work,
        "average": AVERAGE if rests_on_averages(ledger) else None,
        "only_teardowns": bool((data.op_kind == TEARDOWN).all()),
        "hedging": result.hedge.lines() if result.hedge else [],
        "uncovered": [
            (
                codes[i],
                data.demand[i].sum(),
                bought[i].sum(),
                to_act_on(ledger.problem, i, plan.shortages[i].sum()),
                outside[i],
            )
            for i in dearest
        ],
        "quality": wording.quality(result),
        "saving": " ".join(wording.saving(result)),
        "alternatives": wording.alternatives(result),
        "service": {
            "met": 1 - (lost + late) / demand if demand else 1,
            "demand": demand,
            "lost": round(lost) or lost,
            "late": round(late) or late,
            "bought": bought.sum(),
        },
        "drivers": [
            (None if d.item is None else codes[d.item], largest(d.opened), d.cost, largest(d.surplus), d.surplus_cost)
            for d in causes[:MOST_DRIVERS]
        ],
        "other_drivers": (
            len(rest := causes[MOST_DRIVERS:]),
            sum(d.cost for d in rest),
            sum(d.surplus_cost for d in rest),
        ),
    }


def _data(ledger: Ledger) -> dict[str, Any]:
    """What the page draws on demand. Rows of zeros are left out."""
    data, plan, problem = ledger.data, ledger.plan, ledger.problem

    def rows(grid: np.ndarray) -> dict[int, list[float]]:
        filled = np.flatnonzero(grid.any(axis=1))
        figures = grid[filled].round(3)
        is_whole, cells = (figures % 1 == 0) & (np.abs(figures) < 2**53), figures.astype(object)
        cells[is_whole] = figures[is_whole].astype(np.int64)  # which are written without a decimal point
        return dict(zip(filled.tolist(), cells.tolist(), strict=True))

    entries, prices = card_lines(ledger), np.nan_to_num(unit_values(ledger))
    used = plan.orders.sum(axis=1)[data.output_op] > 0
    taking = (plan.orders.any(axis=1) & (data.op_kind != TEARDOWN))[data.input_op]
    return {
        "periods": list(map(str, problem.periods)),
        "items": list(
            zip(
                problem.items,
                item_names(problem).values(),
                data.depth.tolist(),
                data.stock.tolist(),
                data.on_order.tolist(),
                [unit_of(problem, i) for i in range(data.n_items)],
                prices.tolist(),
                strict=True,
            )
        ),
        "ops": [_operation(ledger, op) for op in range(data.n_ops)],
        "inputs": list(
            zip(*(v[taking].tolist() for v in (data.input_op, data.input_item, data.input_quantity)), strict=True)
        ),
        "links": list(
            zip(
                data.output_op[used].tolist(),
                data.output_item[used].tolist(),
                (data.output_gain / data.op_pack[data.output_op])[used].tolist(),
                strict=True,
            )
        ),
        "grids": {"orders": rows(plan.orders * data.op_pack[:, None])} | {e.name: rows(e.units) for e in entries[1:]},
        "ledger": [(e.name, e.sign, rows(e.cost[:, None])) for e in entries],
        "resources": list(
            zip(
                data.resource_name.tolist(),
                list(map(np.ndarray.tolist, ledger.load.round(3))),
                data.available.tolist(),
                data.overtime.tolist(),
                strict=True,
            )
        ),
        "flows": flows(ledger),
        "levels": _levels(ledger),
    }


def _operation(ledger: Ledger, op: int) -> tuple[int, str, int, str, int]:
    """The item and the words that name it, its lead time, its verb, and the item that it opens or gives."""
    data, (item, words) = ledger.data, subject_of(ledger.problem, op)
    return int(item), words, int(data.lead_time[op]), VERBS[data.op_kind[op]], int(data.op_item[op])


def _levels(ledger: Ledger) -> list[dict[str, Any]]:
    by_product = defaultdict(list)
    for level in levels_of(ledger):
        by_product[level.product].append(level)
    products = []
    for product, levels in by_product.items():
        depths = [sum(level.units for level in levels if level.depth == depth) for depth in range(levels[-1].depth + 1)]
        common = sorted((level for level in levels if level.depth), key=lambda level: -level.units)
        patterns = [
            (lv.units, lv.depth, lv.operation or "", listing(lv.opened, 6), listing(lv.whole, 6))
            for lv in common[:MOST_PATTERNS]
        ]
        rest = sum(level.units for level in common[MOST_PATTERNS:])
        products.append(
            {"item": item_index(ledger.problem)[product], "depths": depths, "patterns": patterns, "rest": rest}
        )
    return sorted(products, key=lambda product: -sum(product["depths"][1:]))
