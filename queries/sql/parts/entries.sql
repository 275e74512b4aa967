-- The runs, with the names under which figures group them. A name depends on all runs, whichever are chosen.
every_run AS (FROM /* chosen or not */ runs),
described AS (
    SELECT instance_hash, min(gbd.family) AS known_family, min(gbd.answer) AS known_answer
    FROM every_run JOIN gbd USING (gbd_hash) GROUP BY instance_hash
),
namesakes AS (SELECT solver, count(DISTINCT keep_by) AS rules FROM every_run GROUP BY solver),
-- Two keep rules of one name are two solvers, and so are a search of release 0.1.0 and its correction.
named AS (
    SELECT * REPLACE (
               solver || if(rules > 1, ' #' || coalesce(md5(keep_by)[:4], ''), '') || if(version = '0.1.0' AND regexp_matches(
                   options, '"(strict_glue|tiers)": *true|"spare_rate": *[0.]*[1-9]'), ' (0.1.0)', '') AS solver,
               coalesce(clause_rate, 1) AS clause_rate),
           coalesce(instance_hash, concat_ws('/', family, instance)) AS formula,
           family AS folder, coalesce(known_family, family) AS own_family
    FROM runs LEFT JOIN described USING (instance_hash) LEFT JOIN namesakes USING (solver)
),
ordered AS (
    SELECT *, coalesce(search_hash, run_id::TEXT) AS search,
           row_number() OVER (ORDER BY clause_rate DESC, contains(measures, 'proof') DESC, len(string_split(measures, ',')) DESC,
                              propagation_rate DESC, activation_rate DESC, len(features) DESC, run_id) AS fullest
    FROM named
),
-- Copies of a formula share one family, so that a unit of resampling holds them all. A repeat is the same search as a
-- fuller or earlier run of its solver, or the start of it. Only runs that have what a figure needs are chosen for it,
-- so a repeat adds nothing to that figure.
entries AS (
    SELECT * REPLACE (coalesce(min(own_family) OVER (PARTITION BY formula), formula) AS family),
           fullest > min(fullest) OVER (PARTITION BY formula, solver, search)
           OR coalesce(status NOT IN ('SAT', 'UNSAT') AND source = 'run' AND seed IS NOT NULL
                       AND conflicts < max(conflicts) OVER (PARTITION BY formula, solver, source, seed, shuffle), false)
           AS repeated
    FROM ordered
)
