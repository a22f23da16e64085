"""Explains why a problem has no plan, why its profit has no limit, or why a plan scraps parts near the end."""
