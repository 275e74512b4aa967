-- The glue statistics of each round.
-- Rates are of that round alone, so a short last one is noisy; gf is the glue fraction at its end.
-- runs: latest glue_stats
WITH
{{ entries }},
rounds AS (
    SELECT run_id, cleanno, conflicts AS until, glue_variables,
           COLUMNS('(conflicts|decisions|learnt|_sum|glue_clauses|learnt_clauses)$')
           - lag(COLUMNS('(conflicts|decisions|learnt|_sum|glue_clauses|learnt_clauses)$'), 1, 0)
             OVER (PARTITION BY run_id ORDER BY cleanno)
    FROM cleanings
)
SELECT run_id, cleanno, until AS conflicts,
       r.glue_conflicts / nullif(r.glue_decisions, 0) AS glue_lr,
       r.nonglue_conflicts / nullif(r.nonglue_decisions, 0) AS nonglue_lr,
       r.glue_lbd_sum / nullif(r.glue_learnt, 0) AS glue_albd,
       r.nonglue_lbd_sum / nullif(r.nonglue_learnt, 0) AS nonglue_albd,
       r.glue_variables / nullif(coalesce(used_variables, variables), 0) AS gf, r.glue_decisions / nullif(r.decisions, 0) AS glue_share,
       r.conflicts / nullif(r.decisions, 0) AS glr, r.glue_sum / nullif(r.learnt_clauses, 0) AS albd,
       r.glue_clauses / nullif(r.learnt_clauses, 0) AS g2l, r.conflicts AS length, instance, solver
FROM rounds r JOIN entries USING (run_id) ORDER BY run_id, cleanno
