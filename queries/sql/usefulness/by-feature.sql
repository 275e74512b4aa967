-- Mean saving per clause and round, by the value of each stored feature.
-- Over several instances read relative: that mean as a multiple of its run's own, with each instance weighing the same.
-- runs: latest data.props clause_features
-- $feature = all: the one feature to read, by its name
-- $digits = 1: pool the values that round to the same number of this many significant digits
WITH
{{ savings }},
rounded AS (
    SELECT run_id, idx, name, printf('%.*e', greatest($digits::INT, 1) - 1, value)::DOUBLE AS value
    FROM clause_features WHERE name = coalesce($feature::TEXT, name)
),
tallies AS MATERIALIZED (
    SELECT run_id, part, if(shown, {'feature': name, 'value': value}, NULL) AS cell, count(*) AS total, sum(weight) AS n,
           [('mean', 'positive', sum(saved), n), ('relative', 'relative', sum(saved), n)] AS measures
    FROM savings JOIN rounded USING (run_id, idx) GROUP BY run_id, part, cell
),
{{ figures }}
SELECT cell.feature AS feature, cell.value AS value, total AS clauses, e['mean'].value AS mean, e['mean'].low AS low,
       e['mean'].high AS high, e['relative'].value AS relative, e['relative'].low AS relative_low,
       e['relative'].high AS relative_high, {{ support }}
FROM figures ORDER BY solver, feature, value
