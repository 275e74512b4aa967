SELECT format('Left out: pairs that shared fewer than {} levels. That is every pair of {:,} of the {:,} assigned variables'
              || ' or literals. See --param min_levels.', $min_levels::BIGINT, count(*) FILTER (n < $min_levels::BIGINT), count(*))
FROM sticky_vars WHERE n > 0 HAVING bool_or(n < $min_levels::BIGINT)
