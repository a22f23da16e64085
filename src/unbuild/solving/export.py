"""The model as an MPS or LP file, for any other solver."""

import re
import textwrap
from pathlib import Path

import numpy as np

from unbuild.model.errors import InputError, amount, listing, printable
from unbuild.model.plan import operation_keys
from unbuild.model.problem import Problem, arrays_of

from .diagnosis.profit import endless_profit
from .fixed_orders import FixedOrders
from .formulation.highs import Highs
from .formulation.linear import Model
from .formulation.lp_format import lp_lines
from .formulation.stock_balance import StockBalance
from .formulation.tuning import LARGEST_EXPORTED_M
from .network.costing import plan_cost
from .network.network import Network
from .plans.completion import completed
from .plans.construction import from_requirements

USUAL_INTEGER_TOLERANCE = 1e-5  # of GLPK, CPLEX and Gurobi: a setup this near 0 counts as none


def write_model(problem: Problem, path: Path) -> list[str]:
    """Columns are named kind_number_code_period, with the number of the item, operation or resource from 1.

    Returns warnings, which an LP file also has at its head.
    """
    fixed = FixedOrders(problem)
    net = fixed.applied_to(Network.of(arrays_of(problem)))
    if fixed.broken:
        raise InputError(f"the model is not written, as with the firm orders {fixed.broken[0].message}; change them")
    if endless_profit(net):
        raise InputError("the model is not written, as its profit has no limit; `unbuild plan` names the chain")
    formulation = StockBalance(
        net, plan_cost(net, completed(net, from_requirements(net, lambda: False))), largest_m=LARGEST_EXPORTED_M
    )
    unlimited = ((formulation.limits.lots > LARGEST_EXPORTED_M) & (formulation.setups >= 0)).any(axis=1)
    if unlimited.any():
        codes = listing(dict.fromkeys(problem.items[i] for i in net.op_item[unlimited]))
        raise InputError(f"the model is not written, as nothing bounds the lots of {codes}; give each a max_lot")
    owners = ["_".join(str(field) for field in key if field is not None) for _, key in operation_keys(problem)]
    names = [""] * len(formulation.model.cost)
    for kind, columns in formulation.grids.items():
        subjects = (
            owners if kind in ("order", "setup") else list(net.resource_name if kind == "overtime" else problem.items)
        )
        labels = [re.sub(r"[^A-Za-z0-9]", "_", subject)[:40] for subject in subjects]
        for row, t in np.argwhere(columns >= 0).tolist():
            names[columns[row, t]] = f"{kind}_{row + 1}_{labels[row]}_{t + 1}"
    model = formulation.model
    if fixed.cost:  # as a column that must be 1, since not every solver reads a constant
        cost, lower, upper, integer = map(np.append, model[:4], (fixed.cost, 1, 1, False))
        model = Model(cost, lower, upper, integer, model.rows, 0.0)
        names.append("firm_orders")
    warnings = _big_m_warnings(problem, net, formulation)
    if path.suffix == ".lp":
        remarks = [line for warning in warnings for line in textwrap.wrap(printable(warning), 100)]
        with path.open("w", encoding="ascii", errors="replace") as file:
            file.writelines(f"{line}\n" for line in lp_lines(model, names, remarks))
    else:
        Highs(model, integer=True).write_mps(str(path), names)
    return warnings


def _big_m_warnings(problem: Problem, net: Network, formulation: StockBalance) -> list[str]:
    big_m = np.where(formulation.setups >= 0, formulation.limits.lots, 0).max(axis=1, initial=0)
    if not (risky := big_m * USUAL_INTEGER_TOLERANCE >= 1).any():
        return []
    codes = listing(dict.fromkeys(problem.items[i] for i in net.op_item[risky]))
    return [
        f"the model limits the lots of {codes} only by a big-M of up to {amount(big_m.max())}, so another solver may "
        "let small lots slip past their setups and report too low a cost; give each a max_lot, or set that solver's "
        f"integrality tolerance below {1 / big_m.max():.1g}"
    ]
