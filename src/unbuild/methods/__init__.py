"""The ways to find plans and to prove bounds. Everything here works on a `Network` of plain arrays."""
