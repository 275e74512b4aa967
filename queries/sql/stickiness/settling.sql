-- How soon stickiness settles.
-- The column sim_final compares the counts so far with the final ones, which include them and so flatter them;
-- sim_window compares stretches of the search that share no level.
-- runs: latest settling
WITH
{{ coverage }}
SELECT run_id, conflicts, levels, sim_final, sim_window, coverage
FROM settling JOIN coverage USING (run_id) ORDER BY run_id, conflicts
