"""A user's keep rule, from its text to the scores at a cleaning. The columns that it reads are in `analysis/rules`."""
