-- The variables that stick most to one variable.
-- Only a watched variable has partners; the table sticky_vars lists those.
-- runs: latest sticky_vars
-- checks: watched
-- $var = required: its DIMACS number, with a sign if the run counted literals
-- $limit = 20: how many partners
WITH
{{ coverage }}
SELECT run_id, x + y - $var::INT AS partner, if(x = partner, n_x, n_y) AS n_partner, n_xy, stick, coverage
FROM stickiness JOIN coverage USING (run_id) WHERE $var::INT IN (x, y)
ORDER BY stick DESC, run_id, partner LIMIT $limit::INT
