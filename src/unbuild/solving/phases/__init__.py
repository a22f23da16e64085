"""The phases of the main loop. `solving/optimise.py` lists them in their order.

`base.py` has their interface. `quick.py` has those that take a moment, and `tasks.py` those that use up the time limit.
"""
