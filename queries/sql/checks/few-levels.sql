WITH
{{ sticky }},
assigned AS (
    SELECT run_id, x, n FROM sticky_vars JOIN sources USING (run_id) WHERE n > 0 AND NOT by_partners
    UNION ALL
    SELECT DISTINCT run_id, x, n_x FROM partner_pairs
)
SELECT format('Left out: pairs that shared fewer than {} levels. That is every pair of {:,} of the {:,} assigned variables'
              || ' or literals. See --param min_levels.', $min_levels::BIGINT, count(*) FILTER (n < $min_levels::BIGINT), count(*))
FROM assigned HAVING bool_or(n < $min_levels::BIGINT)
