-- What learnt clauses save by propagating, by glue.
-- The mean is per sampled propagation and may be negative. Over several instances read relative: that mean over the
-- run's work per conflict. The estimated total is the sum over all runs, scaled by the sampling rates.
-- runs: latest propagation_savings
WITH
{{ counted }},
per_conflict AS (
    SELECT run_id, by_clause, propagation_rate, clause_rate,
    {{ counter }} / nullif(conflicts, 0) AS usual
    FROM (SELECT *, propagations AS props FROM counted)
),
per_clause AS MATERIALIZED (
    SELECT run_id, idx, count(*) AS n, sum(saved)::DOUBLE AS saved, sum(saved ** 2) AS squares,
           count(*) FILTER (saved < 0) AS negative,
    {{ band }} AS cell
    FROM (SELECT run_id, idx, glue AS x,
    {{ counter }} AS saved FROM propagation_savings)
    GROUP BY run_id, idx, cell
),
tallies AS (
    SELECT run_id, cell, {{ part }}, sum(n) AS n,
           [('mean', 'linear', sum(saved), sum(n)), ('relative', 'linear', sum(saved), sum(n * usual)),
            ('negative', 'share', sum(negative), sum(n))] AS measures
    FROM per_clause JOIN per_conflict USING (run_id) GROUP BY run_id, cell, part
),
{{ estimates }},
-- Horvitz and Thompson's total and error, for clauses sampled first and then their propagations.
totals AS (
    SELECT figure AS solver, cell, sum(n) AS samples, sum(saved / propagation_rate / clause_rate) AS estimated_total,
           sqrt(sum(((1 - clause_rate) * saved ** 2 + clause_rate * (1 - propagation_rate) * squares)
                    / (propagation_rate * clause_rate) ** 2)) AS total_stderr
    FROM per_clause JOIN counted USING (run_id) GROUP BY ALL
)
SELECT cell AS glue, samples, e['mean'].value AS mean, e['mean'].stderr AS stderr, e['negative'].value AS share_negative,
       estimated_total, total_stderr, e['mean'].low AS low, e['mean'].high AS high, e['relative'].value AS relative,
       e['relative'].low AS relative_low, e['relative'].high AS relative_high, {{ support }}
FROM (SELECT *, figure AS solver FROM estimates) JOIN totals USING (solver, cell) ORDER BY solver, glue
