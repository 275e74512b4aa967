-- The glue statistics of each solver on each instance (behind the glue bumping paper's Figures 1 and 2).
-- Seeds are averaged.
-- runs: all glue_stats
WITH
{{ glue-runs }}
SELECT figure AS solver, min(instance) AS instance, answer, avg(COLUMNS('_lr$|albd$|^(gf|glue_share|glr|g2l)$')), family,
       avg(excess) AS excess, formula
FROM counted GROUP BY figure, formula, answer, family ORDER BY solver, instance, family
