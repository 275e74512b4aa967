SELECT format('Run {} has no savings, so the figures that need them are empty.', string_agg(run_id, ', ' ORDER BY run_id))
FROM runs WHERE source = 'proof' OR (source = 'run' AND measures NOT LIKE '%usefulness%') HAVING count(*) > 0
