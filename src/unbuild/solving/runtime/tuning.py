"""The figures by which a run's time and workers are shared out."""

DEFAULT_SECONDS = 10
MOST_DEFAULT_WORKERS = 4  # further ones add little
FINISHING_SECONDS = 1e-6  # for each item-period: kept back from the time limit to check and list the plan
GRACE = 0.4  # seconds past the deadline for a first plan, which is worth more than punctuality
LAST_WORD = 0.02  # of the time limit, or of the default if that is less: the wait for the workers' last reports
TOO_SHORT = 0.1  # seconds; a worker could not even start in less

# A small problem is first tried in the calling process, since starting workers takes longer than most need.
ALONE_SECONDS = 0.7
TREE_SHARE, TREE_SECONDS = 0.55, 4  # of the time limit, and at most: what a tiny tree has of a single core at first
WIDE_GAP, WORTH_WORKERS = 0.03, 80  # a wider gap will not close in that time, on more than so many operation-periods

LEAST_SEARCH_SECONDS, SEARCH_SECONDS_PER_LOT = 5.0, 0.045  # that a search gets; the latter for each operation-period
LONE_SEARCH_SECONDS = 8  # at most, that a single core searches for before it branches, if there is a gap to stop at
SEARCH_START = 1.0  # the tick at which searches join, so that no small problem waits for one
ALIVE_TICKS = 0.05  # between reports that a task has got so far, which let the log move on
POLL_SECONDS = 0.05  # between looks at the deadline and at Ctrl-C
MOST_UNREAD = 4  # hints that may wait for a worker; it would only skip the older ones
MERGE_GROUPS_FROM = 400  # item-periods; from here, plans are combined group by group
STEADYING_CELLS = 300_000  # item-periods x tries at putting orders back where they were; a fraction of a second
POLISH_SECONDS = 0.15  # at most, to find the best purchases and delays for given orders
RULES_COMPETE_CELLS = 3_000  # item-periods; up to this, that and the usual rules are quick enough to try at the end
LAST_TOUCHES_SHARE = 0.05  # of the time limit, at most, is kept back for them
MOST_RULE_CELLS = 100_000  # item-periods; past this, working out the usual rules would eat into the time limit

CACHE_BYTES = 20_000_000  # of free space that compiled code needs, several times over
