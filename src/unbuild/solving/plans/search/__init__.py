"""Simulated annealing on the orders, compiled by Numba. Only worker processes import it."""
