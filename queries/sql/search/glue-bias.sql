-- Share of variables and of decisions that are glue (the glue bumping paper's Table 2).
-- The solver favours glue variables where their share of decisions exceeds their fraction, gf.
-- runs: all glue_stats
WITH
{{ glue-instances }}
SELECT solver, count(*) AS instances, avg(gf) AS gf, avg(glue_share) AS glue_share,
       1 - avg(gf) AS nf, 1 - avg(glue_share) AS nonglue_share
FROM glue_instances WHERE glue_share IS NOT NULL GROUP BY solver ORDER BY solver
