-- How many watched pairs have each degree of stickiness.
-- A row counts the pairs above the row before and up to its own value; the row 0 counts those that never met.
-- Variables that met no other are left out, as is a literal's pair with its own negation.
-- runs: latest sticky_vars
-- notices: unpaired
WITH
{{ coverage }},
{{ paired }},
possible AS (
    SELECT run_id, count(*) * (count(*) - 1) // 2 - (count(*) - count(DISTINCT abs(x))) AS possible
    FROM paired GROUP BY run_id
),
met AS (
    SELECT run_id, ceil(10 * n_xy / (n_x + n_y - n_xy)) / 10 AS up_to, count(*) AS pairs FROM stickiness GROUP BY ALL
),
bins AS (
    FROM met
    UNION ALL
    SELECT run_id, 0, possible - coalesce(sum(pairs), 0) FROM possible LEFT JOIN met USING (run_id)
    GROUP BY run_id, possible
)
SELECT run_id, up_to, pairs, pairs / nullif(possible, 0) AS share, coverage
FROM bins JOIN possible USING (run_id) JOIN coverage USING (run_id) ORDER BY run_id, up_to
