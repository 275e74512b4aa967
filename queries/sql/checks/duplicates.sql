WITH
{{ entries }},
copies AS (
    SELECT string_agg(DISTINCT concat_ws('/', folder, instance), ' = ' ORDER BY concat_ws('/', folder, instance)) AS names
    FROM named WHERE source = 'run' GROUP BY formula HAVING count(DISTINCT (folder, instance)) > 1
)
SELECT format('Copies of one formula count as one instance: {}{}.', array_to_string(list(names ORDER BY names)[:5], '; '),
              if(count(*) > 5, format('; and {} more', count(*) - 5), ''))
FROM copies HAVING count(*) > 0
