"""The problem as items and operations in arrays, and what can be known of it without a solver."""
