"""The named queries, each declared once: a SELECT that counts, and the Python that estimates and says the result.
`choosing.py` decides which runs count, and `estimating.py` makes all means and intervals."""
