-- How far a clause's saving, its use in analysis and its use in the proof agree.
-- Each figure is a rank correlation over a run's clauses; those with the proof need an UNSAT run that measured it.
-- Two things would make them agree by construction, and are discounted: a conflict is both a saving and a use, so only
-- uses as a reason count; and a long life brings more of everything, so clauses are ranked among those of like lifetime.
-- runs: latest data
-- notices: no-savings
-- $discount = both|conflicts|nothing: what to discount; with nothing, the figures are plain Spearman's
-- each instance alone
WITH
{{ entries }},
totals AS (
    SELECT run_id, idx, sum(
    {{ counter }})::BIGINT AS saved,
           sum(used - if($discount = 'nothing' OR conflicts IS NULL, 0, conflicts))::BIGINT AS used,
           sum(alive)::BIGINT AS lived
    FROM data WHERE coalesce(start_size, size) >= 2 GROUP BY run_id, idx
),
-- Like lifetimes lie within a factor of 1.41.
kinds AS (
    SELECT run_id, if($discount = 'both', floor(2 * log2(1 + lived)), 0)::INT AS life, saved,
           if(used < 0, 0, used) AS used, core_uses, count(*) AS n
    FROM totals LEFT JOIN proof_use USING (run_id, idx) GROUP BY ALL
),
-- Equal values share their middle rank, and ranks run from -1/2 to 1/2.
ranked AS (
    SELECT *, sum(n) OVER peers AS total,
           (sum(n) OVER (peers ORDER BY saved) - sum(n) OVER (PARTITION BY run_id, life, saved) / 2) / total - 0.5 AS s,
           (sum(n) OVER (peers ORDER BY used) - sum(n) OVER (PARTITION BY run_id, life, used) / 2) / total - 0.5 AS u,
           (sum(n) OVER (peers ORDER BY core_uses) - sum(n) OVER (PARTITION BY run_id, life, core_uses) / 2) / total - 0.5 AS p
    FROM kinds WINDOW peers AS (PARTITION BY run_id, life)
)
SELECT run_id, round(sum(n) / clause_rate)::BIGINT AS clauses,
       sum(n * s * u) / nullif(sqrt(sum(n * s * s) * sum(n * u * u)), 0) AS saving_use,
       sum(n * s * p) / nullif(sqrt(sum(n * s * s) * sum(n * p * p)), 0) AS saving_proof,
       sum(n * u * p) / nullif(sqrt(sum(n * u * u) * sum(n * p * p)), 0) AS use_proof,
       sum(n * (core_uses > 0)::INT) / sum(n) AS in_core,
       sum(n * saved * (core_uses > 0)::INT) / nullif(sum(n * saved), 0) AS saving_in_core, instance, solver
FROM ranked JOIN (SELECT run_id, instance, solver, clause_rate FROM entries) USING (run_id)
GROUP BY run_id, clause_rate, instance, solver ORDER BY run_id
