-- Mean saving per clause and round, by size.
-- The mean is what keeping one clause of that size gains; a sum would only reward the crowded values.
-- Over several instances read relative: that mean as a multiple of its run's own, with each instance weighing the same.
-- runs: latest data.props
WITH
{{ savings }},
keyed AS (SELECT *, 0 AS glue, size_then AS size, saved AS amount FROM savings),
{{ means }}
SELECT * EXCLUDE (glue) FROM means ORDER BY solver, size
