-- $solvers = pooled|apart: one figure for all solvers, or one each; imports and corrected rules always stay apart
-- notices: repeats, duplicates, pooled, sampled
{{ entries }},
sorted AS (
    SELECT *, $solvers = 'apart' OR source <> 'run' OR solver LIKE '% (0.1.0)' AS apart,
           count(DISTINCT solver) OVER (PARTITION BY apart) AS pooled,
           if(apart OR pooled < 2, coalesce(solver, source), pooled || ' solvers') AS figure
    FROM entries WHERE NOT repeated
),
counted AS MATERIALIZED (
    -- Groups of clauses multiply the tallies, and among many runs they would serve only the rarest cells.
    SELECT *, count(*) OVER (PARTITION BY figure) < 5 OR count(*) OVER () <= 20 AS by_clause
    FROM (FROM sorted QUALIFY row_number() OVER (PARTITION BY figure, formula, search ORDER BY fullest) = 1)
)
