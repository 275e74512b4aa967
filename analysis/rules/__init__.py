"""Keep rules, from stored runs: the columns that a rule reads, how well it ranks, and fitting one with its settings."""
