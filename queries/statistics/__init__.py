"""Every estimator and test, as docs/statistics.md describes them.
They take arrays and frames, and know nothing of the database or of any one figure."""
