"""Every estimator and test. They take arrays and frames, and know nothing of the database or of any one figure."""
