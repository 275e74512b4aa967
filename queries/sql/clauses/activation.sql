-- The activation number of new clauses, by glue.
-- It counts the decisions in the implication cone, which is an upper bound on those needed to make the clause propagate.
-- runs: latest activations
SELECT glue, count(*) AS clauses, avg(activation) AS mean, quantile_disc(activation, 0.1) AS p10,
       quantile_disc(activation, 0.5) AS median, quantile_disc(activation, 0.9) AS p90
FROM activations WHERE size >= 2 GROUP BY glue ORDER BY glue
