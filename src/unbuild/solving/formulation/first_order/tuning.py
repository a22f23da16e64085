"""The figures by which the first-order method is tuned. A change to one shows in benchmarks/solvers.py."""

FIRST_ITERATIONS, MORE_ITERATIONS = 80, 12  # before the first cuts, and more in each round as the cuts get finer
ROUGH_ROUNDS, ROUGH_FROM_CELLS = 10, 20_000  # so many get the main cuts alone, on a problem of so many item-periods
STEP = 0.99  # of the largest step size that converges
RESTART_TEST_EVERY = 40  # iterations
SUFFICIENT_DECAY, NECESSARY_DECAY = 0.2, 0.8  # of the residual: restart below the first, or if rising below the second
WEIGHT_SMOOTHING = 0.7  # the old primal weight's share in the new one, geometrically
WEIGHT_RANGE = (1 / 20, 2)  # of the ratio of the two solutions' lengths; outside it, new cuts throw the weight off
FIRST_WEIGHT = 0.1  # of the scaled costs' size
TICKS, SETUP_ITERATIONS = 8e-10, 250  # nominal seconds for each iteration and coefficient; what the cuts take
AGGREGATION_TICKS, AGGREGATION_TICKS_PER_ENTRY = 0.03, 6e-7  # nominal seconds for a round of those cuts
LAST_WORD_ITERATIONS = 100  # take as long as a bound and its report, and as ending at the next test for a restart
