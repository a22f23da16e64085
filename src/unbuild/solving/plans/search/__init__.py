"""Simulated annealing on the lots, compiled by Numba. Only worker processes import it.

The `schedule` runs cycles of `cooling`, many from a start that `diving` finds. In a cycle the `annealer` tries `moves`.
Each move is followed by `repair` and judged by `pricing`.
"""
