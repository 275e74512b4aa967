-- checks: contradictions, limits, same-instances, duplicates
-- notices: not-raced
{{ entries }},
-- An interrupted run says nothing about its solver. An unsolved one costs twice its time limit. Of the runs with one
-- seed, the first under the most generous conflict limit counts: the best of them would reward trying again.
tries AS (
    SELECT *, (seed, shuffle) AS draw, if(seed IS NULL, search, draw::TEXT) AS try,
           coalesce(status IN ('SAT', 'UNSAT'), false) AS answered,
           answered AND solve_seconds <= coalesce(time_limit, 'inf') AS solved,
           if(solved, solve_seconds, 2 * time_limit) AS penalised,
           row_number() OVER (ORDER BY status = 'FAILED', max_conflicts DESC NULLS FIRST, run_id) AS precedence
    FROM entries WHERE source = 'run' AND status <> 'INTERRUPTED'
),
draws AS (FROM tries QUALIFY precedence = min(precedence) OVER (PARTITION BY solver, time_limit, formula, try)),
attempts AS (FROM draws QUALIFY precedence = min(precedence) OVER (PARTITION BY solver, time_limit, formula, search))
