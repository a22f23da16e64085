"""The figures by which a diagnosis weighs shortfalls and shares out its time."""

DEAR = 1e4  # a unit short, against a unit of any remedy
BROKEN_LIMIT = 100  # a unit beyond a stock limit, against a unit short; limits give way only where nothing else helps
LATER_IS_BETTER = 1e-4  # the most by which an early shortfall or change counts for more, as it leaves less time to act
ABOVE_ALL_COSTS, DEAREST = 1e3, 1e9  # a unit short, against all real costs; but within what a solver can tell apart
FIRST_SHARE, LATER_SHARE = 1 / 2, 1 / 3  # of the time left, for the least shortfall and for each further question
SECONDS = (0.05, 60)  # the least and the most for one question
TRIED_ONE_BY_ONE = 12  # lead times or firm orders, for whether they need change
LARGE_LOT = 100_000  # in place of no limit, where the profit has none
LEAST_PROFIT = 1e-9  # of a chain's turnover; less is rounding error

# Scrapping for the end of the horizon
LAST_SHARE = 1 / 4  # of the periods count as near the end
SUDDEN = 2  # times the earlier rate; a part that is scrapped all along is in surplus anyway
WORTH_KEEPING = 2  # times what scrap earns, at least, is the price of a part that is worth keeping
WORTH_A_WARNING = 0.03  # of all costs, to buy again what would soon be used; less is within most proved gaps
