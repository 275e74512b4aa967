-- GLR, aLBD and G2L on the instances that only one of two solvers solved (the glue bumping paper's Table 6).
-- An instance counts as solved if most seeds solved it. The winner stops sooner, and these measures drift as a run
-- goes on, so one that favours the winner need not explain its success.
-- runs: all runs
-- checks: measures
WITH
{{ matches }}
SELECT baseline, solver, time_limit, if(a.solved > 0.5, baseline, solver) AS solved_by, count(*) AS instances,
       avg(a.glr) AS baseline_glr, avg(b.glr) AS solver_glr, avg(a.albd) AS baseline_albd, avg(b.albd) AS solver_albd,
       avg(a.g2l) AS baseline_g2l, avg(b.g2l) AS solver_g2l
FROM duels WHERE (a.solved > 0.5) <> (b.solved > 0.5) GROUP BY ALL ORDER BY ALL
