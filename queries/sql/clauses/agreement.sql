-- How far a clause's saving, its use in analysis and its use in the proof agree.
-- Each figure is Spearman's correlation over a run's clauses; those with the proof need an UNSAT run that measured it.
-- runs: latest data
-- each instance alone
WITH
totals AS (
    SELECT run_id, idx, sum(
    {{ counter }})::BIGINT AS saved, sum(used)::BIGINT AS used
    FROM data WHERE size >= 2 GROUP BY run_id, idx
),
kinds AS (
    SELECT run_id, saved, used, core_uses, count(*) AS n FROM totals LEFT JOIN proof_use USING (run_id, idx) GROUP BY ALL
),
-- Equal values share their middle rank, and ranks are centred on 0.
ranked AS (
    SELECT *, sum(n) OVER run AS total,
           sum(n) OVER (run ORDER BY saved) - (sum(n) OVER (PARTITION BY run_id, saved) + total) / 2 AS s,
           sum(n) OVER (run ORDER BY used) - (sum(n) OVER (PARTITION BY run_id, used) + total) / 2 AS u,
           sum(n) OVER (run ORDER BY core_uses) - (sum(n) OVER (PARTITION BY run_id, core_uses) + total) / 2 AS p
    FROM kinds WINDOW run AS (PARTITION BY run_id)
)
SELECT run_id, sum(n) AS clauses,
       sum(n * s * u) / nullif(sqrt(sum(n * s * s) * sum(n * u * u)), 0) AS saving_use,
       sum(n * s * p) / nullif(sqrt(sum(n * s * s) * sum(n * p * p)), 0) AS saving_proof,
       sum(n * u * p) / nullif(sqrt(sum(n * u * u) * sum(n * p * p)), 0) AS use_proof,
       sum(n * (core_uses > 0)::INT) / sum(n) AS in_core,
       sum(n * saved * (core_uses > 0)::INT) / nullif(sum(n * saved), 0) AS saving_in_core
FROM ranked GROUP BY run_id ORDER BY run_id
