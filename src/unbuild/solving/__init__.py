"""From a problem to a checked result. `solve.py` is the way in; the folders are its stages."""
