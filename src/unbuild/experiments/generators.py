"""Random problems: the paper's kind, and harder ones."""

import numbers
from typing import Any

import numpy as np

from unbuild.model.errors import InputError, quote
from unbuild.model.parsing.table import Table
from unbuild.model.problem import Problem
from unbuild.model.schema import MAX_ITEM_PERIODS, MAX_ITEMS, MAX_PERIODS

from .features import FEATURES, with_features
from .rebuilding import with_rebuilding

Range = tuple[int, int]
RANGES = ("children", "yields", "demand", "setup_cost", "operation_cost", "holding_cost")
KINDS: dict[str, tuple[float, dict[str, Range]]] = {
    "paper": (0.02, dict(zip(RANGES, ((1, 10), (1, 10), (0, 100), (10, 30), (1, 5), (1, 20)), strict=True))),
    "batching": (0.3, dict(zip(RANGES, ((1, 10), (1, 4), (0, 100), (500, 3000), (1, 5), (1, 3)), strict=True))),
    "plant": (0.3, dict(zip(RANGES[:5], ((1, 10), (1, 2), (1, 23), (100, 600), (2, 12)), strict=True))),
}
PLANTS = ("plant", *FEATURES, "rebuilder")
KINDS |= dict.fromkeys(PLANTS, KINDS["plant"])


