"""What a plan means: this period's work, where units come from and go, what drives the cost, and what-if changes."""
