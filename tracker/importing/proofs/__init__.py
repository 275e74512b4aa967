"""Other solvers' proofs, in LRAT or FRAT.
`steps` parses them, `graph` checks and keeps each step, `reader` drives both, and `rounds` makes the rows."""
