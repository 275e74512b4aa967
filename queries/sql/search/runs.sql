-- The runs in the database.
-- Runs with the same search_hash made the same search, whatever they measured.
-- runs: all runs
WITH
{{ entries }}
SELECT run_id, instance, solver, seed, status, conflicts, solve_seconds, measures, search_hash, label, reason, family
FROM named ORDER BY run_id
