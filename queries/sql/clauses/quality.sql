-- The clause really learnt from a learnt clause's conflict, against the one that the substitute would have taught.
-- The shares say how often the real clause had lower, the same or higher glue, where both taught one.
-- runs: latest probes
WITH
{{ entries }},
lessons AS (
    SELECT run_id, count(*) AS probes, avg(learnt_size) AS learnt_size, avg(substitute_size) AS substitute_size,
           avg(learnt_glue) AS learnt_glue, avg(substitute_glue) AS substitute_glue,
           avg(learnt_jump) AS learnt_jump, avg(substitute_jump) AS substitute_jump,
           avg((p.learnt_glue < p.substitute_glue)::INT) AS real_better,
           avg((p.learnt_glue = p.substitute_glue)::INT) AS same,
           avg((p.learnt_glue > p.substitute_glue)::INT) AS real_worse
    FROM probes p WHERE p.learnt_glue IS NOT NULL AND p.substitute_glue IS NOT NULL GROUP BY run_id
)
SELECT lessons.* REPLACE (round(probes / clause_rate)::BIGINT AS probes), instance, solver
FROM lessons JOIN entries USING (run_id) ORDER BY run_id
