"""An earlier plan in a new problem: what is under way, what can still run, and what moves."""
