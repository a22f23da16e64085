"""The figures by which the search is tuned. A change to one shows in benchmarks/solvers.py.

*Work* counts the rows of the state that moves touch. *Heat* is a temperature, as a share of a typical setup cost.
"""

# Cycles of heating and cooling
SECONDS_PER_WORK = 1e-7  # nominal, and so much more for each period:
SECONDS_PER_WORK_AND_PERIOD = 1e-8
FIRST_CYCLE_WORK = 60  # for each operation and period; short, so that a fair plan comes at once
FIRST_SHARE, QUICK_HEAT = 0.04, 0.07  # of the time limit, that it takes at most; and its heat
SHORTEST_CYCLE = 0.05  # seconds
DIVE_WORK, CYCLE_SHARE = 3_000, 0.08  # a cycle after a dive has so much for each lot, or this share of the time limit
CYCLE_GROWTH_TO_A_GAP = 2  # of one cycle's length over the last, as the run ends as soon as one is good enough
LONGEST_CYCLE_TO_A_GAP = 0.5  # of the work done so far, for the same reason; but a nominal second is always allowed
LAST_CYCLE_FROM = 1 / 2  # of the time left; after so long a cycle the next would not fit, so it takes it all
LAST_CYCLE_STRETCH = 2  # times ENOUGH_WORK at most
ANOTHER_FITS = 1.7  # times what the last dive and cycle took; with less time left, it goes to the best plan
ENOUGH_WORK = 40_000  # for each operation and period; after that, a new cycle gains more than a longer one
AMPLE_WORK = 8_000  # with less, a cycle starts cooler, or it would not have the time to settle
DIVE_HEAT, LAST_HEAT = 0.3, 0.2  # these mend the lots and some setups, but keep the pattern
REPEATED_HEAT = (0.15, 1.0)  # drawn anew for any other cycle, as no one heat suits all problems
DIVE_CHANCE = 0.5  # that an ample cycle starts from a dive, and not from the best plan
COOLING = 0.03  # the heat falls to this share of its start
COOLED_BY = 0.9  # by this share of a cycle
QUENCH_FROM, QUENCH = 0.95, 0.2  # and at the end by this further factor, to reach a local optimum
STRICT_FROM = 0.8  # the share of a cycle after which broken rules are no longer put up with
SHOP_SHARE = 0.9  # of a cycle is spent with the offers as prices, and the rest with the orders that follow,
HEAT_WITH_ORDERS = 0.1  # from a heat that changes these but leaves the shop's setups
HOTTER_WITH_BUILDS = 3  # as a setup then holds up more than its own cost: time on the line, and all its parts
FINER_WITH_BUILDS = 4  # times as many steps, for each period's penalty to settle
STEPS_IN_A_CYCLE = 150  # of the temperature, within these bounds on the work of one step:
STEP_WORK = (3_000, 60_000)
STEP_WORK_PER_ITEM = 20  # more, so that pricing everything anew at each step stays a small share
REPORT_SECONDS, REPORT_SECONDS_PER_CELL = 0.1, 8e-6  # between plans sent, which the evaluator must keep up with
LAST_REPORT_SECONDS, LAST_REPORT_SECONDS_PER_CELL = 0.03, 1e-6  # kept back to send the last one

# The penalty on broken rules, as a share of a typical setup cost for each unit
FIRST_PENALTY, PENALTY_RANGE = 0.1, (1e-3, 1e6)
PENALTY_UP, PENALTY_DOWN = 1.15, 0.85  # after a step that ends broken, or sound: so about half the steps do
PENALTY_UP_FAST, PATIENCE = 1.6, 20  # when strict, or after so many broken steps in a row
FIRM_PENALTY, FIRM_PATIENCE = 1, 60  # from a start that is nearly sound, whose last faults need a careful remedy
FIRST_PENALTY_APART = 0.5  # higher, as a load then holds up more than its setups
OVERLOAD_UP, OVERLOAD_DOWN = 1.1, 0.98  # of one period's own: so about one step in six ends overloaded there
SOUND_WITHIN = 1e-9  # weighted units; the running total of what is broken carries rounding error
# Where there are no setup costs, these shares of a unit's operation cost and of its price stand in for one.
OPERATION_COST_SCALE, PRICE_SCALE = 1 / 4, 1 / 20

# From a start that is nearly sound, a rule that is broken for more than so many steps draws moves to the operations up
# to so many levels above it
STUBBORN_STEPS, STUBBORN_LEVELS = 2, 2
STUBBORN_WEIGHT = 2  # times as many as go to all others

