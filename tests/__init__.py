"""A package by name, since some of the benchmarks' peers install a `tests` of their own."""
