-- $at = start|end|birth: when glue and size are read; use lowers glue, so the round's end knows the outcome
-- $cleaning = all: the one round to read, by its cleanno
-- $mode = all|focused|stable: only the rounds that ended in this mode
-- $min_glue = all: hide lower glues; learnt units never count
-- checks: hindsight
-- notices: filters
{{ counted }},
-- A last round that was cut short counts for its length over that of the round before.
lengths AS (
    SELECT run_id, cleanno, partial, conflicts - lag(conflicts, 1, 0) OVER (PARTITION BY run_id ORDER BY cleanno) AS length
    FROM cleanings
),
last_rounds AS (
    SELECT run_id, cleanno AS last_round,
           least(1, length / nullif(lag(length) OVER (PARTITION BY run_id ORDER BY cleanno), 0)) AS last_weight
    FROM lengths QUALIFY partial AND $cleaning::INT IS NULL
),
endings AS (SELECT run_id, by_clause, last_round, last_weight FROM counted LEFT JOIN last_rounds USING (run_id)),
clause_rounds AS NOT MATERIALIZED (
    SELECT * EXCLUDE (glue, size),
           CASE $at WHEN 'end' THEN glue WHEN 'start' THEN coalesce(start_glue, glue) ELSE coalesce(birth_glue, glue) END
           AS glue_then,
           CASE $at WHEN 'end' THEN size WHEN 'start' THEN coalesce(start_size, size) ELSE coalesce(birth_size, size) END
           AS size_then,
           $min_glue::INT IS NULL OR glue_then >= $min_glue::INT AS shown,
           if(cleanno = last_round, last_weight, 1) AS weight, {{ part }}
    FROM data JOIN endings USING (run_id)
    LEFT JOIN (SELECT run_id, idx, birth_glue, birth_size FROM clauses WHERE $at = 'birth') USING (run_id, idx)
    WHERE coalesce(start_size, size) >= 2 AND ($cleaning::INT IS NULL OR cleanno = $cleaning::INT)
      AND ($mode::TEXT IS NULL OR (run_id, cleanno) IN (SELECT run_id, cleanno FROM cleanings WHERE mode = $mode::TEXT))
)
