WITH
{{ entries }}
SELECT format('Left out, since another run made the same search: run {}{}.',
              array_to_string(list(run_id ORDER BY run_id)[:10], ', '),
              if(count(*) > 10, format(' and {} more', count(*) - 10), ''))
FROM entries WHERE repeated HAVING count(*) > 0
