"""A CDCL solver, compiled with Numba."""
