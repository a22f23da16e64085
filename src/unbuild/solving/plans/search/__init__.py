"""Simulated annealing on the lots, compiled by Numba. Only worker processes import it.

`cooling` runs cycles of the `annealer`, which tries `moves`. Each move is followed by `repair` and judged by `pricing`.
"""
