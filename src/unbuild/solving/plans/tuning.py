"""The figures by which construction and rounding are tuned. The search has its own."""

USUAL_LOT = 20  # units over which a setup is spread, when sources are ranked before any lot is known
SETUP_ROUNDS_UP = 0.6  # added to the running sum of Z before rounding down; over a half, as a late lot costs most
LOT_ROUNDS_UP = 0.3  # a cumulative lot with a larger fraction is rounded up, as a shortfall costs more than a surplus
LARGEST_LOT = 1e15  # beyond this, floating point no longer counts whole units
EXACT_COMPLETION_CELLS = 3_000  # item-periods; HiGHS would take more from the search than it gives for a larger model
EXACT_COMPLETION_NODES = 20  # it closes at the root or not soon
SHARE_ORDERED = 0.5  # of a part's use is expected to come from its supplier, and the rest to be recovered
UNCOVERED = 1e3  # times its price: a unit that nothing covers, when orders with suppliers are sized
BUILD_INTERVALS = (
    3,
    1,
)  # periods between builds in the first plans; batches save time on the line, but need parts early
RULE_TRIES_CELLS = 10_000  # item-periods; past this, each usual rule is tried in fewer ways, to save time
