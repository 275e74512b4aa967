-- Solved instances and PAR-2 by family, which is the folder's name (the glue bumping paper's Table 4).
-- Seeds are averaged per instance first; best and worst take each instance's best and worst seed.
-- runs: all runs
-- checks: contradictions, limits, measures, instances
WITH
{{ scores }}
SELECT family, solver, time_limit, count(*) AS instances, sum(solved) AS solved,
       if(count(seconds) = count(*), sum(seconds), NULL) AS par2,
       if(par2 IS NULL, NULL, sum(fastest)) AS par2_best, if(par2 IS NULL, NULL, sum(slowest)) AS par2_worst
FROM scores GROUP BY family, solver, time_limit ORDER BY family, time_limit, par2, solver
