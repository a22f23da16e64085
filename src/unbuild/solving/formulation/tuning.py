"""The figures by which the models and their cuts are tuned. A change to one shows in benchmarks/solvers.py."""

# What a solver can be trusted with
LARGEST_M = 1e8  # a larger factor in X <= M Z makes its arithmetic unsound; branching then enforces the setup
LARGEST_EXPORTED_M = 1e12  # an exported model has no such branching, so it keeps its factor or is not written
SMALLEST_TRUSTED = 1e-7  # HiGHS's tolerances swallow a smaller coefficient, and it drops one of 1e-9 or less
LARGEST_TRUSTED = 1e15  # and it takes a larger figure for infinity
WHOLE_WITHIN = 1e-5  # a solver's value this near a whole number is meant as one

# Demand and supply cuts
LONGEST_WINDOW = 14  # periods; lots seldom last longer, and the work grows with it
MOST_WINDOW_CUTS = 60_000  # of each family in one round, for memory's sake
LEAST_VIOLATION = 2e-3  # of its demand or supply; a cut that is broken by less raises the bound by next to nothing
SETUP_ON_A_TIE = 1e-2  # of the demand left: within this, a lot is counted by its setup, which must be paid for
MOST_ANCESTORS = 7  # in an echelon; more give cuts too dense to pay
LONGEST_STRETCH = 3  # periods over which demand waits for a lot
MOST_STORED = 1  # members of an echelon whose room in store is counted; with more there is too much room to matter
MOST_SUPPLYING = 12  # ancestors, in an echelon that reaches up to the returns
TAKEN_NOISE = 1e-6  # a lot that takes no more than this beyond its share is left out of a supply cut
MOST_ENTERING = 40  # operations into an echelon with ancestors, likewise
MOST_ECHELONS = 8  # for each item
ECHELON_CELLS = 600_000  # item-periods x echelons; a large problem gets fewer echelons, for memory's sake
MOST_LINES = 3  # parents that are each tried alone as a line of ancestors

# Handover cuts
HANDOVER_CELLS = 100_000  # handovers x periods; on a larger plant, no one lot comes near filling a resource
MOST_TOUCHING = 4  # handovers of one operation that are tried in pairs
LEAST_HANDOVER = 1e-2  # in place of a smaller W, which would give extreme coefficients

# Rounding cuts
MOST_ROUNDING_CUTS = 3_000  # of each span, in one round
ROUNDING_SPANS = (None, 0, 1, 2)  # how many periods a window reaches back; None is back to the first
LEAST_FRACTION = 0.01  # a right side nearer than this to a whole number gives a weak or unsafe cut
LARGEST_ROUNDED = 1e6  # beyond this, the fraction of a right side is mostly noise

# Aggregation cuts
MOST_SUMMED = 12  # rows in one sum; long ones reach over the periods of several lots
MOST_SUMS = 3_000  # in one round, from rows drawn at random
LONGEST_SUM = 50  # coefficients; a longer cut slows every LP after it more than it helps
ROWS_DRAWN, DIVISORS_TRIED = 4, 2  # for each further row of a sum, and for each sum; more find no deeper cuts
NEARLY_TIGHT = 0.02  # of the size of its terms: the most slack of a row that is summed
AT_A_BOUND = 1e-4  # a distance below this is a solver's noise
SETUP_FROM_ONE = (0.2, 0.5, 0.5, 0.99, 2)  # one is drawn; a Z above it is measured from 1
LOT_FROM_SETUP = (1, 3, 10)  # one is drawn; a lot is measured from M x Z if that is nearer than so many times the lot
SMALL_LOTS = (3, 10)  # one is drawn; fewer units than this count as whole, as rounding gains little on more
LEAST_DEPTH = 1e-3  # how far the solution is from a cut that is worth adding
LARGEST_SUM_FACTOR, WIDEST_CUT = 1e4, 1e6  # of a row, and between a cut's coefficients; past these, errors grow
CUT_MARGIN = 1e-10  # of the right side
LEAST_AGGREGATION_CUTS, AGGREGATION_CUTS_PER_COLUMN = 100, 0.1  # are added in one round, at most

# The paper's model
FIRST_WINDOW = 3  # lot-sizing inequalities over so many periods are stated at once, which settles most small problems
LONGEST_CUMULATIVE_WINDOW = 16  # and longer ones when they are broken
LEAST_CUMULATIVE_VIOLATION = 1e-4  # these cuts are exact, and go on paying down to a proof

# Scaling for the first-order method
USUAL_SETUP = 0.35  # the size of Z in a relaxation
LEAST_SIZE = 0.2  # of an item's or operation's flow in a period; with larger sizes, its prices are slow to settle
LOTS_PER_PERIOD = 0.2  # of the greatest lot, which an operation's flow seldom passes

# Our own tree
# Tries of a column until its pseudo-cost is trusted, and columns tried at one node. Care pays in a tree that gets deep.
HASTY, STEADY, CAREFUL = (1, 3), (2, 6), (3, 10)
NO_SOLUTION_RISE = 2  # times the usual one, is learnt from a half that has no solution
WHOLE_IN_A_TREE = 1e-9  # less than a solver's tolerance, which times a large M is more than a unit
MOST_OPEN_NODES = 60_000  # for memory's sake
TICKS_PER_SOLVE, TICKS_PER_NODE = 2e-4, 1e-4  # nominal seconds; and for each iteration and coefficient:
NODE_TICKS, NODE_SETUP_ITERATIONS = 5e-9, 10
