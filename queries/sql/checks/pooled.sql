WITH
{{ counted }}
SELECT format('The figure pools {} solvers{}. Add --param solvers=apart for one each.', max(pooled),
              if(count(*) > (SELECT count(*) FROM counted WHERE NOT apart), ', and counts a search that they share once', ''))
FROM sorted WHERE NOT apart HAVING max(pooled) > 1
