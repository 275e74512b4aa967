-- Conflicts per decision, mean LBD and share of glue clauses (the glue bumping paper's Table 5, with G2L).
-- Each is a mean over instances. The intervals are mostly the spread of the instances, not that between solvers.
-- runs: all glue_stats
WITH
{{ glue-runs }},
tallies AS (
    SELECT run_id, 0 AS cell, NULL AS part, NULL::INT AS n,
           [('glr', 'positive', glr, 1), ('albd', 'positive', albd, 1), ('g2l', 'share', g2l, 1)] AS measures
    FROM counted
),
{{ estimates }}
SELECT figure AS solver, instances + left_out AS instances, e['glr'].value AS glr, e['albd'].value AS albd,
       e['g2l'].value AS g2l, e['glr'].low AS glr_low, e['glr'].high AS glr_high, e['albd'].low AS albd_low,
       e['albd'].high AS albd_high, e['g2l'].low AS g2l_low, e['g2l'].high AS g2l_high, resampled, units
FROM estimates ORDER BY solver
