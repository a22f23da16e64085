"""Defines problems, plans and results, checks them, and prices plans. Nothing here opens a file or runs a solver."""
