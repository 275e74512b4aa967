-- The activation number of new clauses, by glue.
-- It counts the decisions in the implication cone, which is an upper bound on those needed to make the clause propagate.
-- The percentiles are each run's own, averaged like the mean.
-- runs: latest activations
WITH
{{ counted }},
sampled AS NOT MATERIALIZED (
    SELECT run_id, {{ part }}, activation,
    {{ band }} AS cell
    FROM (SELECT *, glue AS x FROM activations WHERE size >= 2) JOIN (SELECT run_id, by_clause FROM counted) USING (run_id)
),
tallies AS MATERIALIZED (
    SELECT run_id, cell, part, count(*) AS n, n AS total, [('mean', 'positive', sum(activation), n)] AS measures
    FROM sampled GROUP BY run_id, cell, part
    UNION ALL
    SELECT run_id, cell, NULL, 0, 0, [('p10', 'linear', q[1], 1), ('p50', 'linear', q[2], 1), ('p90', 'linear', q[3], 1)]
    FROM (SELECT run_id, cell, quantile_disc(activation, [0.1, 0.5, 0.9]) AS q FROM sampled GROUP BY run_id, cell)
),
{{ figures }}
SELECT cell AS glue, total AS clauses, e['mean'].value AS mean, e['p10'].value AS p10, e['p50'].value AS median,
       e['p90'].value AS p90, e['mean'].low AS low, e['mean'].high AS high, {{ support }}
FROM figures ORDER BY solver, glue
