-- One clause's life, a row per round.
-- The columns from born on are the same in every row. Literals need the measure literals, and in_core the measure proof.
-- runs: latest data
-- $idx = required: the clause
WITH
spelled AS (
    SELECT run_id, string_agg(literal, ' ' ORDER BY position) AS literals
    FROM literals WHERE idx = $idx::BIGINT GROUP BY run_id
),
own AS (
    SELECT run_id, string_agg(name || '=' || value, ' ' ORDER BY name) AS features
    FROM clause_features WHERE idx = $idx::BIGINT GROUP BY run_id
)
SELECT run_id, idx, cleanno, size, glue, alive, used, conflicts, props, bogoprops, decisions, implied, cost, deleted,
       born, birth_size, birth_glue, literals, features, in_core, core_uses, spared, died
FROM data LEFT JOIN clauses USING (run_id, idx) LEFT JOIN proof_use USING (run_id, idx)
LEFT JOIN spelled USING (run_id) LEFT JOIN own USING (run_id)
WHERE idx = $idx::BIGINT ORDER BY run_id, cleanno
