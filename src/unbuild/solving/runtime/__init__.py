"""What a run needs besides the mathematics: its deadline, its worker processes, its best plan and compiled code."""
