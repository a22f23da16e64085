"""The network as a mixed-integer model, its cuts, and the way to HiGHS."""
