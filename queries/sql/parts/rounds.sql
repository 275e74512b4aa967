-- What `track rank` and `track learn` read of one run. Features see only the columns that a cleaning could know.
SELECT d.* EXCLUDE (run_id, deleted, lead_props), born, birth_size, birth_glue, c.conflicts AS now, in_core
FROM data d LEFT JOIN clauses USING (run_id, idx) LEFT JOIN cleanings c USING (run_id, cleanno)
LEFT JOIN proof_use USING (run_id, idx)
WHERE cleanno BETWEEN $first AND $last
ORDER BY cleanno, idx
