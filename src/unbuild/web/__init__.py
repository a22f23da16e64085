"""The local page of `unbuild serve`: a thin layer over the library."""
