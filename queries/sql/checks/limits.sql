WITH
{{ attempts }}
SELECT format('The runs have different time limits ({}), which are kept apart. Choose runs with --run.',
              string_agg(DISTINCT coalesce(time_limit::TEXT, 'none'), ', ' ORDER BY coalesce(time_limit::TEXT, 'none')))
FROM attempts HAVING count(DISTINCT coalesce(time_limit, -1)) > 1
UNION ALL
SELECT 'The runs have different conflict limits, and some reached theirs, so they had unequal chances.'
FROM attempts HAVING count(DISTINCT coalesce(max_conflicts, -1)) > 1 AND bool_or(reason = 'conflict limit')
UNION ALL
SELECT 'Some runs stopped at a conflict limit, and count as unsolved however fast they were.'
FROM attempts HAVING bool_or(reason = 'conflict limit')
