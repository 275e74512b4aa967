-- Learning rate and mean LBD of glue and nonglue decisions (the glue bumping paper's Table 1).
-- A higher rate and a lower LBD are better.
-- runs: all glue_stats
WITH
{{ glue-instances }}
SELECT solver, answer, count(*) AS instances, avg(glue_lr) AS glue_lr, avg(nonglue_lr) AS nonglue_lr,
       avg(glue_albd) AS glue_albd, avg(nonglue_albd) AS nonglue_albd
FROM glue_instances GROUP BY solver, answer ORDER BY solver, answer
