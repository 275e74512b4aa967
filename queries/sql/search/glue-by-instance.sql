-- The glue statistics of each solver on each instance (behind the glue bumping paper's Figures 1 and 2).
-- Seeds are averaged.
-- runs: all glue_stats
WITH
{{ glue-instances }}
SELECT * EXCLUDE (formula) FROM glue_instances ORDER BY solver, instance
