WITH
{{ entries }}
SELECT format('CONTRADICTION: {} is SAT in run {} and UNSAT in run {}. One of these answers is wrong.',
              min(instance), min(run_id) FILTER (status = 'SAT'), min(run_id) FILTER (status = 'UNSAT'))
FROM named WHERE instance_hash IS NOT NULL GROUP BY instance_hash
HAVING bool_or(status = 'SAT') AND bool_or(status = 'UNSAT')
UNION ALL
SELECT format('CONTRADICTION: {} is {} in run {}, but known to be {}. One of these answers is wrong.',
              min(instance), status, min(run_id), known_answer)
FROM named WHERE (status, known_answer) IN (('SAT', 'UNSAT'), ('UNSAT', 'SAT')) AND known_answer IS NOT NULL
    AND status IS NOT NULL
GROUP BY instance_hash, status, known_answer