def generate(
    kind: str = "paper",
    *,
    products: int | None = None,
    items: int = 50,
    periods: int = 7,
    common: float | None = None,
    seed: int = 0,
    **ranges: Range,
) -> Problem:
    """A problem of kind "paper", "batching", "plant" or "rebuilder". The same arguments give the same problem.

    "backlog", "choices", "lots", "storage", "no-buying", "spares" and "everything" are plants with those features.
    `common` is the share of items with a second parent. `children`, `yields`, `demand`, `setup_cost`,
    `operation_cost` and `holding_cost` are each the least and greatest whole number to draw.
    A rebuilder has its rebuilt units and kits on top of the `items`.
    """
    if kind not in KINDS:
        raise InputError(f"kind must be one of {', '.join(KINDS)}, got {quote(kind)}")
    share = KINDS[kind][0] if common is None else common
    if products is None:
        products = max(1, min(items // 10, round(items**0.5 * 0.7))) if isinstance(items, int) else 1
    _check(kind, products, items, periods, share, seed, ranges)
    ranges = KINDS[kind][1] | ranges
    rng = np.random.default_rng(seed)

    def draw(name: str, size: Any = None) -> Any:
        return rng.integers(*ranges[name], size, endpoint=True)

    parent, child = _structure(rng, products, items, share, draw)
    codes = np.array([f"I{i}" for i in range(items)], dtype=object)
    opens = np.bincount(parent, minlength=items) > 0
    tables: dict[str, dict[str, Any]] = {
        "items": {"item": codes} | {c: np.where(opens, draw(c, items), None) for c in ("setup_cost", "operation_cost")},
        "bom": {"parent": codes[parent], "child": codes[child], "yield": draw("yields", len(parent))},
    }
    demand = draw("demand", (items, periods)) * (np.arange(items) >= products)[:, None]
    if kind in PLANTS:
        demand *= (rng.random((items, 1)) < 0.6) & (rng.random(demand.shape) < 0.7)
        _make_plant(rng, tables, parent, child, products, demand)
    else:
        tables["items"]["holding_cost"] = draw("holding_cost", items)
    tables["demand"] = _rows(codes, demand)
    given: dict[str, Any] = {name: _table(name, columns) for name, columns in tables.items()}
    problem = Problem.from_tables(periods=periods, **given)
    if kind == "rebuilder":
        return Problem.from_tables(**with_rebuilding(rng, problem.to_tables(), products, periods))
    return Problem.from_tables(**with_features(rng, problem.to_tables(), kind)) if kind in FEATURES else problem


def _check(
    kind: str, products: int, items: int, periods: int, common: float, seed: int, ranges: dict[str, Range]
) -> None:
    limits = {
        "products": (products, 1, MAX_ITEMS),
        "items": (items, 2, MAX_ITEMS),
        "periods": (periods, 1, MAX_PERIODS),
    }
    faults = [
        f"{name} must be a whole number from {low} to {high:,}, got {quote(value)}"
        for name, (value, low, high) in (limits | {"seed": (seed, 0, 2**63)}).items()
        if not isinstance(value, numbers.Integral) or not low <= value <= high
    ]
    if not faults and items < 2 * products:
        faults.append(f"{products} products need at least {2 * products} items, got {items}")
    if not faults and items * periods > MAX_ITEM_PERIODS:
        faults.append(f"{items:,} items x {periods:,} periods is past the limit of {MAX_ITEM_PERIODS:,} item-periods")
    if not 0 <= common <= 1:
        faults.append(f"common must be a share from 0 to 1, such as 0.05 for 5%, got {common}")
    for name, (low, high) in ranges.items():
        least = int(name in ("children", "yields"))
        if name not in KINDS[kind][1]:
            faults.append(f"kind {kind} has no range {name}; it has {', '.join(KINDS[kind][1])}")
        elif not least <= low <= high <= 10**12:
            faults.append(f"{name} must run from a least value of {least} or more to a greatest, got {low} to {high}")
    if faults:
        raise InputError(*faults)


def _structure(
    rng: np.random.Generator, products: int, items: int, common: float, draw: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Trees grown breadth first, so that parents come before their children; then second parents for some items."""
    parents: list[int] = []
    for parent in range(items):
        room = items - products - len(parents) - max(products - parent - 1, 0)
        if room <= 0:
            break
        parents += [parent] * min(int(draw("children")), room)
    children, last_parent = list(range(products, items)), parents[-1]
    choices = [child for child in children if min(child - 1, last_parent) >= 1]
    count = min(max(round(common * items), int(common > 0)), len(choices))
    for child in sorted(rng.choice(choices, count, replace=False).tolist()):
        other = int(rng.integers(min(child - 1, last_parent)))
        parents.append(other + (other >= parents[child - products]))
        children.append(child)
    return np.array(parents), np.array(children)


def _make_plant(
    rng: np.random.Generator,
    tables: dict[str, dict[str, Any]],
    parent: np.ndarray,
    child: np.ndarray,
    products: int,
    demand: np.ndarray,
) -> None:
    """Returns, recovery, scrap and two benches. A subassembly's price is that of its contents, and holding 2% of it."""
    codes, (items, periods) = tables["items"]["item"], demand.shape
    tables["bom"]["recovery"] = rng.choice([1, 1, 0.9, 0.8, 0.7], len(parent))
    opened = np.unique(parent)
    price: np.ndarray = np.asarray(rng.uniform(5, 60, items))
    price[opened] = 0
    for link in np.argsort(-parent, kind="stable"):
        price[parent[link]] += 0.6 * tables["bom"]["yield"][link] * price[child[link]]
    tables["items"] |= {
        "holding_cost": (0.02 * price).round(2),
        "purchase_cost": np.concatenate([np.full(products, None), price[products:].round(2)]),
        "disposal_cost": np.maximum(rng.uniform(-0.5, 1.5, items), -0.05 * price).round(2),
    }
    tables["returns"] = _rows(codes, rng.integers(1, 60, (products, periods), endpoint=True))
    benches = np.array(["bench0", "bench1"], dtype=object)
    times = {"setup_time": rng.integers(10, 41, len(opened)), "unit_time": rng.integers(1, 5, len(opened))}
    tables["routing"] = {"item": codes[opened], "resource": benches[opened % 2]} | times
    tables["capacity"] = {"resource": benches, "available": np.full(2, 20 * len(opened))}


def _rows(codes: np.ndarray, grid: np.ndarray) -> dict[str, Any]:
    item, period = np.nonzero(grid)
    return {"item": codes[item], "period": period + 1, "quantity": grid[item, period]}


def _table(name: str, columns: dict[str, Any]) -> Table:
    cells = {column: values.tolist() for column, values in columns.items()}
    return Table(name, cells, range(1, len(next(iter(cells.values()))) + 1))
