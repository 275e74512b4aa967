-- Groups of variables that stick together.
-- Two variables are in one group if a chain of pairs at or above the threshold joins them.
-- runs: latest sticky_vars
-- notices: few-levels
-- $threshold = 0.9: the least stickiness of a link
-- $min_levels = 10: leave out pairs that shared fewer levels
WITH RECURSIVE
{{ coverage }},
links AS MATERIALIZED (
    SELECT run_id, unnest([x, y]) AS x, unnest([y, x]) AS y
    FROM stickiness WHERE stick >= $threshold::DOUBLE AND n_xy >= $min_levels::BIGINT
),
-- Each variable takes the lowest label among its neighbours, until none changes.
labels(run_id, x, label) USING KEY (run_id, x) AS (
    SELECT DISTINCT run_id, x, x FROM links
    UNION ALL
    SELECT links.run_id, links.y, min(changed.label)
    FROM labels changed
    JOIN links ON links.run_id = changed.run_id AND links.x = changed.x
    JOIN recurring.labels known ON known.run_id = links.run_id AND known.x = links.y
    WHERE changed.label < known.label
    GROUP BY links.run_id, links.y
)
SELECT run_id, count(*) AS size, string_agg(x, ',' ORDER BY x) AS members, coverage
FROM labels JOIN coverage USING (run_id) GROUP BY run_id, label, coverage ORDER BY run_id, size DESC, label
