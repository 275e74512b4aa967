"""Measures, runs, sweeps and the command line."""
