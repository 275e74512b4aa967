-- Mean saving per clause and round, by glue.
-- The mean is what keeping one clause of that glue gains; a sum would only reward the crowded values.
-- Over several instances read relative: that mean as a multiple of its run's own, with each instance weighing the same.
-- runs: latest data.props
WITH
{{ savings }},
keyed AS (SELECT *, glue_then AS glue, 0 AS size, saved AS amount FROM savings),
{{ means }}
SELECT * EXCLUDE (size) FROM means ORDER BY solver, glue
