"""The named queries, each declared once: a SELECT that counts, the Python that estimates, and the verdict.
`catalog.py` lists the files that declare them, `asking.py` runs them, and `choosing.py` decides which runs count."""
