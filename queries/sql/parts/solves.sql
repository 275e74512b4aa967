{{ efforts }},
-- Each of an instance's runs that solves it counts for its share of one instance.
solves AS (
    SELECT solver, time_limit, formula, work, 1 / count(*) OVER (PARTITION BY solver, time_limit, formula) AS weight
    FROM efforts QUALIFY finished
)
