"""This folder holds the problem as arrays of items and operations, and what can be known of it without a solver.

An *operation* is a teardown, a build, a supplier's offer or a substitution, and its *lot* is how much of it runs in one
period. To *open* an item is to take it apart. An item's *sources* are the operations that give it, and its *uses* are
those that take it. A *route* is one operation's need of time on one resource.
"""
