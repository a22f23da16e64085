"""The ways of finding a plan: construction, rounding and local search. None of them proves anything.

A plan's *orders* are its lots, in a grid by operation and period. They are the hard part, and the rest of the plan
follows from them. Each thing that is done to lots has one word, here and in `solving.earlier`:

complete
    Given the lots, work out the purchases, disposals, shortages and backlog. See `completion`.
round
    Make fractional lots whole. See `rounding`.
trim
    Lower lots to what supply, capacity or use allows. See `trimming`.
top up
    Raise lots to cover a shortfall. See `construction`.
repair
    Follow up a move of the annealer with changes to other lots. See `search.repair`.

A *cut* is none of these. It is a valid inequality, which tightens a relaxation.
"""
