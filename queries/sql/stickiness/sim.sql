-- Sim between all runs that watched the same variables of the same formula.
-- Chance is not 0, so read it beside the baseline that `track compare` gives.
-- runs: all sticky_vars
-- each instance alone
WITH
{{ coverage }},
totals AS (SELECT run_id, sum(stick) AS total FROM stickiness GROUP BY run_id),
sides AS (
    SELECT run_id, instance, instance_hash, sticky_key, coverage, coalesce(total, 0) AS total
    FROM runs JOIN coverage USING (run_id) LEFT JOIN totals USING (run_id)
),
sticks AS (SELECT run_id, instance_hash, sticky_key, x, y, stick FROM stickiness JOIN sides USING (run_id)),
in_both AS (
    SELECT a.run_id AS run_a, b.run_id AS run_b, sum(least(a.stick, b.stick)) AS shared
    FROM sticks a JOIN sticks b USING (instance_hash, sticky_key, x, y) WHERE a.run_id < b.run_id GROUP BY ALL
)
-- The larger of two values is their sum less the smaller.
SELECT a.run_id AS run_a, b.run_id AS run_b,
       least(coalesce(shared, 0), a.total, b.total) / nullif(a.total + b.total - coalesce(shared, 0), 0) AS sim,
       a.instance, a.coverage
FROM sides a JOIN sides b ON a.instance_hash = b.instance_hash AND a.sticky_key = b.sticky_key AND a.run_id < b.run_id
LEFT JOIN in_both o ON o.run_a = a.run_id AND o.run_b = b.run_id
ORDER BY 1, 2
