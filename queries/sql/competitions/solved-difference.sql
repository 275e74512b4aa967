-- How many more instances a solver has solved than its baseline, over time (the glue bumping paper's Figure 3).
-- Above 0 the solver is ahead. Only instances that both ran count, and seeds are averaged. `track race` says whether
-- a lead is more than noise.
-- runs: all runs
WITH
{{ matches }},
{{ solves }}
SELECT DISTINCT d.baseline, d.solver, d.time_limit, if($by = 'seconds', s.work, NULL) AS seconds,
       round(sum(if(s.solver = d.solver, weight, -weight))
             OVER (PARTITION BY d.baseline, d.solver, d.time_limit ORDER BY s.work), 9) AS difference, s.work
FROM duels d
JOIN solves s ON s.formula = d.a.formula AND s.solver IN (d.baseline, d.solver)
             AND s.time_limit IS NOT DISTINCT FROM d.time_limit
ORDER BY d.baseline, d.solver, d.time_limit, s.work
