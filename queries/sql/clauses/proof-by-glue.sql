-- How many clauses the refutation rests on, by glue at birth.
-- Only UNSAT runs have a core. Learnt units are left out; life-by-size has them.
-- runs: latest proof_use clauses.birth_glue
-- notices: no-core
WITH
{{ counted }},
exact_cells AS (
    SELECT run_id, {{ part }}, birth_glue AS x, count(*) AS n, sum(in_core::INT) AS in_core, sum(core_uses) AS uses
    FROM proof_use JOIN clauses USING (run_id, idx) JOIN (SELECT run_id, by_clause FROM counted) USING (run_id)
    WHERE in_core IS NOT NULL AND birth_size IS DISTINCT FROM 1 GROUP BY ALL
),
tallies AS MATERIALIZED (
    SELECT run_id, part, n, n AS total, [('core', 'share', in_core, n), ('uses', 'positive', uses, n)] AS measures,
    {{ band }} AS cell
    FROM exact_cells
),
{{ figures }}
SELECT cell AS glue, total AS clauses, e['core'].value AS share_in_core, e['uses'].value AS mean_uses,
       e['core'].low AS low, e['core'].high AS high, {{ support }}
FROM figures ORDER BY solver, glue
