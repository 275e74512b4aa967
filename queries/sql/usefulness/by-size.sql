-- Mean saving per clause and round, by size.
-- The mean is what keeping one clause of that size gains; a sum would only reward the crowded values.
-- The column relative is that mean as a multiple of its run's own, with each instance weighing the same.
-- runs: latest data
WITH
{{ savings }},
keyed AS (SELECT * REPLACE (0 AS glue) FROM savings),
{{ means }}
SELECT * EXCLUDE (glue) FROM means ORDER BY size
