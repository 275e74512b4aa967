-- Mean saving per clause and round, by glue and size at once.
-- Follow one glue to see what size adds to it. Cells differ in the instances that fill them, so compare with care.
-- runs: latest data.props
WITH
{{ savings }},
keyed AS (SELECT *, glue_then AS glue, size_then AS size, saved AS amount FROM savings),
{{ means }}
SELECT * FROM means ORDER BY solver, glue, size
