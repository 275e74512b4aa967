SELECT format('Left out: {:,} of the {:,} watched variables or literals, which were never assigned above level 0.',
              count(*) FILTER (n = 0), count(*))
FROM sticky_vars HAVING bool_or(n = 0)
