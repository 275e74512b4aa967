-- Solved instances and PAR-2 by family (the glue bumping paper's Table 4).
-- A family is GBD's, or else the folder's name; a formula with copies in two counts in both. Seeds are averaged per
-- instance first; best and worst take each instance's best and worst seed.
-- runs: all runs
-- checks: par2, measures
WITH
{{ scores }},
members AS (SELECT DISTINCT own_family, solver, time_limit, formula FROM tries)
SELECT own_family AS family, s.solver, s.time_limit, count(*) AS instances, sum(solved) AS solved,
       if(count(seconds) = count(*), sum(seconds), NULL) AS par2,
       if(par2 IS NULL, NULL, sum(fastest)) AS par2_best, if(par2 IS NULL, NULL, sum(slowest)) AS par2_worst
FROM scores s
JOIN members m ON m.solver = s.solver AND m.formula = s.formula AND m.time_limit IS NOT DISTINCT FROM s.time_limit
GROUP BY own_family, s.solver, s.time_limit ORDER BY own_family, s.time_limit, par2, s.solver
