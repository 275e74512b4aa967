-- How sticky the variables of learnt clauses are, by glue at birth.
-- If low glue means sticky, the mean falls as glue rises.
-- runs: latest clause_stickiness
WITH
{{ coverage }},
kinds AS (SELECT run_id, coverage LIKE 'all%' AS whole FROM coverage)
SELECT birth_glue AS glue, count(*) AS clauses, avg(mean_stick) AS mean,
       stddev_samp(mean_stick) / sqrt(count(*)) AS stderr,
       if(bool_and(whole), 'all variables', 'a sample or list of variables') AS coverage
FROM clause_stickiness JOIN clauses USING (run_id, idx) JOIN kinds USING (run_id)
GROUP BY birth_glue ORDER BY birth_glue
