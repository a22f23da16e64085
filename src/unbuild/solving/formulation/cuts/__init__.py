"""A cut is an inequality that every plan keeps, but that a fractional solution may violate.

To *separate* a solution is to find cuts that it violates. Throughout, X is a lot and Z is its setup, `x` is a solution
by column, and `grids` holds the grid of the model's columns for each kind: order, setup, stock, purchase, shortage and
backlog. An *echelon* is a weighted sum of several items' stock balances; see `echelons`. A *window* is a run of periods
k..l, which includes both its first and its last.
"""
