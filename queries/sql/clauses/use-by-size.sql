-- Uses in conflict analysis per clause and round, by size.
-- It needs neither glue nor savings, so it reads imported proofs too. The columns are those of by-size.
-- runs: latest data.used
WITH
{{ clause-rounds }},
keyed AS (SELECT *, 0 AS glue, size_then AS size, used AS amount FROM clause_rounds),
{{ means }}
SELECT * EXCLUDE (glue) FROM means ORDER BY solver, size
