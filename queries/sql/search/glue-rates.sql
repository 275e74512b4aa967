-- Conflicts per decision, mean LBD and share of glue clauses (the glue bumping paper's Table 5, with G2L).
-- Each is a mean over instances.
-- runs: all glue_stats
WITH
{{ glue-instances }}
SELECT solver, count(*) AS instances, avg(glr) AS glr, avg(albd) AS albd, avg(g2l) AS g2l
FROM glue_instances GROUP BY solver ORDER BY solver
