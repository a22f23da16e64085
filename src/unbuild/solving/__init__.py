"""Finds plans and proves bounds. `solve.py` is the way in, and `optimise.py` is the main loop."""
