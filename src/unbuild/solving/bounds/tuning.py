"""The figures by which relaxations and branching are tuned. A change to one shows in benchmarks/solvers.py.

*Cells* are item-periods, and a subproblem's *size* is its operation-periods. *Ticks* are nominal seconds of work.
"""

# Which method a subproblem gets
TINY = 200  # size; up to this a few branches of our own, or a quick run of HiGHS, usually close it
HUGE = 5_000  # size; a cumulative subproblem past this gets a first bound from each period alone
SMALL_CELLS = 1_500  # up to this the simplex method beats the first-order one, and nothing need be compiled
BUNDLE_CELLS = 2_000  # smaller groups share one LP, since building it costs more than solving it
RECURSION_CELLS = 2e7  # size x periods; past this, Wagner and Whitin's recursion is not quick
BULK = 100_000  # units of an item; past this HiGHS's MIP solver has been seen to cut off the optimum
TIGHTENED_COLUMNS = 30_000  # columns x LPs; past this, finding limits by LP takes longer than they save
TIGHTENING_ROOM, TIGHTENING_SECONDS = 1e-4, 1  # far more than the solver's tolerances; and for one LP

# Rounds of cuts
MOST_ROUNDS = 60  # a safeguard; they stall well before
STALL_ROUNDS, STALL_SHARE = 3, 2e-3  # they end when so many have added no more than this share of all gained so far
PRESOLVE_FROM = 1_000  # columns; on fewer, presolving takes longer than solving
FEASIBILITY_ITERATIONS = 20_000  # of the simplex method, as the first-order one can never prove infeasibility

# Aggregation cuts, which follow the others
AGGREGATION_SHARE, FIRST_ORDER_AGGREGATION_SHARE = (
    0.25,
    0.16,
)  # of the time limit, at most; the rest gains more in trees
STALL_SHARE_OF_GAP = 0.003  # as STALL_SHARE, but of what is left to gain
OTHER_CUTS_EVERY = 2  # rounds, since the other families have little left to find
AGGREGATING_ITERATIONS = 250  # of the first-order method in a round; with fewer, its bound lags behind the cuts
AGGREGATED_CELLS = 20_000  # on more, the few sums of a round are lost in the plant

# The first-order method
FIRST_ROUNDED, ROUNDED_EVERY = 4, 10  # rounds; its plans matter only until the search has better ones
ROUGH_BOUND_EVERY = 2  # rounds, while the solution is rough and the bound far behind it
SETTLED_ROUNDS = 4  # it ends when its value has stood still over so many rounds, and the bound has caught up,
SETTLED_WITHIN, WIDE_GAP = 0.01, 0.05  # to within this share of the gap, which counts as no wider than that

# Branching
NEARLY_CLOSED = 0.01  # a gap that branching is likely to close
NEARLY_CLOSED_UP_TO = 4_000  # size
RELAXATION_SHARE = 1 / 4  # of the time limit; if the relaxation took longer, branching will get nowhere
ALWAYS_BRANCHED, BRANCHED_PER_SECOND = 300, 10  # size, and more for each second of the time limit
FIRST_NODES, NODE_GROWTH = 100, 8  # for each of several subproblems in turn, so that a hard one starves no other
FIRST_PLAN_NODES = 500  # for a subproblem with no plan yet, before the others have their turn
QUICK_NODES = 20  # of HiGHS without its heuristics, for a tiny subproblem that is nearly closed
SHORTCUT_NODES = 200  # of our own tree, which take less time than HiGHS needs to set up a MIP
BULKY_PLAN_NODES = 100  # of HiGHS, where it only looks for plans
OWN_NODES_PER_NODE = 20  # our nodes are so much cheaper than HiGHS's

# Our own trees. The *doubt* of a setup is 1 at a half, and 0 where it is whole.
OWN_TREE_ALONE = 72  # size; up to this it also settles the lots sooner than HiGHS does
UNPAID_SETUP = 1e-3  # the Z that a setup counts with if its lot runs without it
FIRST_LOOK, STALLED_TREE = 0.1, 0.003  # ticks; HiGHS takes over if doubling the work adds only this share of the rise
FIRST_DIVE, BETWEEN_DIVES = 5, 6  # times the work of the root, and of the last dive, before the next
LONGEST_DIVE = 60  # nodes, since whole lots can recede for ever
ROUNDING_EVERY = 50  # nodes
TURNS_IN_A_BATCH = 4  # for each thread, so that they end at about the same time
TREE_BEFORE_A_PLAN = 0.2  # ticks; a tiny tree that is still far from closed by then lacks a good plan,
NEIGHBOURHOOD_TICKS = 0.15  # and neighbourhoods get so long to find one

# Blocks
BLOCK_TICKS = 1.2e-4  # for each unit of doubt, times the square of a block's, until its tree has little more to give
LEAST_BLOCK_DOUBT = 6  # in smaller blocks, the setups find too many ways round by the copied columns
WINDOW_FOR_DOUBT = 3.5  # periods, times the root of a block's doubt: its length and its breadth grow alike
FEWEST_FIRST_BLOCKS = 2.5  # however long the time, as smaller blocks give their gains sooner
BLOCK_GROWTH = 1.6  # of their doubt, once all blocks are solved
ONE_BLOCK_DOUBT = 35  # with no more than this in all, cutting apart loses more than it gains
DEEP_BLOCK_DOUBT = 25  # past this, a block's tree gets deep enough to repay a careful choice of splits
IN_DOUBT = 0.02  # a block whose setups are all nearer than this to being whole is not branched in
IDLE_SHARE = 0.3  # of the parts with cuts are left out of the blocks, which makes those a third quicker
IDLE_WEIGHT = 0.03  # of its usual size, for a column or link that the relaxation does not use
NODES_IN_A_TURN = 3  # of one block; a single one seldom raises its bound, and so says nothing of its promise
BLOCK_HOPE = 1e-4  # of a block's share of the bound, is what one that has gained nothing yet counts with
BLOCK_MARGIN = 1e-7  # of the gains, for rounding error

# Ticks, fitted to measured times. Only their rough size matters, and that they are the same in every run.
TICKS_PER_SOLVE = 2e-4
SIMPLEX_TICKS, SIMPLEX_SETUP_ITERATIONS = 9e-9, 30  # for each iteration and coefficient
PERIOD_TICKS, TICKS_PER_PERIOD = 2e-6, 1e-3  # for each coefficient of one period's LP, and for setting it up
ROOT_CALLS, ROOT_CALL_TICKS, NODE_CALL_TICKS = 50, 1.5e-5, 1e-6  # HiGHS calls back seldom at the root, and then often
AGGREGATION_TICKS, AGGREGATION_TICKS_PER_COEFFICIENT = 0.01, 5e-6  # for a round
REPORT_TICKS_PER_CELL = 2e-6  # between reports on many subproblems, each of which assembles the whole plan
