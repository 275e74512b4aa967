-- The clauses that saved the most.
-- Size and glue are those of a clause's last round, and share is its part of all that its run saved.
-- runs: latest data
-- $limit = 20: how many clauses
WITH
{{ savings }},
totals AS (SELECT run_id, sum(saved) AS run_total FROM savings GROUP BY run_id),
top AS (
    SELECT run_id, idx, sum(saved) / any_value(run_total) AS share
    FROM savings JOIN totals USING (run_id) WHERE saved > 0
    GROUP BY run_id, idx ORDER BY share DESC, run_id, idx LIMIT $limit::INT
)
SELECT run_id, idx, arg_max(size, cleanno) AS size, arg_max(glue, cleanno) AS glue, count(*) AS rounds,
       sum(conflicts) AS conflicts, sum(saved) AS saved, sum(saved) / count(*) AS mean,
       sum(saved) / nullif(sum(alive), 0) AS per_conflict_lived, share
FROM savings JOIN top USING (run_id, idx)
GROUP BY run_id, idx, share ORDER BY share DESC, run_id, idx
