"""The phases of the main loop. `solving/optimise.py` lists them in their order.

`base.py` has their interface. `quick.py` has those that need no worker, and `tasks.py` those that use up the time.
"""
