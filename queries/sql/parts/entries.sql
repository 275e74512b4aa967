-- The runs, with the names under which figures group them. Copies of a formula share one family, so that a unit of
-- resampling holds them all; own_family is that of the run's own file. GBD's facts come from any run, chosen or not.
described AS (
    SELECT instance_hash, min(gbd.family) AS known_family, min(gbd.answer) AS known_answer
    FROM query_table('"' || replace(current_database(), '"', '""') || '".main.runs') JOIN gbd USING (gbd_hash)
    GROUP BY instance_hash
),
named AS (
    SELECT * REPLACE (
               solver || if(version = '0.1.0' AND regexp_matches(
                   options, '"(strict_glue|tiers)": *true|"spare_rate": *[0.]*[1-9]'), ' (0.1.0)', '') AS solver,
               coalesce(clause_rate, 1) AS clause_rate),
           coalesce(instance_hash, concat_ws('/', family, instance)) AS formula,
           family AS folder, coalesce(known_family, family) AS own_family
    FROM runs LEFT JOIN described USING (instance_hash)
),
-- A repeat adds nothing to an earlier or fuller run of its solver: it is the same search, or the start of it.
entries AS (
    SELECT * REPLACE (coalesce(min(own_family) OVER (PARTITION BY formula), formula) AS family),
           coalesce(search_hash, run_id::TEXT) AS search,
           row_number() OVER (PARTITION BY formula, solver, search ORDER BY clause_rate DESC, run_id) > 1
           OR coalesce(status NOT IN ('SAT', 'UNSAT') AND options IS NOT NULL AND seed IS NOT NULL AND conflicts
                       < max(conflicts) OVER (PARTITION BY formula, solver, options, keep_by, seed, shuffle), false)
           AS repeated
    FROM named
)
