"""How the search's state is laid out in a few arrays, for compiled code.

Items, operations and resources are all *nodes*, numbered in that order. Each node has a record in `State.nodes`, and
several rows by period in `State.cells`. The row VALUE is the one that moves change. It holds

- for an item, its stock above the safety stock if nothing were bought or disposed of, which may be negative;
- for an operation, its lots;
- for a resource, its load.
"""

from typing import NamedTuple

import numpy as np


class State(NamedTuple):
    """All that the compiled search knows of the problem and of the plan at hand."""

    cells: np.ndarray
    """Figures by node, row and period."""
    nodes: np.ndarray
    """A NODE record for each node."""
    links: np.ndarray
    """LINK records, in runs that the nodes point to."""
    lists: np.ndarray
    """The two lists of nodes that the current move keeps: TOUCHED and QUEUE."""
    counters: np.ndarray
    """A single COUNTERS record."""


NOISE = 1e-7
"""A quantity up to this size is rounding error."""

# The rows of `State.cells` that moves change.
VALUE = 0
SAVED = 1  # VALUE as it was before the current move
FLOOR = 2  # before the current move: the least of an item's VALUE up to each period, but never above 0

# The further rows of an item.
HOLDING_COST = 3
PRICE_STEP = 4  # PRICE, less that of the next period
WASTE_STEP = 5  # WASTE_COST, less that of the next period and less the holding cost
PRICE = 6  # of the cheapest way to have a bought unit in the period, which may be to buy earlier and hold it
WASTE_COST = 7  # of a unit that is never used, from the period on
DISPOSAL_COST = 8
SHORTAGE_COST = 9
BACKLOG_COST = 10
DEMAND = 11
BOUGHT_IN = 12  # the period in which to buy in order to get PRICE
LOSABLE = 13  # the demand that may be lost in order to keep units for later
BOTTOM = 14  # nothing can make up for a VALUE below this
N_ROWS = 15

# The further rows of an operation, which take the places of an item's.
UNIT_COST = 3
SETUP_COST = 4
CEILING = 5  # the greatest lot
EAGER = 6  # 1 where the operation may pay even with no use for its outputs

# The further rows of a resource, likewise.
OVERTIME_COST = 3
AVAILABLE = 4
OVERTIME = 5

# The kinds of node. All but the last two are items, which differ in how they are priced.
HELD = 0  # can only be held
TRADED = 1  # can also be bought and disposed of; counts as FLEXIBLE while it needs more room than its store has
TRADED_LATER = 2  # counts as TRADED, unless it falls short before it can first be bought
FLEXIBLE = 3  # any other item, such as one whose demand may wait
UNLIMITED = 4  # a product that is bought just in time, and whose price is part of its operations' costs
OPERATION = 5
RESOURCE = 6

# An operation's lock says how the current move changed it on purpose, so that repair does not simply change it back.
FREE = 0  # the move has not changed it on purpose
RAISED = 1
LOWERED = 2
STARVED = 3  # a build that was lowered for want of an input; `lock >= LOWERED` includes these

NODE = np.dtype(
    [
        ("kind", np.int64),
        ("lead", np.int64),  # an operation's lead time
        # The node's runs in `State.links`. Each end is one past the run's last link.
        ("inputs_start", np.int64),  # the items that an operation takes
        ("inputs_end", np.int64),
        ("outputs_start", np.int64),  # the items that an operation gives
        ("outputs_end", np.int64),
        ("routes_start", np.int64),  # the resources of an operation, or the operations on a resource
        ("routes_end", np.int64),
        ("sources_start", np.int64),  # the operations that give an item
        ("sources_end", np.int64),
        ("uses_start", np.int64),  # the operations that take an item
        ("uses_end", np.int64),
        ("limit", np.float64),  # an item's room in store, or an operation's least lot
        ("use_limit", np.int64),  # the resource that keeps an item's substitutes within its demand, or 0 for none
        ("rate", np.float64),  # an operation's usual quantity for one period
        # The node's price as it stands, and as it would be after the current move.
        ("cost", np.float64),
        ("violation", np.float64),  # by how many units it violates its rules
        ("new_cost", np.float64),
        ("new_violation", np.float64),
        # What the current move has done to the node. The rest of this is stale unless `last_move` is that move.
        ("last_move", np.int64),  # the number of the last move that changed it
        ("lock", np.int64),
        ("changed_start", np.int64),  # the periods in which an item has changed since it was queued
        ("changed_end", np.int64),
        ("is_queued", np.bool_),
        ("rose", np.bool_),  # an item's stock rose in some of those periods
        ("fell", np.bool_),
        # Facts that never change.
        ("never_short", np.bool_),  # nothing can make up for a shortfall, so FLOOR stays 0; true of all but items
        ("eager", np.bool_),  # an operation is EAGER in some period, or an item has such a use
        ("opens", np.bool_),  # an operation is a teardown of one unit; see `Network.opens`
        ("is_build_input", np.bool_),
    ],
    align=True,
)

LINK = np.dtype(
    [
        ("node", np.int64),  # at the other end
        ("amount", np.float64),  # what one unit of the operation takes, gives or loads
        ("setup_time", np.float64),
    ]
)

COUNTERS = np.dtype(
    [
        ("random", np.uint64),  # the state of the random number generator
        ("move", np.int64),  # the number of the current move
        ("n_touched", np.int64),
        ("n_queued", np.int64),
        ("n_repaired", np.int64),  # how many of the queued items have been dealt with
        ("work", np.int64),
        ("n_open_periods", np.int64),  # moves are drawn in so many first periods
    ]
)

# The rows of `State.lists`.
TOUCHED = 0  # the nodes that the current move has changed
QUEUE = 1  # the items that it has queued for repair
