-- Mean saving per clause and round, by glue and size at once.
-- Follow one glue to see what size adds to it, and trust a mean only as far as the count of clauses behind it.
-- runs: latest data
WITH
{{ savings }},
keyed AS (FROM savings),
{{ means }}
SELECT * FROM means ORDER BY glue, size
