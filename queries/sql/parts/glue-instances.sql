-- Seeds are averaged first, so that each instance counts once.
glue_instances AS (
    SELECT solver, instance_hash AS formula, min(instance) AS instance,
           coalesce(min(status) FILTER (status IN ('SAT', 'UNSAT')), 'Unsolved') AS answer,
           avg(COLUMNS('_lr$|albd$|^(gf|glue_share|glr|g2l)$'))
    FROM glue_stats JOIN runs USING (run_id) GROUP BY solver, instance_hash
)
