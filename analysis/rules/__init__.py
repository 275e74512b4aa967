"""Keep rules, from stored runs: the columns that a rule reads, how well it ranks, and fitting one with its settings.
A keep rule scores the clauses at a cleaning, and those with the highest scores stay."""
