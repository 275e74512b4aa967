WITH
{{ paired }}
SELECT format('Left out: {:,} of the {:,} watched variables or literals, which never shared a level with another.',
              count(*), (SELECT count(*) FROM sticky_vars))
FROM sticky_vars ANTI JOIN paired USING (run_id, x) HAVING count(*) > 0
