"""Writes the first orders of a plan, for an ERP to import."""
