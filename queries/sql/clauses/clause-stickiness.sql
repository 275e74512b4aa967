-- How sticky the variables of learnt clauses are, by glue at birth.
-- If low glue means sticky, the mean falls as glue rises. Stickiness is that of the whole run, so it includes levels
-- that the clause itself shaped: this describes clauses, and predicts nothing.
-- runs: latest clause_stickiness
WITH
{{ counted }},
{{ coverage }},
exact_cells AS (
    SELECT run_id, {{ part }}, birth_glue AS x, count(*) AS n, sum(mean_stick) AS stick
    FROM clause_stickiness JOIN clauses USING (run_id, idx) JOIN (SELECT run_id, by_clause FROM counted) USING (run_id)
    GROUP BY ALL
),
tallies AS MATERIALIZED (
    SELECT run_id, part, n, n AS total, [('mean', 'share', stick, n)] AS measures,
    {{ band }} AS cell
    FROM exact_cells
),
{{ figures }}
SELECT cell AS glue, total AS clauses, e['mean'].value AS mean, e['mean'].stderr AS stderr,
       (SELECT if(bool_and(coverage LIKE 'all%'), 'all variables', 'a sample or list of variables') FROM coverage) AS coverage,
       e['mean'].low AS low, e['mean'].high AS high, {{ support }}
FROM figures ORDER BY solver, glue
