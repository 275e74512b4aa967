-- Share of variables and of decisions that are glue (the glue bumping paper's Table 2).
-- The solver favours glue variables where their share of decisions exceeds their fraction, gf. The excess is over their
-- fraction of the variables that were not eliminated, since no other can be decided.
-- runs: all glue_stats
WITH
{{ glue-runs }},
tallies AS (
    SELECT run_id, 0 AS cell, NULL AS part, NULL::INT AS n,
           [('gf', 'share', gf, 1), ('share', 'share', glue_share, 1), ('excess', 'linear', excess, 1)] AS measures
    FROM counted WHERE glue_share IS NOT NULL
),
{{ estimates }}
SELECT figure AS solver, instances, e['gf'].value AS gf, e['share'].value AS glue_share, 1 - gf AS nf,
       1 - glue_share AS nonglue_share, e['excess'].value AS excess, e['excess'].low AS low, e['excess'].high AS high,
       resampled, units
FROM estimates ORDER BY solver
