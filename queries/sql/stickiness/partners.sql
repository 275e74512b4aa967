-- The variables that stick most to one variable.
-- A run with --partners N knows N for every variable. In any other, only the variables in sticky_vars have partners.
-- runs: latest runs.sticky_by
-- checks: watched
-- $var = required: its DIMACS number, with a sign if the run counted literals
-- $limit = 20: how many partners
WITH
{{ sticky }}
SELECT run_id, x + y - $var::INT AS partner, if(x = partner, n_x, n_y) AS n_partner, n_xy, stick, coverage
FROM (FROM watched_pairs WHERE $var::INT IN (x, y) UNION ALL FROM partner_pairs WHERE x = $var::INT)
JOIN sources USING (run_id)
ORDER BY stick DESC, run_id, partner LIMIT $limit::INT
