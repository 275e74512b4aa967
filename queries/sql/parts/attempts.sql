-- An interrupted run says nothing about its solver. An unsolved one costs twice its time limit.
attempts AS (
    SELECT *, coalesce(instance_hash, instance) AS formula, (seed, shuffle) AS draw,
           status IN ('SAT', 'UNSAT') AND solve_seconds <= coalesce(time_limit, 'inf') AS solved,
           if(solved, solve_seconds, 2 * time_limit) AS penalised
    FROM runs WHERE source = 'run' AND status <> 'INTERRUPTED'
)
