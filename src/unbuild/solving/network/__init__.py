"""This folder holds the problem as arrays of items and operations, and what can be known of it without a solver."""
