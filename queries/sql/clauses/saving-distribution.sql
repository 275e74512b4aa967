-- The distribution of single savings.
-- A row counts the probes that saved at least its value and less than twice that. The interval is of their share.
-- runs: latest probes
WITH
{{ counted }},
single AS (
    SELECT run_id, {{ part }},
    {{ counter }} AS saved
    FROM probes JOIN (SELECT run_id, by_clause FROM counted) USING (run_id)
),
bins AS MATERIALIZED (
    SELECT run_id, part, if(saved = 0, 0, 1::BIGINT << floor(log2(greatest(saved, 1)))::INT) AS cell,
           count(*) AS total, sum(saved) AS saved
    FROM single GROUP BY ALL
),
-- A run that has no saving of some size has a share of 0 there, and stays in the mean.
tallies AS MATERIALIZED (
    SELECT run_id, part, cell, n, coalesce(total, 0) AS total,
           [('probes', 'share', coalesce(total, 0), n), ('saving', 'share', coalesce(saved, 0), all_saved)] AS measures
    FROM (SELECT run_id, part, sum(total) AS n, sum(saved) AS all_saved FROM bins GROUP BY ALL)
    CROSS JOIN (SELECT DISTINCT cell FROM bins) LEFT JOIN bins USING (run_id, part, cell)
),
{{ figures }}
SELECT cell AS at_least, total AS probes, e['probes'].value AS share_of_probes, e['saving'].value AS share_of_saving,
       e['probes'].low AS low, e['probes'].high AS high, {{ support }}
FROM figures ORDER BY solver, at_least
