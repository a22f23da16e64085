"""Ways to a lower bound: relaxations and branching."""
