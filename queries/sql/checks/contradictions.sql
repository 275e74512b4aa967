SELECT format('CONTRADICTION: {} is SAT in run {} and UNSAT in run {}. One of these answers is wrong.',
              min(instance), min(run_id) FILTER (status = 'SAT'), min(run_id) FILTER (status = 'UNSAT'))
FROM runs WHERE instance_hash IS NOT NULL GROUP BY instance_hash
HAVING bool_or(status = 'SAT') AND bool_or(status = 'UNSAT')
