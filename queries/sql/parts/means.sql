-- $bands = false|true: pool values into bands that start at 2, 3, 4, 6, 8, 12, 16, 24...
{{ instances }},
exact_cells AS (
    SELECT run_id, glue, size, count(*) AS n, sum(saved) AS total, sum(saved::DOUBLE * saved) AS squares,
           sum(alive) AS lived
    FROM keyed GROUP BY ALL
),
cells AS (
    SELECT run_id, edges[1] AS glue, edges[2] AS size, n, total, squares, lived
    FROM (
        SELECT *, [CASE WHEN $bands::BOOLEAN AND x > 4 THEN x - x % (1 << floor(log2(x))::INT - 1) ELSE x END
                   FOR x IN [glue, size]] AS edges
        FROM exact_cells
    )
),
-- Each instance weighs the same, and within it each run.
weights AS (
    SELECT run_id, formula, sum(n) AS run_n, sum(total) AS run_total, 1 / count(*) OVER (PARTITION BY formula) AS weight
    FROM cells JOIN instances USING (run_id) GROUP BY run_id, formula
),
per_instance AS (
    SELECT formula, glue, size, sum(n) AS n, sum(total) AS total, sum(squares) AS squares, sum(lived) AS lived,
           sum(weight * total / run_total) FILTER (run_total > 0) AS s,
           sum(weight * n / run_n) FILTER (run_total > 0) AS c
    FROM cells JOIN weights USING (run_id) GROUP BY formula, glue, size
),
means AS (
    SELECT glue, size, sum(n) AS clauses, sum(total) / sum(n) AS mean,
           sqrt(greatest(sum(squares) / sum(n) - mean * mean, 0) / nullif(sum(n) - 1, 0)) AS stderr,
           sum(total) / nullif(sum(lived), 0) AS per_conflict_lived,
           sum(s) / sum(c) AS relative,
           sqrt(greatest(sum(s * s) - 2 * relative * sum(s * c) + relative * relative * sum(c * c), 0)
                * count(c) / nullif(count(c) - 1, 0)) / sum(c) AS relative_stderr,
           count(*) AS instances
    FROM per_instance GROUP BY glue, size
)
