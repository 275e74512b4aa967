SELECT format('Left out for lack of a refutation: {} of the runs.', count(*))
FROM runs WHERE status <> 'UNSAT' HAVING count(*) > 0
