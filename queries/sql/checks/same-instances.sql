WITH
{{ attempts }},
sets AS (SELECT time_limit, list(DISTINCT formula ORDER BY formula) AS formulas FROM attempts GROUP BY solver, time_limit)
SELECT DISTINCT 'The solvers did not all run on the same instances, so their totals are not comparable.'
FROM sets GROUP BY time_limit HAVING count(DISTINCT formulas) > 1
