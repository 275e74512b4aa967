"""Compiles the methods of users' heuristics. Unlike kernels, these get Python's arithmetic, checked indices,
a way to be stopped, and errors that name their line."""
