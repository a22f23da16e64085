"""Writes the model as an MPS or LP file, for any other solver."""

import re
import textwrap
from pathlib import Path

import numpy as np

from unbuild.model.errors import InputError, amount, listing, printable
from unbuild.model.findings import Finding, texts_of
from unbuild.model.plan import operation_keys
from unbuild.model.problem import Problem, arrays_of

from .diagnosis.profit import endless_profit
from .fixed_orders import FixedOrders
from .formulation.highs import Highs
from .formulation.linear import NONE, Model
from .formulation.lp_format import lp_lines
from .formulation.stock_balance import StockBalance
from .formulation.tolerances import LARGEST_EXPORTED_M
from .network.costing import plan_cost
from .network.network import Network
from .plans.completion import complete_plan
from .plans.construction import orders_for_requirements

USUAL_INTEGER_TOLERANCE = 1e-5
"""GLPK, CPLEX and Gurobi take a setup that is this near to 0 for none."""

_LONGEST_LABEL = 40
"""A code is cut to so many characters in a column's name, as solvers limit the length of names."""

_REMARK_WIDTH = 100


def write_model(problem: Problem, path: Path) -> list[str]:
    """Write the mixed-integer model, and return any warnings about it. An LP file also has them at its head."""
    fixed = FixedOrders(problem)
    formulation = _formulate(problem, fixed)
    model = formulation.model
    names = _column_names(problem, formulation)
    if fixed.cost:
        model = _with_constant_column(model, fixed.cost)
        names.append("firm_orders")

    warnings = list(texts_of(_big_m_warnings(problem, formulation)))
    if path.suffix == ".lp":
        _write_lp(path, model, names, warnings)
    else:
        Highs(model, integer=True).write_mps(str(path), names)
    return warnings


def _formulate(problem: Problem, fixed: FixedOrders) -> StockBalance:
    """Return the problem's formulation. Raise an `InputError` if no other solver could make sense of it."""
    if fixed.violations:
        message = f"the model is not written, as with the firm orders {fixed.violations[0].message}; change them"
        raise InputError(Finding("model-firm-orders-infeasible", message))
    net = fixed.applied_to(Network.of(arrays_of(problem)))
    if endless_profit(net):
        message = "the model is not written, as its profit has no limit; `unbuild plan` names the chain"
        raise InputError(Finding("model-unbounded", message))

    # The cost of any plan limits the lots of a better one.
    some_plan = complete_plan(net, orders_for_requirements(net, lambda: False))
    formulation = StockBalance(net, plan_cost(net, some_plan), largest_m=LARGEST_EXPORTED_M)
    is_unlimited = _big_m(formulation) > LARGEST_EXPORTED_M
    if is_unlimited.any():
        codes = _codes_of(problem, net, is_unlimited)
        message = f"the model is not written, as nothing bounds the lots of {codes}; give each a max_lot"
        raise InputError(Finding("model-lots-unlimited", message))
    return formulation


def _big_m(formulation: StockBalance) -> np.ndarray:
    """Return each operation's largest M in the rows `lot <= M x setup`."""
    has_setup = formulation.setups != NONE
    return np.where(has_setup, formulation.limits.lots, 0).max(axis=1, initial=0)


def _codes_of(problem: Problem, net: Network, operations: np.ndarray) -> str:
    """List the items of the operations in a mask, each once."""
    codes = [problem.items[item] for item in net.op_item[operations]]
    return listing(dict.fromkeys(codes))


def _column_names(problem: Problem, formulation: StockBalance) -> list[str]:
    """Name each column kind_number_code_period. The number is that of its item, operation or resource, from 1."""
    names = [""] * len(formulation.model.cost)
    for kind, columns in formulation.grids.items():
        subjects = _subjects(problem, formulation.net, kind)
        labels = [re.sub(r"[^A-Za-z0-9]", "_", subject)[:_LONGEST_LABEL] for subject in subjects]
        for row, t in np.argwhere(columns != NONE).tolist():
            names[columns[row, t]] = f"{kind}_{row + 1}_{labels[row]}_{t + 1}"
    return names


def _subjects(problem: Problem, net: Network, kind: str) -> list[str]:
    """Return the names of the operations, resources or items that one kind of column is for."""
    if kind == "overtime":
        return list(net.resource_name)
    if kind not in ("order", "setup"):
        return list(problem.items)
    operations = []
    for _, key in operation_keys(problem):
        fields = [str(field) for field in key if field is not None]
        operations.append("_".join(fields))
    return operations


def _with_constant_column(model: Model, cost: float) -> Model:
    """Add a constant cost as a column that must be 1, since not every solver reads a constant."""
    return Model(
        cost=np.append(model.cost, cost),
        lower=np.append(model.lower, 1),
        upper=np.append(model.upper, 1),
        integer=np.append(model.integer, False),
        rows=model.rows,
        offset=0.0,
    )


def _big_m_warnings(problem: Problem, formulation: StockBalance) -> list[Finding]:
    """Warn if a whole unit could pass on a setup that another solver takes for none."""
    big_m = _big_m(formulation)
    is_risky = big_m * USUAL_INTEGER_TOLERANCE >= 1
    if not is_risky.any():
        return []
    codes = _codes_of(problem, formulation.net, is_risky)
    message = (
        f"the model limits the lots of {codes} only by a big-M of up to {amount(big_m.max())}, so another solver may "
        "let small lots slip past their setups and report too low a cost; give each a max_lot, or set that solver's "
        f"integrality tolerance below {1 / big_m.max():.1g}"
    )
    return [Finding("model-big-m", message)]


def _write_lp(path: Path, model: Model, names: list[str], warnings: list[str]) -> None:
    remarks = []
    for warning in warnings:
        remarks += textwrap.wrap(printable(warning), _REMARK_WIDTH)
    with path.open("w", encoding="ascii", errors="replace") as file:
        for line in lp_lines(model, names, remarks):
            file.write(f"{line}\n")
