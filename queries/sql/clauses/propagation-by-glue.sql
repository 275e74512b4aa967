-- What learnt clauses save by propagating, by glue.
-- The mean is per sampled propagation and may be negative; dividing by the sampling rate gives the estimated total.
-- runs: latest propagation_savings
WITH events AS (
    SELECT run_id, glue,
    {{ counter }} AS saved
    FROM propagation_savings
)
SELECT glue, count(*) AS samples, avg(saved) AS mean, stddev_samp(saved) / sqrt(count(*)) AS stderr,
       avg((saved < 0)::INT) AS share_negative, sum(saved / propagation_rate) AS estimated_total,
       sqrt(sum((1 - propagation_rate) * (saved / propagation_rate) ** 2)) AS total_stderr
FROM events JOIN runs USING (run_id) GROUP BY glue ORDER BY glue
