-- The pairs that share their decision levels most.
-- A stick of 1 means that whenever one of the two is assigned, the other is assigned at the same level.
-- runs: latest runs.sticky_by
-- notices: few-levels
-- $limit = 20: how many pairs
-- $min_levels = 10: leave out pairs that shared fewer levels
WITH
{{ sticky }}
SELECT run_id, x, y, n_x, n_y, n_xy, stick, coverage
FROM (
    FROM watched_pairs
    UNION ALL
    SELECT DISTINCT run_id, least(x, y), greatest(x, y), if(x < y, n_x, n_y), if(x < y, n_y, n_x), n_xy, stick
    FROM partner_pairs
) JOIN sources USING (run_id) WHERE n_xy >= $min_levels::BIGINT
ORDER BY stick DESC, n_xy DESC, run_id, x, y LIMIT $limit::INT