# Dives
DIVE_SHARE = 0.8  # of the time left, at most; on a large problem, a good dive is worth more than a long cycle
DIVE_STAGES = (0.38, 0.72, 0.86)  # the shares of that by which relaxing, pushing and forcing are to end
DIVE_SECONDS_PER_CELL = 5e-5  # with less time than this for each item-period, there are too few rounds to dive
RELAXING_ROUNDS, PUSHING_ROUNDS, FORCING_ROUNDS = 14, 16, 6  # more gain little
DIVE_ITERATIONS, CUTS_EVERY = 120, 2  # in a round of pushing or forcing; rounds between new cuts, which take longer
HURRIED_ITERATIONS = 80  # where time is short, as more rounds then gain more than longer ones
ROUND_AHEAD = 1.3  # a round is a stage's last if so many more would pass its end
LEAST_FORCING_ROUNDS, HURRIED_FROM = 3, 0.1  # without the time for so many, each setup from this Z on is kept
LAST_ROUNDS = 5  # with the setups fixed, for the lots to settle at their true costs
LAST_PUSH, LAST_FORCE = 1.5, 64  # in setup costs; a push above 1 rewards a setup that is nearly whole
LEAST_STAKE = 0.1  # of a typical setup cost, for a setup that only takes time or has a least lot
DIVE_NOISE = 0.15  # the spread of the Z at which a later dive neither pushes nor pulls a setup
WANTED_FROM, FADED = 0.3, 0.003  # of Z: it is forced to 1 from the first, and closed below the second
REACHED, TURNED_EVERY = 0.9, 2  # a wanted setup that is below this Z after so many rounds is given up

# Neighbourhoods
AGGREGATING_ROUNDS, AGGREGATING_ITERATIONS = 12, 200  # of further cuts, which keep their trees small
KEPT_FOR_LOTS = 0.25  # seconds at the end of the run, to make the last lots whole
NEIGHBOURHOODS_UP_TO = 800  # operation-periods; on more, their LPs are too slow
NEIGHBOURHOOD_SHARE = 2  # times what the cycle before them took
MENDING_WORK, MENDING_HEAT = 800, 0.02  # for each lot, to make the lots whole and leave the setups

# Learning which moves pay
MENU_SIZE = 4096  # entries from which a move is drawn
EVEN_SHARE = 0.15  # of moves are spread evenly over the kinds, so that none is forgotten
MEMORY = 0.97  # of the record is kept at each step, as what pays changes with the heat
PRIOR_WORK = 200  # of average gain is added to each record, against judging by a few tries
LEAST_MODE_CHANCE = 0.05  # of each kind of repair being on, and of its being off
GAIN_CAP = 5  # temperatures; one lucky move must not decide the menu
GAIN_WITHOUT_SETUPS = 0.1  # the worth of a change that leaves all setups as they are, since those are the hard part

# Moves
MOVES_PER_OPERATION = 16  # in a row, which keeps its rows in the processor's cache
WORK_OF_A_MOVE = 2  # rows, before it touches any; an item queued for repair counts half a row more
CELLS_COPIED_PER_WORK = 8  # when the best orders are saved
HOPELESS = 20  # temperatures; a move that is worse by more is refused without drawing a number
LARGEST_NEW_LOT = 4  # periods' worth, for a lot of random size
EAGER_MERGES_FORWARD = 0.7  # the chance, for an operation that runs on what comes back and so cannot run earlier
RANDOM_SPLIT = 0.3  # the chance of splitting by share of time, and not by what the outputs can spare
SPLIT_SHARE = (0.7, 1.2)  # the range of a factor on that share
LONGEST_SHIFT = 3  # periods, with short shifts far likelier
PARTLY_CARRIED = 0.6  # the chance that a later operation follows a lot that moves in part

# Repair
MOST_REPAIRS = 400  # items in one move; a longer chain is hardly ever accepted
PULL_BEFORE_CUT = 0.7  # the chance of trying a source first, for an input of a build that is not there
NEW_LOT_CHANCE = 0.1  # of covering a shortfall by a new lot, though an earlier one could grow
SOURCES_TRIED, SOURCES_TRIMMED = 4, 3  # of an item's sources, from a random one on
IDLE_PERIODS, IDLE_MALUS = 6, 0.1  # a source is less likely for each period since its last lot, up to so many
RIVALS_TRIED = 16  # operations on a resource, in search of one that runs in the period
NEARLY_FULL = 0.2  # a resource was full if what was free is less than this share of what is free now
