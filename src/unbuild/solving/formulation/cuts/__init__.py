"""Inequalities that every plan keeps, and that a fractional solution may break."""
