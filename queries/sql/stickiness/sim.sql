-- Sim between all runs that watched the same variables of the same formula.
-- Chance is not 0, so read it beside the baseline: Sim when one run's names are permuted, among the variables that shared
-- a level with another in one of the two. The SQL finds the runs to compare; queries/similarity.py does the sums.
-- runs: all sticky_vars
-- then: similarity.sim_of_groups
WITH
{{ coverage }}
SELECT list(run_id ORDER BY run_id) AS runs, arg_min(instance, run_id) AS instance, arg_min(coverage, run_id) AS coverage
FROM runs JOIN coverage USING (run_id) GROUP BY instance_hash, sticky_key HAVING count(*) > 1
