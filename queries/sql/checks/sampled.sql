SELECT 'Some runs kept rows for only a sample of their clauses. Counts and totals are scaled up to all of them.'
FROM runs HAVING min(clause_rate) < 1
