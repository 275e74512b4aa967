WITH
{{ attempts }}
SELECT format('The runs measured different things ({}). Measuring costs time, so their times are not comparable.',
              string_agg(DISTINCT measures, '; ' ORDER BY measures))
FROM attempts
HAVING count(DISTINCT (measures, propagation_rate, activation_rate, clause_rate, features)) > 1
UNION ALL
SELECT DISTINCT 'The runs measured stickiness on different variables, so their times are not comparable.'
FROM attempts GROUP BY formula HAVING count(DISTINCT sticky_key) > 1
