SELECT format('Clauses of glue below {} are hidden, but still count in their run''s total and mean.', $min_glue::INT)
WHERE $min_glue::INT > 1
UNION ALL
SELECT format('Left out for lack of rounds in {} mode: {} of the runs. The preset kissat4 has modes.', $mode::TEXT, count(*))
FROM runs ANTI JOIN (FROM cleanings WHERE mode = $mode::TEXT) USING (run_id) WHERE $mode::TEXT IS NOT NULL
HAVING count(*) > 0
UNION ALL
SELECT format('Left out for lack of a round {}: {} of the runs.', $cleaning::INT, count(*))
FROM runs ANTI JOIN (FROM cleanings WHERE cleanno = $cleaning::INT) USING (run_id)
WHERE $cleaning::INT IS NOT NULL AND run_id IN (SELECT run_id FROM cleanings) HAVING count(*) > 0
