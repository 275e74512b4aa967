-- $baseline = all: the solver to compare against
-- $solver = all: the solver to compare; with neither, each +gb solver meets its base, or else all pairs meet
{{ scores }},
entrants AS (SELECT DISTINCT solver, preset, time_limit FROM scores),
candidates AS (
    SELECT a.solver AS baseline, b.solver, a.time_limit,
           b.solver = a.preset || '+gb' || a.solver[length(a.preset) + 1:] AS bumped
    FROM entrants a
    JOIN entrants b ON a.solver <> b.solver AND a.time_limit IS NOT DISTINCT FROM b.time_limit
),
matches AS (
    SELECT baseline, solver, time_limit FROM candidates
    WHERE CASE WHEN $baseline::TEXT IS NOT NULL OR $solver::TEXT IS NOT NULL
               THEN baseline = coalesce($baseline::TEXT, baseline) AND solver = coalesce($solver::TEXT, solver)
               WHEN (SELECT bool_or(bumped) FROM candidates) THEN bumped
               ELSE baseline < solver END
),
-- One row per pair of solvers and instance that both ran, with the scores of the baseline in a and the other's in b.
duels AS (
    SELECT m.*, a, b
    FROM matches m
    JOIN scores a ON a.solver = m.baseline AND a.time_limit IS NOT DISTINCT FROM m.time_limit
    JOIN scores b ON b.solver = m.solver AND b.time_limit IS NOT DISTINCT FROM m.time_limit AND b.formula = a.formula
)
