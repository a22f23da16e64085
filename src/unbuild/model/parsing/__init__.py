"""Turns cells as people write them into checked values: numbers, dates, periods and units. Start at `build.py`."""
