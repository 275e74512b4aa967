"""Rows that other programs wrote, one file per format.
Each reader checks its input, and stores whole runs through the spool."""
