"""Ways to a plan: construction, rounding and local search. None of them proves anything."""
