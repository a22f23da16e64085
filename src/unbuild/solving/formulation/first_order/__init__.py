"""This folder solves large LPs by a first-order method, compiled by Numba. Only worker processes import it."""
