-- How concentrated the savings are.
-- The best top_share of a run's clauses made saving_share of all its savings; low and high span the instances.
-- runs: latest data
WITH
{{ savings }},
{{ instances }},
per_clause AS (SELECT run_id, sum(saved)::BIGINT AS saved FROM savings WHERE saved > 0 GROUP BY run_id, idx),
steps AS (
    SELECT run_id, saved, count(*) AS n, sum(count(*)) OVER (PARTITION BY run_id ORDER BY saved DESC) - n AS better
    FROM per_clause GROUP BY run_id, saved
),
population AS (SELECT run_id, count(DISTINCT idx) AS clauses FROM savings GROUP BY run_id),
per_run AS (
    SELECT run_id, top_share, top_share * any_value(clauses) AS clauses,
           sum(saved * least(greatest(top_share * clauses - better, 0), n)) / sum(saved * n) AS share
    FROM steps JOIN population USING (run_id),
         unnest([0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]::DOUBLE[]) t(top_share)
    GROUP BY run_id, top_share
),
per_instance AS (
    SELECT top_share, avg(clauses) AS clauses, avg(share) AS share
    FROM per_run JOIN instances USING (run_id) GROUP BY formula, top_share
)
SELECT top_share, avg(clauses) AS clauses, avg(share) AS saving_share, min(share) AS low, max(share) AS high
FROM per_instance GROUP BY top_share ORDER BY top_share
