-- notices: repeats, duplicates
{{ entries }},
eliminated AS (SELECT run_id, count(*) AS gone FROM variables WHERE removed = 'eliminated' AND glue_level = 0 GROUP BY run_id),
counted AS MATERIALIZED (
    SELECT glue_stats.*, solver AS figure, family, formula, instance,
           glue_share - glue_variables / nullif(coalesce(used_variables, variables) - coalesce(gone, 0), 0) AS excess,
           coalesce(min(status) FILTER (status IN ('SAT', 'UNSAT')) OVER (PARTITION BY solver, formula), 'Unsolved') AS answer
    FROM glue_stats JOIN entries USING (run_id) LEFT JOIN eliminated USING (run_id) WHERE NOT repeated
)
