"""What is left of a model when many of its columns are fixed. Its LP is several times quicker."""

import numpy as np

from .linear import Model, Rows


def without_fixed(model: Model) -> tuple[Model, np.ndarray]:
    """Also gives the mask of the columns that stay. Rows with none of those are taken to hold."""
    rows, row, stays = model.rows, model.rows.row, model.lower < model.upper
    is_live = stays[rows.column]
    length, constant = np.bincount(row[is_live], minlength=rows.size), rows.activity(model.lower * ~stays)
    start, places = np.r_[0, np.cumsum(length)], np.cumsum(stays) - 1
    live = Rows(rows.lower - constant, rows.upper - constant, start, places[rows.column[is_live]], rows.value[is_live])
    cost, lower, upper, integer = (values[stays] for values in model[:4])
    alone = live.select(length == 1)  # these become bounds
    least, most = np.sort([alone.lower / alone.value, alone.upper / alone.value], axis=0)
    np.maximum.at(lower, alone.column, least)
    np.minimum.at(upper, alone.column, most)
    offset = model.offset + float(model.cost[~stays] @ model.lower[~stays])
    return Model(cost, lower, np.maximum(upper, lower), integer, live.select(length > 1), offset), stays
