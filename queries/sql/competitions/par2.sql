-- Solved instances and PAR-2 (the glue bumping paper's Table 3).
-- PAR-2 sums the solving times, with twice the limit for each instance unsolved, so lower is better. Seeds are
-- averaged per instance first; the _sd columns are the spread of the totals between seeds.
-- runs: all runs
-- checks: par2, measures
WITH
{{ scores }},
by_draw AS (
    SELECT solver, time_limit, sum(solved) AS solved, sum(seconds) AS par2, count(*) AS instances
    FROM (
        SELECT solver, time_limit, draw, avg(solved::INT) AS solved, avg(penalised) AS seconds
        FROM draws GROUP BY solver, time_limit, draw, formula
    )
    GROUP BY solver, time_limit, draw
),
totals AS (
    SELECT solver, time_limit, count(*) AS instances, sum(sat) AS sat, sum(unsat) AS unsat, sum(solved) AS solved,
           if(count(seconds) = count(*), sum(seconds), NULL) AS par2
    FROM scores GROUP BY solver, time_limit
)
SELECT t.*, t.par2 / t.instances AS par2_mean, count(d.solver) AS seeds, stddev_samp(d.solved) AS solved_sd,
       if(t.par2 IS NULL, NULL, stddev_samp(d.par2)) AS par2_sd
FROM totals t
LEFT JOIN by_draw d ON d.solver = t.solver AND d.time_limit IS NOT DISTINCT FROM t.time_limit AND d.instances = t.instances
GROUP BY t.solver, t.time_limit, t.instances, t.sat, t.unsat, t.solved, t.par2 ORDER BY t.time_limit, t.par2, t.solver
