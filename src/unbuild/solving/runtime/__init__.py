"""The deadline, worker processes, the best plan so far, and compiled code."""
