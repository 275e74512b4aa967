-- The pairs that share their decision levels most.
-- A stick of 1 means that whenever one of the two is assigned, the other is assigned at the same level.
-- runs: latest sticky_vars
-- notices: few-levels
-- $limit = 20: how many pairs
-- $min_levels = 10: leave out pairs that shared fewer levels
WITH
{{ coverage }}
SELECT run_id, x, y, n_x, n_y, n_xy, stick, coverage
FROM stickiness JOIN coverage USING (run_id) WHERE n_xy >= $min_levels::BIGINT
ORDER BY stick DESC, n_xy DESC, run_id, x, y LIMIT $limit::INT
