-- The times of two solvers on each instance.
-- A time is the mean over seeds, with twice the limit for a run that failed; fastest and slowest span the seeds.
-- runs: all runs
-- checks: contradictions, limits, measures, instances
WITH
{{ matches }}
SELECT baseline, solver, time_limit, a.instance AS instance, a.seconds AS baseline_seconds, b.seconds AS solver_seconds,
       a.fastest AS baseline_fastest, a.slowest AS baseline_slowest,
       b.fastest AS solver_fastest, b.slowest AS solver_slowest, a.g2l AS baseline_g2l, b.g2l AS solver_g2l
FROM duels ORDER BY baseline, solver, time_limit, instance
