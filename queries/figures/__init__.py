"""The named queries, each declared once: a SELECT that counts, the Python that estimates, and the verdict.
`asking.py` runs them, `choosing.py` decides which runs count, and `wording.py` has the pieces of their sentences."""
