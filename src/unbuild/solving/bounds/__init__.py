"""Lower bounds on the cost, and so the proof of how good a plan is.

The `prover` splits a network into subproblems, and applies to each the ways of finding bounds that `methods.py` lists.
"""
