WITH
{{ attempts }},
dropped AS (
    SELECT CASE WHEN source <> 'run' THEN 'imported' WHEN status = 'INTERRUPTED' THEN 'interrupted'
                ELSE 'repeating the seed or the search of another' END AS cause
    FROM entries ANTI JOIN attempts USING (run_id)
)
SELECT format('Left out: {} of the runs, as {}.', count(*), cause) FROM dropped GROUP BY cause ORDER BY cause
