"""Futures, plans played through them, and plans made for them."""
