-- Mean saving per clause and round, by glue.
-- The mean is what keeping one clause of that glue gains; a sum would only reward the crowded values.
-- The column relative is that mean as a multiple of its run's own, with each instance weighing the same.
-- runs: latest data
WITH
{{ savings }},
keyed AS (SELECT * REPLACE (0 AS size) FROM savings),
{{ means }}
SELECT * EXCLUDE (size) FROM means ORDER BY glue
