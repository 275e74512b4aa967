-- What each technique found: units, equivalences, literals removed, variables eliminated, restarts.
-- Counts that are 0 are left out.
-- runs: latest techniques
WITH
{{ entries }}
SELECT run_id, solver, name, count FROM techniques JOIN named USING (run_id) WHERE count > 0 ORDER BY run_id, name
