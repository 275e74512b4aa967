-- How long clauses live, and how many the refutation rests on, by size at birth.
-- A lifetime is in conflicts, or in the additions of an imported proof. A clause that was never deleted lives to the end
-- of its run, so read relative_lifetime, a multiple of the run's own mean, over runs of different lengths.
-- runs: latest clauses.born clauses.birth_size
WITH
{{ counted }},
ends AS (SELECT run_id, max(born) AS last_birth FROM clauses GROUP BY run_id),
exact_cells AS (
    SELECT run_id, {{ part }}, birth_size AS x, count(*) AS n, sum(coalesce(died, last_birth) - born) AS lived,
           count(died) AS deleted, count(in_core) AS judged, sum(in_core::INT) AS in_core
    FROM clauses LEFT JOIN proof_use USING (run_id, idx) JOIN ends USING (run_id)
    JOIN (SELECT run_id, by_clause FROM counted) USING (run_id) GROUP BY ALL
),
tallies AS MATERIALIZED (
    SELECT run_id, part, n, n AS total,
    {{ band }} AS cell,
           [('life', 'positive', lived, n), ('relative', 'relative', lived, n), ('deleted', 'share', deleted, n),
            ('core', 'share', in_core, judged)] AS measures
    FROM exact_cells
),
{{ figures }}
SELECT cell AS size, total AS clauses, e['life'].value AS lifetime, e['life'].low AS low, e['life'].high AS high,
       e['relative'].value AS relative_lifetime, e['relative'].low AS relative_low, e['relative'].high AS relative_high,
       e['deleted'].value AS share_deleted, e['core'].value AS share_in_core, e['core'].low AS core_low,
       e['core'].high AS core_high, {{ support }}
FROM figures ORDER BY solver, size
