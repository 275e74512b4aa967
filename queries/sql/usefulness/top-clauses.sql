-- The clauses that saved the most.
-- Size and glue are those before a clause's first round here, or with at=end after its last. The share is its part
-- of all that its run saved, whatever the filters.
-- runs: latest data.props
-- $limit = 20: how many clauses
WITH
{{ savings }},
totals AS (
    SELECT run_id, sum(
    {{ counter }}) AS run_total
    FROM data GROUP BY run_id
),
top AS (
    SELECT run_id, idx, instance, solver, saved * clause_rate / run_total AS share
    FROM (SELECT run_id, idx, sum(saved) AS saved FROM savings WHERE saved > 0 AND shown GROUP BY run_id, idx)
    JOIN totals USING (run_id) JOIN (SELECT run_id, instance, solver, clause_rate FROM counted) USING (run_id)
    ORDER BY share DESC, run_id, idx LIMIT $limit::INT
)
SELECT run_id, idx, arg_min(size_then, if($at = 'end', -cleanno, cleanno)) AS size,
       arg_min(glue_then, if($at = 'end', -cleanno, cleanno)) AS glue, count(*) AS rounds,
       sum(conflicts) AS conflicts, sum(saved) AS saved, sum(saved) / nullif(sum(weight), 0) AS mean,
       sum(saved) / nullif(sum(alive), 0) AS per_conflict_lived, share, instance, solver
FROM savings JOIN top USING (run_id, idx) WHERE shown
GROUP BY run_id, idx, share, instance, solver ORDER BY share DESC, run_id, idx
