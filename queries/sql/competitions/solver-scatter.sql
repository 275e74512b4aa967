-- The times, or the work, of two solvers on each instance.
-- The work columns are means over seeds, in the measure that `by` names, and fastest and slowest span the seeds. A run
-- without an answer costs twice its time limit, or else twice the most that any run spent on the instance.
-- runs: all runs
WITH
{{ matches }},
{{ efforts }},
spending AS (
    SELECT solver, time_limit, formula, avg(work) AS work, min(work) AS fastest, max(work) AS slowest,
           avg(finished::INT) AS solved
    FROM efforts GROUP BY ALL
)
SELECT d.baseline, d.solver, d.time_limit, a.instance AS instance, a.seconds AS baseline_seconds,
       b.seconds AS solver_seconds, x.fastest AS baseline_fastest, x.slowest AS baseline_slowest,
       y.fastest AS solver_fastest, y.slowest AS solver_slowest, a.g2l AS baseline_g2l, b.g2l AS solver_g2l,
       x.work AS baseline_work, y.work AS solver_work, x.solved AS baseline_solved, y.solved AS solver_solved,
       a.family AS family
FROM duels d
JOIN spending x ON x.solver = d.baseline AND x.formula = a.formula AND x.time_limit IS NOT DISTINCT FROM d.time_limit
JOIN spending y ON y.solver = d.solver AND y.formula = a.formula AND y.time_limit IS NOT DISTINCT FROM d.time_limit
ORDER BY d.baseline, d.solver, d.time_limit, instance, a.family
