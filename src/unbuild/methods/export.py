"""The model as an MPS or LP file, for any other solver."""

import re

import numpy as np

from unbuild.model.errors import InputError, listing
from unbuild.model.problem import Problem

from .construct import from_requirements
from .flows import Flows
from .formulation import LARGEST_M
from .highs import Highs
from .network import Network
from .profit import endless_profit
from .settle import settle


def write_model(problem: Problem, path: str) -> None:
    """Columns are named kind_number_code_period, with the number of the item, operation or resource from 1."""
    net = Network.of(problem._arrays)
    if endless_profit(net):
        raise InputError("the model is not written, as its profit has no limit; `unbuild plan` names the chain")
    flows = Flows(net, net.cost(settle(net, from_requirements(net, lambda: False))), largest_m=1e4 * LARGEST_M)
    unlimited = ((flows.limits.lots > 1e4 * LARGEST_M) & (flows.setups >= 0)).any(axis=1)
    if unlimited.any():
        codes = listing(dict.fromkeys(problem.items[i] for i in net.op_item[unlimited]))
        raise InputError(f"the model is not written, as nothing bounds the lots of {codes}; give each a max_lot")
    owners = [f"{problem.items[i]}_{name}".rstrip("_") for i, name in zip(net.op_item, net.op_name, strict=True)]
    names = [""] * len(flows.model.cost)
    for kind, columns in flows.grids.items():
        subjects = (
            owners if kind in ("order", "setup") else list(net.resource_name if kind == "overtime" else problem.items)
        )
        labels = [re.sub(r"[^A-Za-z0-9]", "_", subject)[:40] for subject in subjects]
        for row, t in np.argwhere(columns >= 0).tolist():
            names[columns[row, t]] = f"{kind}_{row + 1}_{labels[row]}_{t + 1}"
    Highs(flows.model, integer=True).write(path, names)
