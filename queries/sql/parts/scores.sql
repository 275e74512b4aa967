{{ attempts }},
-- Seeds are averaged per instance first. Different time limits stay apart.
scores AS (
    SELECT solver, min(preset) AS preset, time_limit, formula, min(instance) AS instance, min(family) AS family,
           avg(solved::INT) AS solved, avg((solved AND status = 'SAT')::INT) AS sat,
           avg((solved AND status = 'UNSAT')::INT) AS unsat,
           if(count(penalised) = count(*), avg(penalised), NULL) AS seconds,
           min(penalised) AS fastest, max(penalised) AS slowest,
           avg(glr) AS glr, avg(glue_stats.albd) AS albd, avg(g2l) AS g2l
    FROM attempts LEFT JOIN glue_stats USING (run_id) GROUP BY solver, time_limit, formula
)
