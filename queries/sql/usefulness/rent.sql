-- Which clauses pay their rent: bogoprops saved against bogoprops spent, by glue and size.
-- The column rent is saving over cost, per instance and then averaged; at 1 a clause's conflicts alone pay for it.
-- What a clause saves by propagating is not in it, so implied is given too. All three counts are per clause and round.
-- runs: latest data.bogoprops data.cost
-- $by = both|glue|size: what to group the clauses by
WITH
{{ clause-rounds }},
exact_cells AS (
    SELECT run_id, part, shown, if($by = 'size', NULL, glue_then) AS glue, if($by = 'glue', NULL, size_then) AS size,
           count(*) AS total, sum(weight) AS n, sum(bogoprops) AS saved, sum(cost) AS spent, sum(implied) AS implied
    FROM clause_rounds GROUP BY ALL
),
tallies AS MATERIALIZED (
    SELECT run_id, part, if(shown, {'glue': edges[1], 'size': edges[2]}, NULL) AS cell, sum(total) AS total, sum(n) AS n,
           [('saving', 'positive', sum(saved), sum(n)), ('cost', 'positive', sum(spent), sum(n)),
            ('implied', 'positive', sum(implied), sum(n)), ('rent', 'positive', sum(saved), sum(spent))] AS measures
    FROM (SELECT *, [
    {{ band }} FOR x IN [glue, size]] AS edges FROM exact_cells)
    GROUP BY run_id, part, cell
),
{{ figures }}
SELECT cell.glue AS glue, cell.size AS size, total AS clauses, e['saving'].value AS saving, e['cost'].value AS cost,
       e['implied'].value AS implied, e['rent'].value AS rent, e['rent'].low AS low, e['rent'].high AS high, {{ support }}
FROM figures ORDER BY solver, glue, size
