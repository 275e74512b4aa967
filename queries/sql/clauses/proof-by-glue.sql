-- How many clauses the refutation rests on, by glue at birth.
-- Only UNSAT runs have a core.
-- runs: latest proof_use
SELECT birth_glue AS glue, count(*) AS clauses, avg(in_core::INT) AS share_in_core, avg(core_uses) AS mean_uses
FROM proof_use JOIN clauses USING (run_id, idx) WHERE in_core IS NOT NULL GROUP BY birth_glue ORDER BY birth_glue
