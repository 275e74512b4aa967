"""What every CDCL solver has: clauses, watches, the trail, propagation, analysis, backtracking; and the journal.
It makes no choices, and so calls no heuristic."""
