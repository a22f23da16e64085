"""The figures by which construction and rounding are tuned. The search has its own."""

USUAL_LOT = 20  # units over which a setup is spread, when sources are ranked before any lot is known
SETUP_ROUNDS_UP = 0.6  # added to the running sum of Z before rounding down; over a half, as a late lot costs most
LOT_ROUNDS_UP = 0.3  # a cumulative lot with a larger fraction is rounded up, as a shortfall costs more than a surplus
EXACT_COMPLETION_CELLS = 3_000  # item-periods; HiGHS would take more from the search than it gives for a larger model
EXACT_COMPLETION_NODES = 20  # it closes at the root or not soon
SHARE_ORDERED = 0.5  # of a part's use is expected to come from its supplier, and the rest to be recovered
UNCOVERED = 1e3  # times its price: a unit that nothing covers, when orders with suppliers are sized
RULE_TRIES_CELLS = 10_000  # item-periods; past this, each usual rule is tried in fewer ways, to save time

# Neighbourhoods. Their size is the number of setups that are free.
FIRST_NEIGHBOURHOOD, LEAST_NEIGHBOURHOOD = 24, 10
WIDENING, SHRINKING = 1.1, 0.85  # after one that was solved to the end, and one that was not: so a third are not
NEIGHBOURHOOD_NODES = 40  # many small ones gain more than a few large ones
GUIDE_CHANCES = 0.35, 0.4, 0.25  # of none, of the relaxation and of another plan
DIFFERS_FROM = 0.1  # how far a guide's Z must be from the plan's
TRIES_OF_A_SETUP = 1.5  # on average without a gain, after which the plan counts as a local optimum
SHORTEST_NEIGHBOURHOOD = 3  # periods, in which a lot can move either way
NEIGHBOURHOOD_LINKS = 2  # operations are related if no more than so many items lie between them
LEAST_GAIN = 1e-6  # of the cost; less is the solver's noise
LOT_NODES, LOTS_WITHIN = 30, 5e-4  # of HiGHS, for the whole lots that go with given setups,
LOT_TICKS = 3e-5  # and the nominal seconds of that for each coefficient
ELITE_SIZE = 5  # with more, the guides are too poor
NEAR_RELAXATION_CHANCE = 0.3  # of such a newcomer in a turn; the annealer's plans are too much alike by themselves
